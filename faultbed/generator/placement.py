"""Where the faults go."""

from collections import Counter
from collections.abc import Mapping

from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.tree import ProgramTree, Statement
from faultbed.injection.placement import in_drawn_order
from faultbed.support.errors import InputError
from faultbed.support.text import counted


def order_sites(program: ProgramTree, spec: FaultSpec, seed: int) -> list[Statement]:
    """Every statement that can hold a fault, in the order in which they get one."""
    sites = in_drawn_order(program.statements(), spec, seed)
    return _by_quota(sites, spec.per_function) if spec.per_function else sites


def _by_quota(sites: list[Statement], quotas: Mapping[str, int]) -> list[Statement]:
    room = Counter(statement.function for statement in sites)
    for name, quota in quotas.items():
        if name not in room or quota > room[name]:
            raise InputError(
                f"faults.per_function: there is room for {counted(room[name], 'fault')} in "
                f"{name}, not {quota}. The functions are f1 to f{len(room)}."
            )
    left = Counter(quotas)

    def beyond_quota(statement: Statement) -> bool:
        left[statement.function] -= 1
        return left[statement.function] < 0

    return sorted(sites, key=beyond_quota)

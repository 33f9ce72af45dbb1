"""Where the faults go."""

import math
from collections import Counter
from collections.abc import Mapping

from faultbed.errors import InputError
from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.tree import Program, Statement
from faultbed.seeding import Draws


def order_sites(program: Program, spec: FaultSpec, seed: int) -> list[Statement]:
    """Every statement that can hold a fault, in the order in which they get one."""
    by_type, draws = spec.weights.as_dict(), Draws(seed, "sites")
    statements = [statement for statement in program.statements() if by_type[statement.type]]
    clustered = spec.placement == "clustered"
    by_function = _clusters(statements, spec.clustering, seed) if clustered else {}
    by_depth = spec.depth_weight if spec.placement == "depth" else 1

    def clock(statement: Statement) -> float:
        # Exponential clocks ring in the order of weighted draws without replacement.
        weight = by_type[statement.type] * by_function.get(statement.function, 1)
        weight *= by_depth**statement.depth
        return float(-math.log1p(-draws.uniform()) / weight)

    sites = sorted(statements, key=clock)
    return _by_quota(sites, spec.per_function) if spec.per_function else sites


def _clusters(statements: list[Statement], share: float, seed: int) -> dict[str, float]:
    """Weights that give a `share` of the functions all but that share of the faults."""
    sizes = Counter(statement.function for statement in statements)
    # Helpers are too small to hold a cluster.
    large = [name for name, size in sizes.items() if 2 * size >= len(statements) / len(sizes)]
    prone = Draws(seed, "clusters").shuffled(large)[: max(1, round(share * len(sizes)))]
    inside = sum(sizes[name] for name in prone)
    return dict.fromkeys(prone, (1 - share) / share * max(len(statements) - inside, 1) / inside)


def _by_quota(sites: list[Statement], quotas: Mapping[str, int]) -> list[Statement]:
    room = Counter(statement.function for statement in sites)
    for name, quota in quotas.items():
        if name not in room or quota > room[name]:
            raise InputError(
                f"faults.per_function: there is room for {room[name]} faults in {name}, not "
                f"{quota}. The functions are f1 to f{len(room)}."
            )
    left = Counter(quotas)

    def beyond_quota(statement: Statement) -> bool:
        left[statement.function] -= 1
        return left[statement.function] < 0

    return sorted(sites, key=beyond_quota)

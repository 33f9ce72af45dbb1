"""The job behind `faultbed simulate`."""

from collections.abc import Mapping
from pathlib import Path

from faultbed.analysis.curve import quiet
from faultbed.errors import InputError, suggest
from faultbed.jobs.comparison import Comparison
from faultbed.results.simulations import SimulationResult
from faultbed.settings import Described, read_tables
from faultbed.simulation.debugging import Debugging
from faultbed.simulation.events import Events
from faultbed.simulation.integration import Integration
from faultbed.simulation.life_cycle import LifeCycle
from faultbed.simulation.operation import Operation
from faultbed.simulation.scenario import Scenario

KINDS: dict[str, type[Scenario]] = {
    "events": Events,
    "life-cycle": LifeCycle,
    "debugging": Debugging,
    "testing": Integration,
    "operation": Operation,
    "comparison": Comparison,
}


@quiet
def simulate(
    scenario: Described, *, overrides: Mapping[str, object] | None = None
) -> SimulationResult:
    """Run a rate-based scenario, from its file or its tables.

    >>> parts = {"a": {"reliability": 0.9, "next": {"b": 1}}, "b": {"reliability": 0.5}}
    >>> simulate({"kind": "operation", "components": parts}).summary["exact_reliability"]
    0.45
    """
    place, folder = "", Path()
    if isinstance(scenario, str | Path):
        place, folder = f"{scenario}: ", Path(scenario).parent
    kind = read_tables(scenario, overrides).get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        cause = "this key is required" if kind is None else f"there is no kind {kind}"
        raise InputError(f"{place}kind: {cause}. {suggest(str(kind), KINDS)}")
    settings = KINDS[kind].load(scenario, overrides)
    try:
        summary, tables = settings.simulate(folder)
    except InputError as error:
        raise InputError(f"{place}{error}") from None
    return SimulationResult.of(summary, tables, scenario=settings.as_dict())

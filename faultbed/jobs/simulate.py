"""Scenarios and plans as results."""

from collections.abc import Mapping
from pathlib import Path

from faultbed.analysis.curve import quiet
from faultbed.analysis.planning import Plan
from faultbed.errors import InputError, suggest
from faultbed.jobs.comparison import Comparison
from faultbed.results.reported import TabularResult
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
) -> TabularResult:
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
    return TabularResult("simulate", summary | {"scenario": settings.as_dict()}, tables)


def plan(plan: Described, *, overrides: Mapping[str, object] | None = None) -> TabularResult:
    """Estimate the defects and the testing needed, before there is much failure data.

    >>> plan({"density": {"baseline": 10, "phase": "unit"}}).summary["density"]
    [40.0, 40.0]
    """
    settings = Plan.load(plan, overrides)
    summary, tables = settings.work_out()
    return TabularResult("plan", summary | {"plan": settings.as_dict()}, tables)

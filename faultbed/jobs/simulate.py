"""The job behind `faultbed simulate`."""

from collections.abc import Mapping
from pathlib import Path

from faultbed.analysis.numerics import quiet
from faultbed.jobs.comparison import Comparison
from faultbed.results.simulations import SimulationResult
from faultbed.simulation.scenarios.base import Scenario
from faultbed.simulation.scenarios.debugging import Debugging
from faultbed.simulation.scenarios.events import Events
from faultbed.simulation.scenarios.integration_testing import Integration
from faultbed.simulation.scenarios.life_cycle import LifeCycle
from faultbed.simulation.scenarios.operation import Operation
from faultbed.support.errors import InputError, suggest
from faultbed.support.settings import Described, read_tables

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
    """Simulate failures and repairs from their rates, with no program.

    A scenario says what to simulate, and its key `kind` chooses one of these.

    - `"events"` draws events, such as failures, at a rate that depends on the time and the count.
    - `"life-cycle"` follows a project's documents and code from their writing to their testing.
    - `"debugging"` queues the detected faults for repair, and can find the best time to release.
    - `"testing"` tests and repairs an application that is made of components.
    - `"operation"` runs such an application in the field, where nothing is repaired.
    - `"comparison"` checks a campaign on a real program against a simulation of its faults.

    `docs/simulation.md` explains the keys of each kind, and `faultbed init KIND` writes an example.

    Parameters
    ----------
    scenario : str, Path or dict
        The path of a scenario's TOML file, or a dictionary of its keys. In a dictionary, a `rate`
        may also be a `Fit`, or a function of the time and the number of events so far.
    overrides : dict, optional
        Values that replace those of the scenario. Write each key as `"key"` or `"table.key"`.

    Returns
    -------
    TabularResult
        Its `summary` has the main figures, and its `tables` have the details. Both depend on the
        kind. Most kinds have the table `profiles`, which follows each quantity through time, and
        `summary["at_end"]`, which has the last row of each. Times are in the scenario's own unit.

    Raises
    ------
    InputError
        If a file cannot be read, a setting is wrong, a rate is negative or grows without bound, or
        the scenario would make too many events.

    Examples
    --------
    A run passes through two components, and so succeeds with a chance of 0.9 × 0.5.

    >>> import faultbed
    >>> components = {"a": {"reliability": 0.9, "next": {"b": 1}}, "b": {"reliability": 0.5}}
    >>> result = faultbed.simulate({"kind": "operation", "components": components})
    >>> round(result.summary["exact_reliability"], 2), round(result.summary["reliability"], 2)
    (0.45, 0.45)

    Each failure removes one of 25 equal faults. After 25 hours, about 16 have been found.

    >>> result = faultbed.simulate({"kind": "events", "rate": "1 - n/25", "end": 25})
    >>> round(result.summary["at_end"]["events"]["mean"])
    16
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

"""The report of a scenario of the kind `life-cycle`."""

from collections.abc import Iterator

from faultbed.report.document import Lead, Section
from faultbed.report.document.wording import quantity
from faultbed.report.scenarios.profiles import at_end_table, likely_range, means, profile_chart
from faultbed.results.simulations import SimulationResult

TITLE = "A project's life cycle"
FAULTS = ["faults injected", "faults corrected", "failures", "faults repaired", "faults remaining"]


def conclusion(result: SimulationResult) -> list[Lead]:
    injected, left, known = means(result, "faults injected", "faults remaining", "faults known")
    verdict = (
        f"Of {quantity(injected, 'fault')} put into the code, expect {left} to remain, {known} of "
        "them known."
    )
    verdict += f" In 95% of the replications, {likely_range(result, 'faults remaining')} remained."
    return [verdict, profile_chart(result, "faults", "Faults", FAULTS), at_end_table(result)]


def sections(result: SimulationResult) -> Iterator[Section]:
    defects = ["defects injected", "defects recognised", "defects remaining"]
    chart = profile_chart(result, "defects", "Defects", defects)
    yield Section("Defects in the documents", [chart])
    built = profile_chart(result, "construction", "Units built", ["document units", "code units"])
    staff = profile_chart(result, "staff", f"Staff × {result.scenario.unit}", ["staff used"])
    yield Section("Work", [built, staff])

"""The report of a scenario of the kind `life-cycle`."""

from collections.abc import Iterator

from faultbed.report.document import Section
from faultbed.report.scenarios.blocks import Lead, at_end_table, means, profile_chart
from faultbed.results.simulations import SimulationResult

TITLE = "A project's life cycle"


def conclusion(result: SimulationResult) -> Lead:
    injected, left, known = means(result, "faults injected", "faults remaining", "faults known")
    verdict = (
        f"Of {injected} faults put into the code, expect {left} to remain, {known} of them known."
    )
    return [verdict, at_end_table(result)]


def sections(result: SimulationResult) -> Iterator[Section]:
    faults = [
        "faults injected",
        "faults corrected",
        "failures",
        "faults repaired",
        "faults remaining",
    ]
    defects = ["defects injected", "defects recognised", "defects remaining"]
    yield Section("Faults in the code", [profile_chart(result, "faults", "Faults", faults)])
    chart = profile_chart(result, "defects", "Defects", defects)
    yield Section("Defects in the documents", [chart])
    built = profile_chart(result, "construction", "Units built", ["document units", "code units"])
    staff = profile_chart(result, "staff", f"Staff × {result.scenario.unit}", ["staff used"])
    yield Section("Work", [built, staff])

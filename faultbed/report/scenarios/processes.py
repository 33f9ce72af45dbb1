"""The reports of scenarios of the kinds `events` and `life-cycle`."""

from collections.abc import Iterator

from faultbed.report.document import Details, Document, Lead, Section
from faultbed.report.document.wording import quantity, span
from faultbed.report.scenarios.profiles import at_end_table, chosen_columns, means, profile_chart
from faultbed.results.simulations import SimulationResult
from faultbed.simulation.scenarios.base import Profiled

FAULTS = ["faults injected", "faults corrected", "failures", "faults repaired", "faults remaining"]


def events_report(result: SimulationResult) -> Document:
    scenario, (events,) = result.scenario, means(result, "events")
    verdict = f"In {scenario.end:,g} {scenario.unit}, expect {quantity(events, 'event')}."
    verdict += f" In 95% of the replications there were {_likely_range(result, 'events')}."
    chart = profile_chart(result, "events", "Events so far")
    lead: list[Lead] = [verdict, chart, at_end_table(result)]
    return Document("An event process", lead, lambda: [_event_times(result)])


def _event_times(result: SimulationResult) -> Section:
    times = result.event_times.head(100)
    names = ["event", "reached", "mean", "sd", "cv"]
    headings = {"mean": "Mean time", "sd": "SD", "cv": "SD / mean"}
    caption = "Among the replications that reached each event before the end."
    table = chosen_columns(times.assign(cv=times["sd"] / times["mean"]), names, headings, caption)
    return Section("The time of each event", [Details("The first hundred at most", [table])])


def life_cycle_report(result: SimulationResult) -> Document:
    injected, left, known = means(result, "faults injected", "faults remaining", "faults known")
    verdict = (
        f"Of {quantity(injected, 'fault')} put into the code, expect {left} to remain, {known} of "
        "them known."
    )
    verdict += f" In 95% of the replications, {_likely_range(result, 'faults remaining')} remained."
    chart = profile_chart(result, "faults", "Faults", FAULTS)
    lead: list[Lead] = [verdict, chart, at_end_table(result)]
    return Document("A project's life cycle", lead, lambda: _life_cycle_sections(result))


def _life_cycle_sections(result: SimulationResult) -> Iterator[Section]:
    defects = ["defects injected", "defects recognised", "defects remaining"]
    chart = profile_chart(result, "defects", "Defects", defects)
    yield Section("Defects in the documents", [chart])
    built = profile_chart(result, "construction", "Units built", ["document units", "code units"])
    staff = profile_chart(result, "staff", f"Staff × {result.scenario.unit}", ["staff used"])
    yield Section("Work", [built, staff])


def _likely_range(result: SimulationResult, name: str) -> str:
    end = result.findings(Profiled).at_end[name]
    return span([end.low, end.high])

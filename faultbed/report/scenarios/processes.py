"""The report of a scenario of the kind `events`."""

from collections.abc import Iterator

from faultbed.report.document import Details, Lead, Section
from faultbed.report.document.wording import quantity
from faultbed.report.scenarios.profiles import (
    at_end_table,
    chosen_columns,
    likely_range,
    means,
    profile_chart,
)
from faultbed.results.simulations import SimulationResult

TITLE = "An event process"


def conclusion(result: SimulationResult) -> list[Lead]:
    scenario, (events,) = result.scenario, means(result, "events")
    verdict = f"In {scenario.end:,g} {scenario.unit}, expect {quantity(events, 'event')}."
    verdict += f" In 95% of the replications there were {likely_range(result, 'events')}."
    return [verdict, profile_chart(result, "events", "Events so far"), at_end_table(result)]


def sections(result: SimulationResult) -> Iterator[Section]:
    times = result.event_times.head(100)
    names = ["event", "reached", "mean", "sd", "cv"]
    headings = {"mean": "Mean time", "sd": "SD", "cv": "SD / mean"}
    caption = "Among the replications that reached each event before the end."
    table = chosen_columns(times.assign(cv=times["sd"] / times["mean"]), names, headings, caption)
    yield Section("The time of each event", [Details("The first hundred at most", [table])])

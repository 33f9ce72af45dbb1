"""The report of a scenario of the kind `testing`."""

from collections.abc import Iterator
from functools import partial

from faultbed.report import figures
from faultbed.report.document import Block, Chart, Lead, Section, number
from faultbed.report.document.wording import quantity
from faultbed.report.scenarios.profiles import at_end_table, chosen_columns, means, profile_chart
from faultbed.results.simulations import SimulationResult
from faultbed.simulation.integration import IntegrationFindings

TITLE = "An application under test"


def conclusion(result: SimulationResult) -> list[Lead]:
    summary = result.findings(IntegrationFindings)
    detected, repaired = means(result, "detected", "repaired")
    verdict = f"Expect {quantity(detected, 'fault')} detected and {repaired} repaired."
    if summary.utilisation:
        verdict += f" A repairer is busy {summary.utilisation:.0%} of the time."
    verdict += (
        f" At release, a run passes with the chance {number(summary.release_reliability, 4)}."
    )
    return [verdict, profile_chart(result, "faults", "Faults"), at_end_table(result)]


def sections(result: SimulationResult) -> Iterator[Section]:
    table, unit = result.components, result.scenario.unit
    headings = {"execution_time": "Time run", "rolled_back_time": "Rolled back"}
    names = ["component", "detected", "repaired", "utilisation", *headings, "reliability"]
    times = {"execution_time": "with failures", "time_without_failures": "if nothing failed"}
    masking = (
        "The bars show how long each component ran, and how long it would have run if nothing had "
        "failed. A failure ends the run, so the early components take testing from the later ones."
    )
    caption = "Means. The reliability is for one visit, at the rolled-back time."
    draw = partial(
        figures.scenarios.component_bars, table=table, columns=times, label=f"Time run ({unit})"
    )
    blocks: list[Block] = [chosen_columns(table, names, headings, caption).titled("Each component")]
    blocks.append(Chart.one_panel("masking", masking, draw))
    yield Section("Components", blocks)

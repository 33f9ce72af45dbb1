"""The reports of an application of components, under `testing` and in `operation`."""

from dataclasses import replace

from faultbed.report import figures
from faultbed.report.document import Chart, Document, Lead, Section
from faultbed.report.document.wording import number, quantity
from faultbed.report.scenarios.profiles import at_end_table, chosen_columns, means, profile_chart
from faultbed.results.simulations import SimulationResult
from faultbed.simulation.scenarios.integration_testing import IntegrationFindings
from faultbed.simulation.scenarios.operation import OperationFindings
from faultbed.support.text import counted


def testing_report(result: SimulationResult) -> Document:
    summary = result.findings(IntegrationFindings)
    detected, repaired = means(result, "detected", "repaired")
    verdict = f"Expect {quantity(detected, 'fault')} detected and {repaired} repaired."
    if summary.utilisation:
        verdict += f" A repairer is busy {summary.utilisation:.0%} of the time."
    verdict += (
        f" At release, a run passes with the chance {number(summary.release_reliability, 4)}."
    )
    lead: list[Lead] = [verdict, profile_chart(result, "faults", "Faults"), at_end_table(result)]
    return Document("An application under test", lead, lambda: [_components_under_test(result)])


def _components_under_test(result: SimulationResult) -> Section:
    table, unit = result.components, result.scenario.unit
    headings = {"execution_time": "Time run", "rolled_back_time": "Rolled back"}
    names = ["component", "detected", "repaired", "utilisation", *headings, "reliability"]
    times = {"execution_time": "with failures", "time_without_failures": "if nothing failed"}
    masking = (
        "The bars show how long each component ran, and how long it would have run if nothing had "
        "failed. A failure ends the run, so the early components take testing from the later ones."
    )
    caption = "Means. The reliability is for one visit, at the rolled-back time."
    shown = replace(chosen_columns(table, names, headings, caption), title="Each component")
    bars = table, times, f"Time run ({unit})"
    chart = Chart("masking", masking, lambda axes: figures.scenarios.component_bars(axes, *bars))
    return Section("Components", [shown, chart])


def operation_report(result: SimulationResult) -> Document:
    summary = result.findings(OperationFindings)
    # Enough digits to show how far it is from 1.
    digits = 5 + next((n for n in range(9) if 1 - summary.exact_reliability > 0.1 ** (n + 2)), 0)
    exact, found = number(summary.exact_reliability, digits), number(summary.reliability, digits)
    low, high = number(summary.reliability_low, digits), number(summary.reliability_high, digits)
    headings = {"exact_criticality": "… exact"}
    names = ["component", "reliability", "visits", "criticality", *headings, "sensitivity"]
    caption = (
        "Criticality is the component's share of the failures. Sensitivity is the gain in the "
        "application's reliability for each unit of gain in the component's."
    )
    table = result.components
    shown = table.assign(reliability=[number(value, digits + 1) for value in table["reliability"]])
    answer = (
        f"A run passes with a chance of exactly {exact}. Simulating {counted(summary.runs, 'run')} "
        f"gave {found} (95% interval {low} to {high})."
    )
    if (worst := table.nlargest(1, "exact_criticality").iloc[0])["exact_criticality"] > 0:
        answer += (
            f" No component has a larger share of the failures than {worst['component']}, with "
            f"{worst['exact_criticality']:.0%}."
        )
    components = replace(chosen_columns(shown, names, headings, caption), title="Each component")
    caption = (
        "A bar is the share of the failed runs that failed in that component. The longest come "
        "first, and show where a repair would help most."
    )
    bars = table, {"exact_criticality": "exact", "criticality": "simulated"}, "Share of failures"
    chart = Chart("criticality", caption, lambda ax: figures.scenarios.component_bars(ax, *bars))
    return Document("An application in operation", [answer, chart, components])

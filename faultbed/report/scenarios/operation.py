"""The report of a scenario of the kind `operation`."""

from faultbed.report import figures
from faultbed.report.document import Chart, Lead, Section, number
from faultbed.report.scenarios.profiles import chosen_columns
from faultbed.results.simulations import SimulationResult
from faultbed.simulation.operation import OperationFindings
from faultbed.support.text import counted

TITLE = "An application in operation"


def conclusion(result: SimulationResult) -> list[Lead]:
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
    components = chosen_columns(shown, names, headings, caption).titled("Each component")
    return [answer, _criticality_chart(result), components]


def _criticality_chart(result: SimulationResult) -> Chart:
    columns = {"exact_criticality": "exact", "criticality": "simulated"}
    caption = (
        "A bar is the share of the failed runs that failed in that component. The longest come "
        "first, and show where a repair would help most."
    )
    return Chart.one_panel(
        "criticality",
        caption,
        lambda axes: figures.scenarios.component_bars(
            axes, result.components, columns, "Share of failures"
        ),
    )


def sections(result: SimulationResult) -> list[Section]:
    """The conclusion has it all."""
    return []

"""The report of a scenario of the kind `comparison`: a real campaign beside simulated ones."""

from faultbed.jobs.comparison import ComparisonFindings
from faultbed.report import figures
from faultbed.report.document import Chart, Document, Lead
from faultbed.report.document.tables import TableBlock
from faultbed.results.simulations import SimulationResult
from faultbed.support.text import counted

LEVEL = 0.05


def comparison_report(result: SimulationResult) -> Document:
    summary = result.findings(ComparisonFindings)
    verdicts = {
        name: "departs from" if test.p_value <= LEVEL else "is consistent with"
        for name, test in summary.tests.items()
    }
    rows = [[name, test.statistic, test.run, test.p_value] for name, test in summary.tests.items()]
    caption = (
        f"The campaign is ranked among {counted(result.scenario.replications, 'simulated one')}. "
        "One campaign can show a large departure, but cannot rule out a small one."
    )
    lead: list[Lead] = [
        f"The program's history of {counted(summary.failures, 'failure')} "
        f"{verdicts['measured sizes']} a simulation of independent faults of the measured sizes. "
        f"It {verdicts['equal sizes']} one of equal faults, as Jelinski and Moranda assume.",
        _chart(result),
        TableBlock(["Counterpart", "Greatest gap (SD)", "At run", "p"], rows, caption),
    ]
    if summary.unmatched:
        lead.append(
            f"The counterparts leave out {', '.join(summary.unmatched)}, which may explain a gap."
        )
    return Document("A program and its rate-based counterpart", lead)


def _chart(result: SimulationResult) -> Chart:
    p_values = {name: t.p_value for name, t in result.findings(ComparisonFindings).tests.items()}
    caption = (
        "The black steps are the program's failures. Each coloured line is the mean of a "
        "simulation with no program, and its pale band holds 95% of the simulated histories. Where "
        "the steps leave a band for long, that simulation does not describe the program."
    )
    shown = result.profiles, result.campaign, p_values
    return Chart("comparison", caption, lambda axes: figures.scenarios.side_by_side(axes, *shown))

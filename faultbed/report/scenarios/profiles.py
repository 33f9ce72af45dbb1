"""The charts and tables that the reports of scenarios share."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from faultbed.report import figures
from faultbed.report.document import Chart
from faultbed.report.document.tables import TableBlock
from faultbed.report.document.wording import number, with_interval
from faultbed.results.simulations import SimulationResult
from faultbed.simulation.scenarios.base import Profiled
from faultbed.support.text import counted

BANDS = (
    "The scenario was simulated many times, and each line is the mean of those replications. Its "
    "pale band holds 95% of them, so one project should lie within it. Its dark band is the 95% "
    "confidence interval of the mean."
)


def profile_chart(
    result: SimulationResult, name: str, label: str, quantities: Sequence[str] = ()
) -> Chart:
    unit, shown = result.scenario.unit, quantities or list(result.findings(Profiled).at_end)
    arguments = result.profiles, shown, unit, label, result.reports
    return Chart(name, BANDS, lambda axes: figures.scenarios.profiles(axes, *arguments))


def at_end_table(result: SimulationResult) -> TableBlock:
    scenario, found = result.scenario, result.findings(Profiled).at_end
    columns = ["At the end", "Mean (95% interval)", "SD", "95% of replications"]
    rows: list[list[object]] = []
    for name, end in found.items():
        mean = with_interval(end.mean, end.mean_low, end.mean_high)
        exact = [] if end.exact is None else [end.exact]
        rows.append([name, mean, end.sd, f"{number(end.low)} to {number(end.high)}", *exact])
    if len(rows[0]) > len(columns):
        columns.append("Exact mean")
    caption = f"{counted(scenario.replications, 'replication')}, seed {scenario.seed}."
    return TableBlock(columns, rows, caption, title="Every quantity at the end")


def chosen_columns(
    table: pd.DataFrame, names: Sequence[str], headings: Mapping[str, str], caption: str
) -> TableBlock:
    shown = table[list(names)].astype(object).map(number, digits=4)
    return TableBlock.from_frame(shown, headings, caption)


def means(result: SimulationResult, *names: str) -> Iterator[str]:
    return (number(result.findings(Profiled).at_end[name].mean) for name in names)

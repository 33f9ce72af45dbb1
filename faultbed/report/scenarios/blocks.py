"""What the reports of all scenarios are made of."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from faultbed.report.document import Chart, Table, number, with_interval
from faultbed.report.figures import simulation as figures
from faultbed.results.reported import TabularResult
from faultbed.text import counted

Lead = list[str | Table]
BANDS = (
    "Lines are means. A pale band holds 95% of replications, and a dark one is the 95% confidence "
    "interval of the mean."
)


def profile_chart(
    result: TabularResult, name: str, label: str, quantities: Sequence[str] = ()
) -> Chart:
    unit, shown = result.summary["scenario"]["unit"], quantities or list(result.summary["at_end"])
    tables = result.tables
    return Chart(
        name,
        BANDS,
        partial(figures.profiles, tables["profiles"], shown, unit, label, tables.get("reports")),
    )


def at_end_table(result: TabularResult) -> Table:
    scenario, found = result.summary["scenario"], result.summary["at_end"]
    exact = ["Exact mean"] * ("exact" in next(iter(found.values())))
    rows = [
        [
            name,
            with_interval(row, "mean"),
            row["sd"],
            f"{number(row['low'])} to {number(row['high'])}",
        ]
        + [row.get("exact")] * len(exact)
        for name, row in found.items()
    ]
    caption = f"{counted(scenario['replications'], 'replication')}, seed {scenario['seed']}."
    return Table(
        ["At the end", "Mean (95% interval)", "SD", "95% of replications", *exact], rows, caption
    )


def chosen_columns(table: pd.DataFrame, headings: Mapping[str, str], caption: str) -> Table:
    rows = [[number(row[name], 4) for name in headings] for row in table.to_dict("records")]
    return Table(list(headings.values()), rows, caption)


def means(result: TabularResult, *names: str) -> Iterator[str]:
    return (number(result.summary["at_end"][name]["mean"]) for name in names)

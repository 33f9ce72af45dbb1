"""The parts of a study's report that go cell by cell."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from faultbed.report import figures
from faultbed.report.document import Block, Chart, Details, Section
from faultbed.report.document.tables import Column, TableBlock
from faultbed.report.document.wording import number, whole_percent, with_margin
from faultbed.results.reported import rows_of
from faultbed.results.studies import Delivered, StudyResult, WorstCase
from faultbed.study.scoring.assumptions import MEASURED

MAX_CELLS = 40
MAX_SHARES = 3
# Two errors that differ by less than this are the same, but for rounding.
ROUNDING_ERROR = 1e-4
DEPARTURE = (
    "A percentage is the size of the departure: the mean share of the failure probability that "
    "came from faults which would have been gone if that assumption held."
)


def cell_labels(result: StudyResult) -> dict[int, str]:
    factors, labels = result.record.factors, {}
    cells = result.cells if "cells" in result.tables else result.campaigns.drop_duplicates("cell")
    for row in cells.to_dict("records"):
        levels = [str(row[f]) if f == "case" else f"{f} = {row[f]}" for f in factors]
        labels[row["cell"]] = ", ".join(levels) or "all campaigns"
    return labels


def by_cell(result: StudyResult, name: str) -> pd.DataFrame:
    """Return a table of cells. A drawn design pools its samples, under the first one's numbers."""
    pooled = name.replace("cell", "combination")
    table = result.tables.get(pooled if pooled in result.tables else name, pd.DataFrame())
    return table.rename(columns={"combination": "cell"})


def first_cells(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["cell"].isin(table["cell"].unique()[:MAX_CELLS])]


def broken_assumptions(result: StudyResult) -> TableBlock:
    alarms, labels = first_cells(by_cell(result, "alarms")), cell_labels(result)
    broken: dict[int, list[str]] = {cell: [] for cell in alarms["cell"]}
    for row in alarms[alarms["flagged"]].to_dict("records"):
        share = row.get("departure", math.nan)
        size = "" if math.isnan(share) else f" ({share:.0%})"
        broken[row["cell"]].append(row["assumption"] + size)
    rows = [(labels[cell], ", ".join(names) or "none") for cell, names in broken.items()]
    caption = "Measured from the truth."
    if any("%" in names for _, names in rows):
        caption += f" {DEPARTURE}"
    if len(alarms) < len(by_cell(result, "alarms")):
        caption += " alarms.csv has the other cells."
    title = "The assumptions that each cell breaks"
    return TableBlock(["Cell", "Assumptions broken"], rows, caption, labels=2, title=title)


def assumptions(result: StudyResult) -> list[Block]:
    caption = (
        "The percentage of campaigns in which each check raised an alarm. The two checks of the "
        "gaps are tests, and raise one in 5% of campaigns by chance. A bold figure is more than "
        "chance explains."
    )
    rows = [(name, measure.meaning, measure.limit) for name, measure in MEASURED.items()]
    meanings = TableBlock(["Assumption", "Measure", "Alarm above"], rows, labels=2)
    alarms = first_cells(by_cell(result, "alarms"))
    draw = partial(figures.studies.alarms, table=alarms, labels=cell_labels(result))
    return [Chart("alarms", caption, panels=draw), Details("What is measured", [meanings])]


def at_equal_depth(result: StudyResult, models: list[str]) -> Iterator[Chart]:
    if (league := by_cell(result, "league_by_found")).empty:
        return
    league, labels = first_cells(league[league["model"].isin(models)]), cell_labels(result)
    cells = by_cell(result, "league_by_cell")["cell"].nunique()
    in_a_cell = result.record.campaigns // cells
    for share in sorted(league["checkpoint"].unique())[:MAX_SHARES]:
        rows = league[league["checkpoint"] == share]
        scored = rows.groupby("cell")["checkpoints"].transform("max")
        counts = zip(rows["cell"], scored, strict=True)
        levels = [labels[cell] + (f" ({n})" if n < in_a_cell else "") for cell, n in counts]
        caption = (
            f"Each cell at the failure that showed {share:.0%} of the seeded faults, so that a "
            "cell gains nothing by getting less far. A mark nearer to 0 is better. Checkpoints "
            "with no estimate are left out."
        )
        if scored.min() < in_a_cell or rows["cell"].nunique() < min(cells, MAX_CELLS):
            caption += (
                f" In brackets is the number of campaigns, of {in_a_cell:,}, that could be scored "
                "there. Those are the luckier ones, and a cell with none is left out."
            )
        draw = partial(figures.studies.effect, rows=rows.assign(level=levels, factor="Cell"))
        yield Chart(f"found-{100 * share:g}", caption, panels=draw)


def unnoticed_failures(result: StudyResult, models: list[str]) -> list[Block]:
    league = by_cell(result, "league_by_cell")
    if "noticed_bias" not in league:
        return []
    differs = abs(league["noticed_bias"] - league["bias"]) > ROUNDING_ERROR
    last = league["checkpoint"] == league["checkpoint"][differs].max()
    league, labels = first_cells(league[differs & last]), cell_labels(result)
    rows = [
        (
            labels[row["cell"]],
            row["model"],
            with_margin(row["error"], row["error_margin"]),
            f"{row['bias']:.2f}",
            with_margin(row["noticed_error"], row["noticed_error_margin"]),
            f"{row['noticed_bias']:.2f}",
        )
        for row in league[league["model"].isin(models)].to_dict("records")
    ]
    columns = ["Cell", "Model", "True rate: error", "Bias", "Noticed rate: error", "Bias"]
    caption = (
        "At the last checkpoint. A model sees only the failures that are noticed, so their rate is "
        "all that it can estimate. The gap between the two biases is set by testing.noticed, and "
        "says nothing of the model."
    )
    table = TableBlock(columns, rows, caption, labels=2, title="Each model in each cell")
    return [table] if rows else []


def worst_case(result: StudyResult) -> list[Block]:
    if (table := by_cell(result, "worst_case")).empty:
        return []
    labels = cell_labels(result)
    columns: list[Column[WorstCase]] = [
        ("Cell", lambda row: labels[row.cell]),
        ("True intensity / bound", lambda row: with_margin(row.share, row.share_margin)),
        ("Campaigns above it", lambda row: whole_percent(row.exceeded)),
    ]
    caption = (
        "Bishop and Bloomfield's bound is faults / (e × runs), here at the last checkpoint. With "
        "perfect repair and a stable profile, the mean intensity cannot be above it, though one "
        "campaign's can."
    )
    last = first_cells(table[table["checkpoint"] == table["checkpoint"].max()])
    title = "The worst-case bound in each cell"
    return [TableBlock.from_items(rows_of(last, WorstCase), columns, caption, title=title)]


def field_reliability(result: StudyResult) -> Section:
    title, table = "Reliability delivered in the field", by_cell(result, "delivered")
    if table.empty:
        return Section(title, [])
    labels = cell_labels(result)

    def spread(value: float, margin: float) -> str:
        return number(value, 2) + ("" if math.isnan(margin) else f"\xa0±\xa0{number(margin, 2)}")

    columns: list[Column[Delivered]] = [
        ("Cell", lambda row: labels[row.cell]),
        ("Faults found", lambda row: row.faults_found),
        ("Median", lambda row: number(row.median, 2)),
        ("Mean", lambda row: spread(row.mean, row.mean_margin)),
        ("Change from the first cell", lambda row: spread(row.change, row.change_margin)),
    ]
    caption = (
        "The true chance that a run in the field fails, at the end of testing. Lower is better. "
        "± is a 95% interval, and changes are paired by program and replication."
    )
    rows = rows_of(first_cells(table), Delivered)
    return Section(title, [TableBlock.from_items(rows, columns, caption, title="Each cell")])

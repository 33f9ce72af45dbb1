"""The parts of a study's report that go cell by cell."""

import math
from functools import partial

import pandas as pd

from faultbed.report import figures
from faultbed.report.document import Block, Chart, Column, Details, Section, TableBlock, number
from faultbed.report.studies.league import percent, with_margin
from faultbed.results.reported import rows_of
from faultbed.results.studies import Delivered, StudyResult, WorstCase
from faultbed.study.scoring.assumptions import MEASURED

MOST_CELLS = 40
MOST_SHARES = 3
# Two errors that differ by less than this are the same, but for rounding.
SAME = 1e-4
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
    """In a drawn design, the table that pools the samples. Its numbers are the first sample's."""
    pooled = name.replace("cell", "combination")
    table = result.tables.get(pooled if pooled in result.tables else name, pd.DataFrame())
    return table.rename(columns={"combination": "cell"})


def first_cells(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["cell"].isin(table["cell"].unique()[:MOST_CELLS])]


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
    return TableBlock(
        ["Cell", "Assumptions broken"],
        rows,
        caption,
        labels=2,
        title="The assumptions that each cell breaks",
    )


def assumptions(result: StudyResult) -> Section:
    caption = (
        "The percentage of campaigns in which each check raised an alarm. The two checks of the "
        "gaps are tests, and raise one in 5% of campaigns by chance. A bold figure is more than "
        "chance explains."
    )
    rows = [(name, measure.meaning, measure.limit) for name, measure in MEASURED.items()]
    meanings = TableBlock(["Assumption", "Measure", "Alarm above"], rows, labels=2)
    draw = partial(
        figures.studies.alarms, first_cells(by_cell(result, "alarms")), cell_labels(result)
    )
    blocks: list[Block] = [Chart("alarms", caption, draw), Details("What is measured", [meanings])]
    return Section("Which assumptions hold", blocks)


def at_equal_depth(result: StudyResult, models: list[str]) -> list[Section]:
    if (league := by_cell(result, "league_by_found")).empty:
        return []
    league, labels = first_cells(league[league["model"].isin(models)]), cell_labels(result)
    cells, blocks = by_cell(result, "league_by_cell")["cell"].nunique(), list[Block]()
    in_a_cell = result.record.campaigns // cells
    for share in sorted(league["checkpoint"].unique())[:MOST_SHARES]:
        rows = league[league["checkpoint"] == share]
        scored = rows.groupby("cell")["checkpoints"].transform("max")
        counts = zip(rows["cell"], scored, strict=True)
        levels = [labels[cell] + (f" ({n})" if n < in_a_cell else "") for cell, n in counts]
        caption = (
            f"Each cell at the failure that showed {share:.0%} of the seeded faults, so that a "
            "cell gains nothing by getting less far. A mark nearer to 0 is better. Checkpoints "
            "with no estimate are left out."
        )
        if scored.min() < in_a_cell or rows["cell"].nunique() < min(cells, MOST_CELLS):
            caption += (
                f" In brackets is the number of campaigns, of {in_a_cell:,}, that could be scored "
                "there. Those are the luckier ones, and a cell with none is left out."
            )
        shown = rows.assign(level=levels, factor="Cell")
        draw = partial(figures.studies.effect, shown, ["error", "bias"])
        blocks.append(Chart(f"found-{100 * share:g}", caption, draw))
    return [Section("At an equal share of faults found", blocks)]


def unnoticed_failures(result: StudyResult, models: list[str]) -> list[Section]:
    league = by_cell(result, "league_by_cell")
    if "noticed_bias" not in league:
        return []
    differs = abs(league["noticed_bias"] - league["bias"]) > SAME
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
    return [Section("With unnoticed failures", [table])] if rows else []


def worst_case(result: StudyResult) -> list[Block]:
    if (table := by_cell(result, "worst_case")).empty:
        return []
    labels = cell_labels(result)
    columns: list[Column[WorstCase]] = [
        ("Cell", lambda row: labels[row.cell]),
        ("True intensity / bound", lambda row: with_margin(row.share, row.share_margin)),
        ("Campaigns above it", lambda row: percent(row.exceeded)),
    ]
    caption = (
        "Bishop and Bloomfield's bound is faults / (e × runs), here at the last checkpoint. With "
        "perfect repair and a stable profile, the mean intensity cannot be above it, though one "
        "campaign's can."
    )
    last = first_cells(table[table["checkpoint"] == table["checkpoint"].max()])
    return [
        TableBlock.of(rows_of(last, WorstCase), columns, caption).titled(
            "The worst-case bound in each cell"
        )
    ]


def delivered(result: StudyResult) -> list[Section]:
    if by_cell(result, "delivered").empty:
        return []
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
    rows = rows_of(first_cells(by_cell(result, "delivered")), Delivered)
    table = TableBlock.of(rows, columns, caption).titled("Each cell")
    return [Section("Reliability delivered in the field", [table])]

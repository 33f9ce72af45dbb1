"""The part of a study's report that sums up its debugging graphs."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from faultbed.debugging_graph.graph import ORACLES
from faultbed.report import figures
from faultbed.report.document import Block, Chart, Lead, folded_table
from faultbed.report.document.tables import TableBlock
from faultbed.report.document.wording import with_margin
from faultbed.results.studies import StudyResult
from faultbed.study.scoring.scores import ALL_STAGES
from faultbed.support.text import counted

HOPPAS_PATH = "largest-first"
HELD = (
    "The orders are compared under the gold oracle, with all the stages. The other rows follow "
    f"{HOPPAS_PATH}, or else the first path if the study lacks that one."
)
MEANING = (
    "Each figure is the mean change in the size of log10(predicted / true MTTF), at the stages "
    "where both sides have a prediction. Below 0 is better, and ± is a 95% interval. "
    f"{HELD}"
)


def lead(result: StudyResult, models: list[str]) -> list[Lead]:
    if (changes := _changes(result, models)).empty:
        return []
    shown = changes.assign(
        cell=list(map(with_margin, changes["error_change"], changes["error_change_margin"]))
    )
    table = shown.pivot_table("cell", "level", "model", aggfunc="first", sort=False).reset_index()
    graphs = result.tables["graphs"]
    summary = (
        f"The study measured {counted(len(graphs), 'debugging graph')}. In an average one, the "
        "surrogate oracle and the gold one agree on which of two faults is the larger for "
        f"{graphs['ranking_agreement'].mean():.0%} of the pairs."
    )
    headings = {"level": "Change"} | {model: model for model in models}
    return [summary, TableBlock.from_frame(table, headings, MEANING, title="Effects on the graphs")]


def blocks(result: StudyResult, models: list[str]) -> Iterator[Block]:
    if (changes := _changes(result, models)).empty:
        return
    caption = (
        "A model is shown the MTTF at each stage of an order of repair, and predicts the next. "
        "Each row changes one thing, and the marks have 95% intervals. On the left, below 0 is "
        f"better. On the right, above 0 is more optimistic. {HELD}"
    )
    draw = partial(figures.studies.effect, rows=changes, names=["error_change", "bias_change"])
    yield Chart("graph-effects", caption, panels=draw)
    yield folded_table("Every combination", result.tables["graph_effects"], "graph_effects.csv")


def _changes(result: StudyResult, models: list[str]) -> pd.DataFrame:
    """Return the changes that Hoppa asked about, each under a `level` that says what it is."""
    if "graph_effects" not in result.tables:
        return pd.DataFrame()
    effects, (gold, surrogate) = result.tables["graph_effects"], ORACLES
    effects = effects[effects["model"].isin(models)]
    first, *others = paths = effects["path"].unique().tolist() or [HOPPAS_PATH]
    path = HOPPAS_PATH if HOPPAS_PATH in paths else first
    asked = [
        (f"Order {each} in place of {first}", "path", (each, gold, ALL_STAGES)) for each in others
    ]
    asked.append(("Surrogate in place of gold", "oracle", (path, surrogate, ALL_STAGES)))
    asked += [
        (f"Last {window} stages only ({oracle})", "window", (path, oracle, window))
        for oracle in ORACLES
        for window in effects["window"].unique()
        if window != ALL_STAGES
    ]
    parts = []
    for level, factor, chosen in asked:
        rows = effects[(effects[["path", "oracle", "window"]] == list(chosen)).all(axis=1)]
        columns = {
            f"{measure}_change{suffix}": rows[f"{measure}_by_{factor}{suffix}"]
            for measure in ("error", "bias")
            for suffix in ("", "_margin")
        }
        parts.append(pd.DataFrame(columns).assign(level=level, model=rows["model"]))
    return pd.concat(parts).assign(factor="Change").dropna(subset="error_change")

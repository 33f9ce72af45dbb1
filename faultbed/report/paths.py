"""The report of `paths`, whose sections the report of a graph borrows."""

import pandas as pd

from faultbed.report.document import Block, Chart, Details, Document, Section, Table, number
from faultbed.report.figures import paths as figures
from faultbed.results.reported import TabularResult

MOST_STAGES = 12
MARKS = {"exhausted": "exh.", "failed": "fail", "not_applicable": "n/a"}
LEGEND = (
    "log10(predicted / measured MTTF) by stage: above 0 is optimistic. exh.: the model finds no "
    "fault left. A dash: no failure was seen to measure against. *: no growth, so the constant "
    "rate."
)


def document(result: TabularResult) -> Document:
    summary, predictions = result.summary, result.tables["predictions"]
    lead: list[str | Table] = [_verdict(result)]
    if "sizes" in result.tables:
        lead += [sizes_table(result), orders_table(result)]
    lead += [_ratios(str(model), rows) for model, rows in predictions.groupby("model", sort=False)]
    lead += [LEGEND, *summary.get("read_as", ()), *_closing_tables(result)]
    section = Section(
        "Predictions along the paths", charts(result, list(predictions["path"].unique()))
    )
    return Document(f"Predictions along the paths of {summary['source']}", lead, lambda: [section])


def prediction_section(result: TabularResult, shown: list[str]) -> Section:
    tables = [
        _ratios(str(model), rows)
        for model, rows in result.tables["predictions"].groupby("model", sort=False)
    ]
    blocks = [_verdict(result), *charts(result, shown), *_closing_tables(result)]
    folded = Details(
        "Every path, and each model's predictions along it", [orders_table(result), LEGEND, *tables]
    )
    return Section("Predictions along the paths", [*blocks, folded])


def charts(result: TabularResult, shown: list[str]) -> list[Block]:
    tables, blocks = result.tables, list[Block]()
    rows = tables["predictions"][tables["predictions"]["path"].isin(shown[:16])]
    if rows["log10_ratio"].notna().any():
        caption = (
            "Bars above 0 are optimistic. A cross marks a stage with no estimate, and a triangle "
            "a bar that is cut off."
        )
        blocks.append(Chart("ratios", caption, lambda: figures.ratio_bars(rows)))
    if "spread" in tables and len(tables["spread"]):
        which = (
            "drawn as random testing would find them"
            if result.summary["likely"]
            else "taken evenly"
        )
        caption = (
            f"Over {tables['spread']['orders'].max():,} orders of repair, {which}: the median, "
            "the middle 80%, and the extremes."
        )
        blocks.append(Chart("spread", caption, lambda: figures.spread(tables["spread"])))
    if "replicated" in tables and len(tables["replicated"]):
        caption = (
            "Replicated debugging: a single session's time to failure lies anywhere in the band."
        )
        blocks.append(
            Chart("replicated", caption, lambda: figures.replicated(tables["replicated"]))
        )
    return blocks


def sizes_table(result: TabularResult) -> Table:
    sizes = result.tables["sizes"]
    headings = {"delta_first": "ΔR if repaired first", "delta_last": "ΔR if repaired last"}
    columns = [headings.get(name, name.replace("_", " ").capitalize()) for name in sizes.columns]
    caption = (
        "The gain in reliability from each repair, and its rank by size. The dynamic rank is the "
        "greedy path."
    )
    return Table(columns, sizes.astype(object).to_numpy().tolist(), caption, labels=0)


def orders_table(result: TabularResult) -> Table:
    rows = [
        (
            path["path"],
            "there is none" if path["order"] is None else _abridged(path["order"]),
            path["probability"],
        )
        for path in result.summary["paths"]
    ]
    return Table(
        ["Path", "Order", "Probability"],
        rows,
        "The probability is that of the order under random testing.",
        labels=2,
    )


def _abridged(order: list[int]) -> str:
    return " ".join(map(str, order[:20])) + (" ..." if len(order) > 20 else "")


def _verdict(result: TabularResult) -> str:
    summary, predictions = result.summary, result.tables["predictions"]
    ratios = predictions["log10_ratio"].abs().groupby(predictions["model"], sort=False)
    errors = [
        f"{model} {error:.2f} ({count} of {size} stages)"
        for model, error, count, size in zip(
            ratios.size().index, ratios.mean(), ratios.count(), ratios.size(), strict=True
        )
        if count
    ]
    if not errors:
        return "No stage has both a prediction and a measured MTTF."
    text = (
        f"Mean |log10(predicted / measured MTTF)|, where 1 is a factor of ten: {', '.join(errors)}."
    )
    if "oracles" in summary:
        text += " Models are shown the {} rates, and held to the {} ones.".format(
            *summary["oracles"].split("/")
        )
    if summary["window"]:
        text += f" They see the last {summary['window']} stages."
    if summary["convention"] == "hoppa1995":
        text += (
            " Under hoppa1995 the Poisson models look ahead, so theirs are not true predictions."
        )
    return text


def _ratios(model: str, rows: pd.DataFrame) -> Table:
    stages = sorted(set(rows["stage"]))
    stages = stages[:: -(1 + (len(stages) - 1) // MOST_STAGES)][::-1]
    cells = {
        (path, stage): MARKS.get(
            status, number(round(ratio, 9) + 0.0) + "*" * (status == "no_growth" and ratio == ratio)
        )
        for path, stage, status, ratio in rows[
            ["path", "stage", "status", "log10_ratio"]
        ].to_numpy()
    }
    body = [
        (path, *(cells.get((path, stage), "") for stage in stages))
        for path in rows["path"].unique()
    ]
    return Table([model, *map(str, stages)], body)


def _closing_tables(result: TabularResult) -> list[Table]:
    tables = []
    if len(spread := result.tables.get("spread", pd.DataFrame())):
        last = spread[spread["estimates"] > 0].groupby("model", sort=False).tail(1)
        columns = [
            "Model",
            "Stage",
            "Orders",
            "With an estimate",
            "Least",
            "10%",
            "Median",
            "90%",
            "Most",
        ]
        caption = "The log10 ratio at each model's last stage, over the orders."
        tables.append(Table(columns, last.astype(object).to_numpy().tolist(), caption))
    if len(averaging := result.tables.get("averaging", pd.DataFrame())):
        columns = ["Model", "Sessions averaged", "Share with an estimate", "Median |log10 ratio|"]
        caption = "Each model shown one debugging session, and shown the average of many."
        tables.append(
            Table(
                columns,
                averaging.sort_values("model", kind="stable").astype(object).to_numpy().tolist(),
                caption,
            )
        )
    return tables

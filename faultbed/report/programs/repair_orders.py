"""The report of `paths`, whose sections the report of a graph borrows."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from faultbed.report import figures
from faultbed.report.document import Block, Chart, Details, Document, Lead, Section
from faultbed.report.document.tables import TableBlock, thin_out
from faultbed.report.document.wording import number
from faultbed.results.paths import PathsResult
from faultbed.support.text import counted

TITLE = "Predictions along the paths"
MAX_STAGES, MAX_PANELS, MAX_REPAIRS = 12, 16, 20
MARKS = {"exhausted": "exh.", "failed": "fail", "not_applicable": "n/a"}
LEGEND = (
    "log10(predicted / measured MTTF) by stage: above 0 is optimistic. exh.: the model finds no "
    "fault left. A dash: no failure was seen to measure against. *: no growth, so the constant "
    "rate."
)


def document(result: PathsResult) -> Document:
    summary = result.record
    lead: list[Lead] = [" ".join(_answer(result)), *_by_stage(result), *_verdict(result)]
    if summary.oracles:
        lead += [sizes_table(result), _orders_table(result)]
    lead += [*_ratio_tables(result), LEGEND, *summary.read_as, *_closing_tables(result)]
    paths = list(result.predictions["path"].unique())
    title = f"{TITLE} of {summary.source}"
    return Document(title, lead, lambda: [Section(TITLE, _charts(result, paths))], summary.warnings)


def prediction_section(result: PathsResult, shown: list[str]) -> Section:
    tables: list[Block] = [_orders_table(result), LEGEND, *_ratio_tables(result)]
    folded = Details("Every path, and each model's predictions along it", tables)
    blocks: list[Block] = [" ".join(_answer(result)), *_verdict(result), *_charts(result, shown)]
    return Section(TITLE, [*blocks, *_closing_tables(result), folded])


def sizes_table(result: PathsResult) -> TableBlock:
    headings = {"delta_first": "ΔR if repaired first", "delta_last": "ΔR if repaired last"}
    caption = (
        "The gain in reliability from each repair, and its rank by size. The dynamic rank is the "
        "greedy path."
    )
    return TableBlock.from_frame(
        result.sizes, headings, caption, labels=0, title="The size of each fault"
    )


def _charts(result: PathsResult, shown: list[str]) -> Iterator[Chart]:
    rows = result.predictions[result.predictions["path"].isin(shown[:MAX_PANELS])]
    if rows["log10_ratio"].notna().any():
        caption = (
            "Each panel is one order of repair. At each stage, a model that is above 0 is "
            "optimistic, and 1 is a factor of ten. A cross marks a stage with no estimate, and a "
            "triangle a bar that is cut off."
        )
        yield Chart("ratios", caption, panels=partial(figures.orders.ratio_bars, predictions=rows))
    if len(result.spread):
        which = (
            "drawn as random testing would find them" if result.record.likely else "taken evenly"
        )
        orders = counted(int(result.spread["orders"].max()), "order")
        caption = (
            f"Each model's error over {orders} of repair, {which}. "
            "The dot is the median, the thick bar holds the middle 80%, and the thin one reaches "
            "the extremes. A long bar means that the prediction depends on the order."
        )
        yield Chart("spread", caption, panels=partial(figures.orders.spread, table=result.spread))
    if len(result.replicated):
        caption = (
            "The program is debugged many times over. One session's time to failure may lie "
            "anywhere in the band, while the average of the sessions stays near the true mean."
        )
        draw = partial(figures.orders.replicated, times=result.replicated)
        yield Chart("replicated", caption, draw)


def _orders_table(result: PathsResult) -> TableBlock:
    rows = [(path.path, _abridged(path.order), path.probability) for path in result.record.paths]
    caption = "The probability is that of the order under random testing."
    return TableBlock(["Path", "Order", "Probability"], rows, caption, labels=2, title="The paths")


def _abridged(order: list[int] | None) -> str:
    if order is None:
        return "there is none"
    return " ".join(map(str, order[:MAX_REPAIRS])) + (" ..." if len(order) > MAX_REPAIRS else "")


class _Accuracy(NamedTuple):
    """A model's mean `error` in the logarithm, over the stages that could be `scored`."""

    model: str
    error: float
    scored: int
    stages: int


def _accuracies(result: PathsResult) -> list[_Accuracy]:
    by_model = result.predictions.groupby("model", sort=False)["log10_ratio"]
    return [
        _Accuracy(str(model), ratios.abs().mean(), ratios.count(), len(ratios))
        for model, ratios in by_model
        if ratios.count()
    ]


def _answer(result: PathsResult) -> Iterator[str]:
    if not (ranked := sorted(_accuracies(result), key=lambda each: each.error)):
        yield "No stage has both a prediction and a measured MTTF."
        return
    best, *others = ranked
    yield (
        f"{best.model} misses the measured mean time to failure (MTTF) by a factor of "
        f"{number(10**best.error)} on average, {_over(best)}."
    )
    if others:
        worst = others[-1]
        yield (
            f"No model is closer, and {worst.model} is the farthest, with a factor of "
            f"{number(10**worst.error)} {_over(worst)}."
        )
    else:
        optimistic = result.predictions["log10_ratio"].gt(0).sum()
        yield f"It is optimistic at {optimistic:,} of them."
    if result.record.convention == "hoppa1995":
        yield "Under hoppa1995 the Poisson models look ahead, so theirs are not true predictions."


def _over(accuracy: _Accuracy) -> str:
    if accuracy.scored == accuracy.stages:
        return f"over {counted(accuracy.stages, 'stage')}"
    return f"over the {accuracy.scored:,} of {accuracy.stages:,} stages that could be scored"


def _by_stage(result: PathsResult) -> list[Chart]:
    caption = (
        "A stage is the moment after so many repairs. Each line is one model's error there, "
        "averaged over the paths, and a factor of 1 is perfect. Stages with no estimate are left "
        "out."
    )
    chart = Chart("stages", caption, lambda axes: figures.orders.by_stage(axes, result.predictions))
    return [chart] if result.predictions["log10_ratio"].notna().any() else []


def _verdict(result: PathsResult) -> list[str]:
    summary = result.record
    errors = [
        f"{each.model} {each.error:.2f} ({each.scored} of {counted(each.stages, 'stage')})"
        for each in _accuracies(result)
    ]
    text = (
        f"Mean |log10(predicted / measured MTTF)|, where 1 is a factor of ten: {', '.join(errors)}."
    )
    if summary.oracles:
        shown, basis = summary.oracles.split("/")
        text += (
            f" The models see the {shown} failure rates, and are scored against the {basis} rates."
        )
    if summary.window:
        text += f" They see the last {counted(summary.window, 'stage')}."
    return [text] if errors else []


def _ratio_tables(result: PathsResult) -> Iterator[TableBlock]:
    for model, rows in result.predictions.groupby("model", sort=False):
        stages = thin_out(sorted(set(rows["stage"])), MAX_STAGES)
        predictions = rows[["path", "stage", "status", "log10_ratio"]].to_numpy()
        cells = {(path, stage): _ratio(status, ratio) for path, stage, status, ratio in predictions}
        paths = rows["path"].unique()
        body = [(path, *(cells.get((path, stage), "") for stage in stages)) for path in paths]
        yield TableBlock([str(model), *map(str, stages)], body, title=f"{model} along each path")


def _ratio(status: str, ratio: float) -> str:
    if status in MARKS:
        return MARKS[status]
    # An exact prediction should read 0, and not 1e-16 or -0.
    shown = number(round(ratio, 9) + 0.0)
    return f"{shown}*" if status == "no_growth" and not math.isnan(ratio) else shown


def _closing_tables(result: PathsResult) -> Iterator[TableBlock]:
    if len(spread := result.spread):
        last = spread[spread["estimates"] > 0].groupby("model", sort=False).tail(1)
        headings = {"estimates": "With an estimate", "low": "10%", "high": "90%"}
        caption = "The log10 ratio at each model's last stage, over the orders."
        yield TableBlock.from_frame(last, headings, caption)
    if len(result.averaging):
        headings = {
            "sessions": "Sessions averaged",
            "share_estimated": "Share with an estimate",
            "median_error": "Median |log10 ratio|",
        }
        caption = "Each model shown one debugging session, and shown the average of many."
        yield TableBlock.from_frame(
            result.averaging.sort_values("model", kind="stable"), headings, caption
        )

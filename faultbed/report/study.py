"""The report of `study`."""

import math
from functools import partial

import pandas as pd

from faultbed.report.document import Block, Chart, Details, Document, Section, Table, number
from faultbed.report.figures import study as figures
from faultbed.results.reported import TabularResult
from faultbed.study.assumptions import MEASURED
from faultbed.study.verdicts import WORST
from faultbed.text import counted

MOST_CELLS = 40
MOST_MODELS = 6
BETTER_INFORMED = ("good-turing", "chao")


def document(result: TabularResult) -> Document:
    summary, tables = result.summary, result.tables
    title = summary["title"] or f"A study of {counted(summary['campaigns'], 'campaign')}"
    design = (
        f"{counted(summary['cells'], 'cell')} × {counted(summary['programs'], 'program')} × "
        f"{counted(summary['replications'], 'replication')}."
    )
    if summary["programs"] == 1:
        design += " With one program, the intervals say nothing of other programs."
    if summary["failed"]:
        design += f" {counted(summary['failed'], 'campaign')} failed, and are left out."
    if "league" not in tables:
        return Document(title, [design])
    lead: list[str | Table] = [
        _verdict(tables["league"]),
        _league(tables["league"]),
        _broken(result),
        design,
    ]
    return Document(
        title, lead, lambda: [*_effects(result), _assumptions(result), _over_time(result)]
    )


def _verdict(league: pd.DataFrame) -> str:
    ranked = league[~league["model"].isin(BETTER_INFORMED)].dropna(subset="error")
    if ranked.empty:
        return "No estimate could be held against a true intensity above 0."
    best = ranked.iloc[0]
    others = ranked.iloc[1:]
    close = others["model"][others["typical_error"] - best["typical_error"] < best["error_margin"]]
    tie = f" Within the margin of its error: {', '.join(close)}." if len(close) else ""
    lean = "optimistic" if best["bias"] > 0 else "pessimistic"
    if math.isinf(best["typical_error"]):
        return "No model gave an MTTF at even half of the checkpoints."
    return (
        f"Of the models, {best['model']} comes closest to the true MTTF. It is typically out by a "
        f"factor of {10 ** best['typical_error']:.2f}, and on average {lean} by a factor of "
        f"{10 ** abs(best['bias']):.2f}.{tie}"
    )


def _league(league: pd.DataFrame) -> Table:
    rows = [
        (
            row["model"],
            _hundredths(row["typical_error"]),
            number(None)
            if pd.isna(row["error"])
            else f"{row['error']:.2f}"
            + (f"\xa0±\xa0{row['error_margin']:.2f}" if row["error_margin"] >= 0 else ""),
            _hundredths(row["bias"]),
            _percent(row["coverage"]),
            _percent(row["no_estimate"]),
            row["remaining_bias"],
            row["remaining_error"],
            _percent(row["remaining_coverage"]),
        )
        for row in league.to_dict("records")
    ]
    columns = [
        "Model",
        "MTTF: typical error",
        "Mean error",
        "Bias",
        "Covered",
        "No estimate",
        "Faults left: bias",
        "Error",
        "Covered",
    ]
    caption = (
        "Errors are the size of log10(estimated / true MTTF), at every checkpoint where the true "
        "MTTF is finite. The typical error is their median, with no estimate, or an infinite one, "
        "as the worst of all. The mean error and the bias leave those out, and hold the rest to "
        f"±{WORST}. Covered: the 95% interval holds the truth. For the faults left, bias and error "
        "are medians of estimate − truth. good-turing and chao also see how often each fault would "
        "have failed unrepaired."
    )
    return Table(columns, rows, caption)


def _hundredths(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else number(value)


def _percent(share: float) -> str:
    return number(None) if pd.isna(share) else f"{share:.0%}"


def _labels(result: TabularResult) -> dict[int, str]:
    factors = result.summary["factors"]
    return {
        row["cell"]: ", ".join(str(row[f]) if f == "case" else f"{f} = {row[f]}" for f in factors)
        or "all campaigns"
        for row in result.tables["campaigns"].drop_duplicates("cell").to_dict("records")
    }


def _broken(result: TabularResult) -> Table:
    alarms, labels = result.tables["alarms"], _labels(result)
    flagged = alarms[alarms["flagged"]].groupby("cell")["assumption"].agg(", ".join)
    rows = [
        (labels[cell], flagged.get(cell, "none")) for cell in alarms["cell"].unique()[:MOST_CELLS]
    ]
    rest = " alarms.csv has the other cells." * (len(labels) > MOST_CELLS)
    return Table(["Cell", "Assumptions broken"], rows, "Measured from the truth." + rest, labels=2)


def _shown_models(result: TabularResult) -> list[str]:
    league = result.tables["league"].dropna(subset="error")
    return sorted(league[~league["model"].isin(BETTER_INFORMED)]["model"].head(MOST_MODELS))


def _effects(result: TabularResult) -> list[Section]:
    effects = result.tables.get("effects")
    if effects is None or effects.empty:
        return []
    blocks: list[Block] = []
    in_the_field = not effects["bias"].equals(effects["field_bias"])
    for place, (factor, rows) in enumerate(
        effects[effects["model"].isin(_shown_models(result))].groupby("factor", sort=False)
    ):
        caption = (
            f"The effect of {factor}, averaged over the other factors and the checkpoints, with "
            "95% intervals. Checkpoints with no estimate are left out."
        )
        blocks.append(
            Chart(f"effect-{place + 1}", caption, partial(figures.effect, rows, in_the_field))
        )
    changes = [
        (
            row["factor"],
            row["level"],
            row["model"],
            f"{row['error_change']:+.2f} ± {number(row['error_change_margin'], 2)}",
        )
        for row in effects[effects["error_change"].abs() > 0].head(500).to_dict("records")
    ]
    table = Table(
        ["Factor", "Level", "Model", "Change in error"],
        changes,
        "Paired by program and replication.",
        labels=3,
    )
    return [
        Section(
            "Each factor's effect",
            [*blocks, Details("Changes from each factor's first level", [table])],
        )
    ]


def _assumptions(result: TabularResult) -> Section:
    alarms = result.tables["alarms"]
    shown = alarms[alarms["cell"].isin(alarms["cell"].unique()[:MOST_CELLS])]
    caption = (
        "The percentage of campaigns in which each check raised an alarm. The two checks of the "
        "gaps are tests, and raise one in 5% of campaigns by chance. A bold figure is more than "
        "chance explains."
    )
    meanings = Table(
        ["Assumption", "Measure", "Alarm above"],
        [(name, *rest) for name, rest in MEASURED.items()],
        labels=2,
    )
    chart = Chart("alarms", caption, lambda: figures.alarms(shown, _labels(result)))
    return Section("Which assumptions hold", [chart, Details("What is measured", [meanings])])


def _over_time(result: TabularResult) -> Section:
    tables = result.tables
    truths = tables["checkpoints"].merge(tables["campaigns"][["campaign", "cell"]])
    blocks: list[Block] = [
        Chart(
            "over-time",
            "Left: each model's error as testing goes on. Right: the median fault exposure ratio "
            "K in each of the first cells. The exponential models take K to be constant.",
            lambda: figures.over_time(
                tables["league_by_cell"], _shown_models(result), truths, _labels(result)
            ),
        )
    ]
    found = (
        tables["faults"]
        .dropna(subset="found_run")
        .query("introduced_run.isna() and encounters > 0")
    )
    if (
        len(found)
        and (correlations := tables["campaigns_truth"]["order_correlation"]).notna().any()
    ):
        caption = (
            "When each seeded fault was found, against how often its statement runs. Within a "
            "campaign, the rank correlation between running often and failing early is "
            f"{correlations.mean():.2f} on average."
        )
        blocks.append(Chart("order", caption, lambda: figures.order_of_failure(found)))
    return Section("Over the course of testing", blocks)

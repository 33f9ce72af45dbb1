"""The report of `study`."""

import math
from functools import partial

from faultbed.report.document import Block, Chart, Column, Details, Document, Section, Table, number
from faultbed.report.figures import study as figures
from faultbed.results.reported import rows_of
from faultbed.results.studies import Delivered, Effect, Standing, StudyResult
from faultbed.study.assumptions import MEASURED
from faultbed.study.verdicts import WORST
from faultbed.text import counted

MOST_CELLS = 40
MOST_MODELS = 6
MOST_CHANGES = 500
BETTER_INFORMED = ("good-turing", "chao")


def document(result: StudyResult) -> Document:
    summary = result.record
    title = summary.title or f"A study of {counted(summary.campaigns, 'campaign')}"
    design = (
        f"{counted(summary.cells, 'cell')} × {counted(summary.programs, 'program')} × "
        f"{counted(summary.replications, 'replication')}."
    )
    if summary.subjects:
        design += f" The program is your own, from “{'”, “'.join(summary.subjects)}”."
    if summary.assumption:
        design += f" {summary.assumption}"
    if summary.programs == 1:
        design += " With one program, the intervals say nothing of other programs."
    if summary.failed:
        design += f" {counted(summary.failed, 'campaign')} failed, and are left out."
    if result.league.empty:
        return Document(title, [design], warnings=summary.warnings)
    league = rows_of(result.league, Standing)
    findings: list[str | Table] = [_verdict(result), _league(league), _broken(result)]

    def sections() -> list[Section]:
        return [*_effects(result), *_delivered(result), _assumptions(result), _over_time(result)]

    return Document(title, [*findings, design], sections, summary.warnings)


def _ranked_models(result: StudyResult) -> list[Standing]:
    """Those that see only the failures, and that ever gave an estimate."""
    league = rows_of(result.league.dropna(subset="error"), Standing)
    return [row for row in league if row.model not in BETTER_INFORMED]


def _verdict(result: StudyResult) -> str:
    if not result.checkpoints["true_intensity"].any():
        return (
            "No run could fail any more by the first checkpoint, so there is no true MTTF to hold "
            "the models to. Lower testing.runs, or set earlier study.checkpoints."
        )
    if not (ranked := _ranked_models(result)):
        return "No estimate could be held against a true intensity above 0."
    best, *others = ranked
    close = [
        row.model for row in others if row.typical_error - best.typical_error < best.error_margin
    ]
    tie = f" Within the margin of its error: {', '.join(close)}." if close else ""
    lean = "optimistic" if best.bias > 0 else "pessimistic"
    if math.isinf(best.typical_error):
        return "No model gave an MTTF at even half of the checkpoints."
    return (
        f"Of the models, {best.model} comes closest to the true MTTF. It is typically out by a "
        f"factor of {10**best.typical_error:.2f}, and on average {lean} by a factor of "
        f"{10 ** abs(best.bias):.2f}.{tie}"
    )


def _league(league: list[Standing]) -> Table:
    columns: list[Column[Standing]] = [
        ("Model", lambda row: row.model),
        ("MTTF: typical error", lambda row: _hundredths(row.typical_error)),
        ("Mean error", _mean_error),
        ("Bias", lambda row: _hundredths(row.bias)),
        ("Covered", lambda row: _percent(row.coverage)),
        ("No estimate", lambda row: _percent(row.no_estimate)),
        ("Faults left: bias", lambda row: row.remaining_bias),
        ("Error", lambda row: row.remaining_error),
        ("Covered", lambda row: _percent(row.remaining_coverage)),
    ]
    caption = (
        "Errors are the size of log10(estimated / true MTTF), at every checkpoint where the true "
        "MTTF is finite. The typical error is their median, with no estimate, or an infinite one, "
        "as the worst of all. The mean error and the bias leave those out, and hold the rest to "
        f"±{WORST}. Covered: the 95% interval holds the truth. For the faults left, bias and error "
        "are medians of estimate − truth. good-turing and chao also see how often each fault would "
        "have failed unrepaired."
    )
    return Table.of(league, columns, caption)


def _mean_error(row: Standing) -> str:
    margin = "" if math.isnan(row.error_margin) else f"\xa0±\xa0{row.error_margin:.2f}"
    return _hundredths(row.error) + margin


def _hundredths(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else number(value)


def _percent(share: float) -> str:
    return number(None) if math.isnan(share) else f"{share:.0%}"


def _labels(result: StudyResult) -> dict[int, str]:
    factors = result.record.factors
    labels = {}
    for row in result.campaigns.drop_duplicates("cell").to_dict("records"):
        levels = [str(row[f]) if f == "case" else f"{f} = {row[f]}" for f in factors]
        labels[row["cell"]] = ", ".join(levels) or "all campaigns"
    return labels


def _broken(result: StudyResult) -> Table:
    alarms, labels = result.alarms, _labels(result)
    flagged = alarms[alarms["flagged"]].groupby("cell")["assumption"].agg(", ".join)
    rows = [
        (labels[cell], flagged.get(cell, "none")) for cell in alarms["cell"].unique()[:MOST_CELLS]
    ]
    rest = " alarms.csv has the other cells." if len(labels) > MOST_CELLS else ""
    return Table(["Cell", "Assumptions broken"], rows, "Measured from the truth." + rest, labels=2)


def _shown_models(result: StudyResult) -> list[str]:
    return sorted(row.model for row in _ranked_models(result)[:MOST_MODELS])


def _effects(result: StudyResult) -> list[Section]:
    if (effects := result.effects).empty:
        return []
    blocks: list[Block] = []
    in_the_field = not effects["bias"].equals(effects["field_bias"])
    shown = effects[effects["model"].isin(_shown_models(result))]
    for place, (factor, rows) in enumerate(shown.groupby("factor", sort=False), start=1):
        caption = (
            f"The effect of {factor}, averaged over the other factors and the checkpoints, with "
            "95% intervals. Checkpoints with no estimate are left out."
        )
        blocks.append(
            Chart(f"effect-{place}", caption, partial(figures.effect, rows, in_the_field))
        )
    changes = [
        (e.factor, e.level, e.model, f"{e.error_change:+.2f} ± {number(e.error_change_margin, 2)}")
        for e in rows_of(effects[effects["error_change"].abs() > 0].head(MOST_CHANGES), Effect)
    ]
    columns = ["Factor", "Level", "Model", "Change in error"]
    table = Table(columns, changes, "Paired by program and replication.", labels=3)
    blocks.append(Details("Changes from each factor's first level", [table]))
    return [Section("Each factor's effect", blocks)]


def _delivered(result: StudyResult) -> list[Section]:
    if "delivered" not in result.tables:
        return []
    labels = _labels(result)

    def with_margin(value: float, margin: float) -> str:
        return number(value, 2) + ("" if math.isnan(margin) else f"\xa0±\xa0{number(margin, 2)}")

    columns: list[Column[Delivered]] = [
        ("Cell", lambda row: labels[row.cell]),
        ("Faults found", lambda row: row.faults_found),
        ("Median", lambda row: number(row.median, 2)),
        ("Mean", lambda row: with_margin(row.mean, row.mean_margin)),
        ("Change from the first cell", lambda row: with_margin(row.change, row.change_margin)),
    ]
    caption = (
        "The true chance that a run in the field fails, at the end of testing. Lower is better. "
        "± is a 95% interval, and changes are paired by program and replication."
    )
    rows = rows_of(result.tables["delivered"].head(MOST_CELLS), Delivered)
    return [Section("Reliability delivered in the field", [Table.of(rows, columns, caption)])]


def _assumptions(result: StudyResult) -> Section:
    alarms = result.alarms
    shown = alarms[alarms["cell"].isin(alarms["cell"].unique()[:MOST_CELLS])]
    caption = (
        "The percentage of campaigns in which each check raised an alarm. The two checks of the "
        "gaps are tests, and raise one in 5% of campaigns by chance. A bold figure is more than "
        "chance explains."
    )
    rows = [(name, measure.meaning, measure.limit) for name, measure in MEASURED.items()]
    meanings = Table(["Assumption", "Measure", "Alarm above"], rows, labels=2)
    chart = Chart("alarms", caption, lambda: figures.alarms(shown, _labels(result)))
    return Section("Which assumptions hold", [chart, Details("What is measured", [meanings])])


def _over_time(result: StudyResult) -> Section:
    truths = result.checkpoints.merge(result.campaigns[["campaign", "cell"]])
    truths = truths[truths["exposure_ratio"] > 0]
    caption = "Each model's error as testing goes on."
    if len(truths):
        caption = (
            "Left: each model's error as testing goes on. Right: the median fault exposure ratio "
            "K in each of the first cells. The exponential models take K to be constant."
        )
    models, labels = _shown_models(result), _labels(result)
    draw = partial(figures.over_time, result.league_by_cell, models, truths, labels)
    blocks: list[Block] = [Chart("over-time", caption, draw)]
    found = result.faults.query("found_run.notna() and introduced_run.isna() and encounters > 0")
    correlations = result.campaigns_truth["order_correlation"]
    if len(found) and correlations.notna().any():
        caption = (
            "When each seeded fault was found, against how often its statement runs. Within a "
            "campaign, the rank correlation between running often and failing early is "
            f"{correlations.mean():.2f} on average."
        )
        blocks.append(Chart("order", caption, lambda: figures.order_of_failure(found)))
    return Section("Over the course of testing", blocks)

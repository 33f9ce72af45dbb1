"""The report of `fit`."""

from faultbed.report.document import Column, Document, Section, Table
from faultbed.report.fits import sections, tables
from faultbed.report.fits.ranking import Ranking
from faultbed.report.fits.verdict import verdict
from faultbed.results.fits import FitResult
from faultbed.text import counted


def document(result: FitResult) -> Document:
    title, warnings = f"Reliability models fitted to {result.record.source}", result.record.warnings
    rankings, problems = list(map(Ranking, result.data_sets)), result.problems
    noun = "group" if rankings[0].data_set.label.group else "sheet"
    if len(rankings) == 1 and not problems:
        (only,) = rankings
        title += f", {noun} {label}" if (label := str(only.data_set.label)) else ""
        return Document(title, _conclusion(only), lambda: sections.in_full(only), warnings)
    parts = [
        Section(
            str(each.data_set.label), [*_conclusion(each), *sections.curves(each, f"{noun}-{n}")]
        )
        for n, each in enumerate(rankings, start=1)
    ]
    if problems:
        parts.append(Section("Not fitted", problems))
    columns: list[Column[Ranking]] = [
        (noun.capitalize(), lambda each: str(each.data_set.label)),
        ("Trend", lambda each: each.summary.trend.verdict),
        ("Best model", lambda each: each.best and each.best.model),
        ("Failures", lambda each: each.summary.data.failures),
        ("MTTF", lambda each: each.best and tables.mttf(each, each.best)),
    ]
    flag = "--where" if noun == "group" else "--sheet"
    lead: list[str | Table] = [
        f"{counted(len(rankings), noun)} of {len(rankings) + len(problems)} could be fitted.",
        Table.of(rankings, columns, f"Pass {flag} for one {noun} in full.", labels=3),
    ]
    return Document(title, lead, lambda: parts, warnings)


def _conclusion(ranking: Ranking) -> list[str | Table]:
    lead: list[str | Table] = [verdict(ranking)]
    if reading := " ".join(ranking.summary.data.read_as):
        lead.append(reading)
    if holdout := ranking.summary.holdout:
        lead.append(tables.forecasts(ranking, holdout))
    lead += tables.rankings(ranking)
    if effects := tables.effects(ranking):
        lead.append(effects)
    return [*lead, *([tables.parameters(ranking)] if ranking.fitted else [])]

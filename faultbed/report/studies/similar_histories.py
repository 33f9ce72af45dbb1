"""The part of a study's report that is about histories like the user's data."""

from faultbed.report import figures
from faultbed.report.document import Block, Chart, Lead
from faultbed.report.document.tables import TableBlock
from faultbed.report.document.wording import number
from faultbed.report.studies.league import League
from faultbed.results.studies import Likeness, StudyResult
from faultbed.support.text import counted

FEATURES = {
    "failures": "Failures",
    "shape": "Share of them in the first half of the time",
    "late failures": "Share of them in the last third",
    "burstiness": "Burstiness, where 1 is none",
}


def lead(result: StudyResult, like: Likeness) -> list[Lead]:
    count = f"Of {counted(like.campaigns, 'campaign')}, {like.close:,} came close to {like.source}"
    ending: list[Lead] = [_features(result, like), "What follows is about the whole study."]
    if not like.is_close:
        answer = f"{count}. That is too few to say which model suits it."
        return [answer, _curves(result, like), *ending]
    league = _league(result)
    kept = "all of those" if like.kept == like.close else f"the closest {like.kept}"
    answer = (
        f"{count}, and this league takes {kept}, on {counted(like.programs, 'program')}. "
        f"{league.verdict()}"
    )
    return [answer, _curves(result, like), league.mttf_table(), *league.forecast_verdict(), *ending]


def comparisons(result: StudyResult) -> list[Block]:
    if not (result.record.like and result.record.like.is_close):
        return []
    caution = (
        "Histories that look alike can have different causes. This league holds as far as your "
        "project is like one of the study's. Its models were given exact failure times."
    )
    return [caution, *_league(result).comparison_blocks("like-comparisons")]


def _curves(result: StudyResult, like: Likeness) -> Chart:
    which = "kept" if like.is_close else "nearest"
    caption = (
        f"The orange line is your data, and each grey line is one of the {which} histories, on its "
        "own scale of time. The more yours lies among them, the more the study says of it."
    )
    curves = result.tables["like_curves"]
    return Chart("like", caption, lambda axes: figures.studies.similar(axes, curves, like.source))


def _league(result: StudyResult) -> League:
    return League(result.tables["like_league"], result.tables["like_comparisons"])


def _features(result: StudyResult, like: Likeness) -> TableBlock:
    rows = [
        (FEATURES[feature], data, median, f"{number(low)} to {number(high)}")
        for feature, data, median, low, high in result.tables["like_features"].to_numpy().tolist()
    ]
    which = "Kept" if like.is_close else "Nearest"
    return TableBlock(["Feature", like.source, f"{which} histories: median", "Middle 80%"], rows)

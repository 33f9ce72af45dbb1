"""Scores every model, estimator and stopping rule on a batch of campaigns."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from faultbed.analysis.estimators.observations import COVERAGE
from faultbed.analysis.fitting.prefixes import Prefixes
from faultbed.analysis.numerics import quiet
from faultbed.debugger.history import CampaignHistory
from faultbed.debugger.observations import Observer
from faultbed.debugger.stopping import Goal
from faultbed.results.rows import CoverageRow
from faultbed.study.scoring.assumptions import check_assumptions
from faultbed.study.scoring.baselines import baseline_scores
from faultbed.study.scoring.checkpoints import Checkpoint, checkpoints_of, truth_at
from faultbed.study.scoring.estimates import estimator_score
from faultbed.study.scoring.facts import FaultFacts
from faultbed.study.scoring.hoppa import hoppa_scores
from faultbed.study.scoring.informed import informed_score
from faultbed.study.scoring.model_scores import CheckpointBatch, score_combined, score_model
from faultbed.study.scoring.plan import ScoringPlan
from faultbed.study.scoring.scores import Row, Score
from faultbed.study.scoring.second_scoring import by_separate_rules
from faultbed.study.scoring.stops import stop_rows

# The first scoring in which the answers of `combined` came from one distribution.
COHERENT = 3
# The first in which it allowed for a fault that testing has missed.
HIDDEN_FAULT = 4

ScoredTables = dict[str, list[Row]]


@quiet
def score_campaigns(
    histories: Sequence[CampaignHistory],
    facts: FaultFacts,
    plan: ScoringPlan,
    coverage: Sequence[CoverageRow] = (),
) -> list[ScoredTables]:
    """Return each campaign's rows of the tables that scoring fills.

    The campaigns are on one program. Only a batch of one can have `coverage`.
    """
    points = [checkpoints_of(history, facts, plan.spec) for history in histories]
    fitted, scored = iter(_fitted_scores(histories, points, plan)), []
    for history, its_points in zip(histories, points, strict=True):
        tables, observer = defaultdict[str, list[Row]](list), history.observer()
        hits: dict[int, list[Row]] = {}
        # In order of time, so that not even an estimator with a memory has seen the future.
        for point in its_points:
            tables[f"{point.prefix}checkpoints"].append(truth_at(history, point))
            if plan.sees == COVERAGE and observer.can_show(COVERAGE):
                hits[point.run] = _hits(observer, point.run)
            if plan.models:
                scores = next(fitted, [])
                scores[-1:-1] = _estimators_scores(plan, observer, point)
                scores += baseline_scores(history, facts, point, coverage)
                scores += _asked_for(history, facts, plan, point.run)
                rows = ({"checkpoint": point.share, **score._asdict()} for score in scores)
                tables[f"{point.prefix}scores"] += rows
        if plan.models:
            tables["assumptions"] = [each._asdict() for each in check_assumptions(history, facts)]
        if hits:
            tables["hits"] = list(itertools.chain(*hits.values()))
        if plan.rules and plan.spec.target:
            goal = Goal(plan.spec.target, plan.spec.confidence)
            tables["stops"] = stop_rows(history, plan.rules, goal)
        scored.append(dict(tables))
    return scored


def _estimators_scores(plan: ScoringPlan, observer: Observer, point: Checkpoint) -> list[Score]:
    return [
        estimator_score(each, observer.seen(point.run, each.sees), point.period)
        for each in plan.estimators
        if observer.can_show(each.sees)
    ]


def _asked_for(
    history: CampaignHistory, facts: FaultFacts, plan: ScoringPlan, run: int
) -> Iterator[Score]:
    """Yield the scores that the study's keys add."""
    if plan.spec.hoppa:
        yield from hoppa_scores(history, facts, run, plan.fitted, plan.spec.hoppa)
    if plan.spec.references:
        yield informed_score(history, facts, run)


def _hits(observer: Observer, run: int) -> list[Row]:
    seen = observer.observations(run, COVERAGE)
    assert seen.hits is not None
    return [
        {"run": run, "hits": hits, "singleton_runs": seen.singleton_runs}
        for hits in seen.hits.tolist()
    ]


def _fitted_scores(
    histories: Sequence[CampaignHistory], points: Sequence[list[Checkpoint]], plan: ScoringPlan
) -> list[list[Score]]:
    """Return the scores of the models, and last of their mixture, at each checkpoint in turn."""
    if not (models := plan.fitted):
        return []
    pairs = list(zip(histories, points, strict=True))
    batch = CheckpointBatch(
        Prefixes.of([history.data(point.run) for history, its in pairs for point in its]),
        campaigns=np.repeat(np.arange(len(points)), list(map(len, points))),
        periods=np.array([point.period for point in itertools.chain(*points)], np.float64),
    )
    fits = [score_model(model, batch) for model in models]
    if plan.version < COHERENT:
        combined = [score for pair in pairs for score in by_separate_rules(*pair, models)]
    else:
        whole = Prefixes.of([history.data(history.campaign.runs) for history in histories])
        combined = score_combined(whole, batch, models, fits, plan.version >= HIDDEN_FAULT)
    return list(map(list, zip(*(fit.scores for fit in fits), combined, strict=True)))

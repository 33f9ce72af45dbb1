"""The fixed benchmark: one study that never changes, and the league that was published for it."""

from collections.abc import Sequence

import pandas as pd

from faultbed.analysis.backtest.combined import COMBINED
from faultbed.examples import EXAMPLES, HOME
from faultbed.results.studies import Benchmark, StudyResult
from faultbed.study.dataset.writer import Supplement
from faultbed.study.design.study_file import Design
from faultbed.study.scoring.scores import RESERVED
from faultbed.support.settings import read_tables

VERSION = 1
FOLDER = HOME / EXAMPLES["benchmark"].file
# The league is published to three places. Another processor may tip a fit or two.
TOLERANCE = 0.005


def benchmark_design(entrants: Sequence[str]) -> Design:
    """Return the benchmark's design, with the entrants added to its models."""
    file = FOLDER / "study.toml"
    return Design(file, {"study.models": [*read_tables(file)["study"]["models"], *entrants]})


def compare_with_published(result: StudyResult) -> Supplement:
    published = pd.read_csv(FOLDER / "league.csv")
    known = {*published["model"], *RESERVED}
    entrants = [name for name in result.league["model"] if name not in known]
    # A model of the user's joins the combined forecast.
    fixed = published[published["model"] != COMBINED].set_index("model")
    gaps = abs(result.league.set_index("model")["error"].reindex(fixed.index) - fixed["error"])
    warnings = []
    if (gaps > TOLERANCE).any() or result.record.failed:
        warnings.append(
            "The benchmark's own models do not score here as in the published league, so do not "
            "compare these figures with those from other machines. The comparisons within this "
            "run still hold."
        )
    benchmark = Benchmark(version=VERSION, entrants=entrants, warnings=warnings)
    return Supplement("benchmark", benchmark, {"published_league": published})

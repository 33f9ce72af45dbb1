import math

import pandas as pd
import pytest

from faultbed.study.summaries.errors import judge_scores
from faultbed.study.summaries.league import league

# Against a true intensity of 1. jm is exact when it answers, which is seldom.
ESTIMATES = {
    "jm": [("ok", 1), ("exhausted", 0), ("exhausted", 0), ("exhausted", 0), ("failed", math.nan)],
    "chao": [("ok", 1), ("ok", 0.01), ("ok", 0.01), ("ok", 0), ("ok", 0)],
    "musa": [("ok", 0.1), ("ok", 10), ("ok", 0.1), ("no_growth", 10), ("ok", 1)],
}


def test_a_model_gains_nothing_by_giving_no_estimate():
    rows = [
        {"campaign": n, "checkpoint": 1.0, "model": model, "status": status, "intensity": value}
        for model, estimates in ESTIMATES.items()
        for n, (status, value) in enumerate(estimates)
    ]
    unused = ["intensity_low", "intensity_high", "remaining", "remaining_low", "remaining_high"]
    campaigns = pd.DataFrame({"campaign": range(5)})
    tables = {
        "scores": pd.DataFrame(rows).assign(**dict.fromkeys(unused, math.nan)),
        "checkpoints": campaigns.assign(
            checkpoint=1.0, true_intensity=1.0, true_field_intensity=1.0, true_remaining=1
        ),
        "campaigns": campaigns.assign(status="ok", failures=9, program=1, replication=range(5)),
    }
    table = league(judge_scores(tables), [])
    assert table["model"].tolist() == ["musa", "chao", "jm"]
    assert table["typical_error"].tolist() == pytest.approx([1, 2, math.inf])
    assert table["error"].tolist() == pytest.approx([0.8, 4 / 3, 0])
    assert table["no_estimate"].tolist() == pytest.approx([0, 0.4, 0.8])

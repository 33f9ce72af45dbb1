"""A league with no winner says whether the models or the truth are the reason."""

import pytest

import faultbed
from faultbed.report import describe

STUDY = {
    "program": {"statements": 20},
    "faults": {"count": 2, "kind": "trap"},
    "testing": {"runs": 3},
    "truth": {"inputs": 500},
    "study": {"programs": 1, "replications": 2, "models": ["musa"], "checkpoints": [1.0]},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "verdict"),
    [
        ({"faults.exposure": 1e-7}, "No model gave an MTTF at any checkpoint"),
        ({"faults.exposure": 1, "testing.runs": 500}, "No run could fail any more"),
        (
            {"faults.exposure": 1, "testing.runs": 1, "debugger.unchanged": 1},
            "No model gave an MTTF, and scores.csv has their statuses. The baseline",
        ),
    ],
    ids=["no failures", "no faults left", "too few failures"],
)
def test_a_study_with_no_best_model(tmp_path, overrides, verdict):
    result = faultbed.run_study(STUDY, tmp_path, overrides=overrides, workers=1)
    assert describe(result).answer.startswith(verdict)

import json
import math
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import faultbed as api
from faultbed.study.dataset.manifest import _first_difference
from faultbed.study.execution.user_code import digest
from faultbed.support.progress import SILENT
from faultbed.support.settings import to_toml_file
from tests.helpers import contents, faultbed
from tests.study.helpers import cluster, quick_study

DATA = api.FailureData.from_times([1, 5, 20], end=40)
MINE = """
from __future__ import annotations
import dataclasses
import faultbed
import neighbour

@dataclasses.dataclass
class Rule:
    factor: float
    def __call__(self, data):
        print("thinking")
        if data.end == 12:
            raise ValueError("too <b>early</b>")
        return {"mttf": neighbour.mean_gap(data) * self.factor}

model = faultbed.estimator("mine", Rule(2.0))
"""


def mean_gap(data):
    gap = data.end / data.failures
    return {"mttf": gap, "mttf_low": gap, "mttf_high": 4 * gap, "further_failures": data.failures}


def test_an_estimator_is_scored_on_the_past_alone(tmp_path):
    seen = []

    def spoiler(data):
        seen.append((data.end, data.times.tolist(), data.later, data.times.base))
        data.times[:] = 0

    models = [api.estimator("spoiler", spoiler), api.estimator("mean-gap", mean_gap)]
    result = api.run_study(quick_study(), tmp_path, models=models, workers=1)
    points = result.checkpoints.astype(float)
    for (end, times, later, whole), point in zip(seen, points.itertuples(), strict=True):
        past = result.failures.query(f"campaign == {point.campaign} and run <= {point.run}")
        assert (end, times, later, whole) == (point.run, past["run"].tolist(), None, None)
    ratios = points["run"] / points["failures"] * points["true_intensity"]
    forecasts = (points["true_further_failures"] + 1) / (points["failures"] + 1)
    row = result.league.set_index("model").loc["mean-gap"]
    assert row["bias"] == pytest.approx(np.log10(ratios).mean(), abs=1e-5)
    assert row["coverage"] == pytest.approx(ratios.between(0.25, 1).mean())
    assert row["forecast_error"] == pytest.approx(abs(np.log10(forecasts)).mean())
    assert result.league.set_index("model")["no_estimate"]["spoiler"] == 1


@pytest.mark.slow
def test_one_that_estimates_only_the_faults_left_is_not_ranked_by_the_mttf(tmp_path):
    model = api.estimator("ten", lambda data: {"remaining": 10})
    result = api.run_study(quick_study(), tmp_path, models=[model], workers=1)
    row = result.league.set_index("model").loc["ten"]
    assert row[["typical_error", "no_estimate"]].isna().all()
    assert row["remaining_bias"] == (10 - result.checkpoints["true_remaining"]).quantile(
        0.5, "lower"
    )
    assert result.comparisons.empty


@pytest.mark.parametrize(
    ("answer", "problem"),
    [
        (12.5, "it returned float, and not a mapping"),
        ({"MTTF": 3}, "the key MTTF is unknown"),
        ({"mttf": -3}, "mttf must not be negative"),
        ({"mttf": 0}, "mttf must be above 0"),
        ({"mttf": "3"}, "mttf must be one number, not str"),
        ({"remaining": np.ones(2)}, "remaining must be one number"),
        ({"mttf": 3, "mttf_low": 5, "mttf_high": 4}, "mttf_low, 5, is above"),
    ],
)
def test_a_wrong_answer_is_no_estimate(answer, problem):
    given = api.estimator("e", lambda data: answer).ask(DATA)
    assert (given.failed, given.mttf.value) == (True, None)
    assert problem in given.problem


def test_answers_in_other_forms():
    answer = {"mttf": np.array([[2.5]]), "remaining": math.nan, "further_failures": lambda t: t / 2}
    fixed = api.estimator("e", lambda data: {"further_failures": 3})
    assert fixed.ask(DATA, period=40).further_failures.value == 3
    assert "give a function of the period" in fixed.ask(DATA, period=10).problem
    given = api.estimator("e", lambda data: answer | {"mttf_hi": 3}).ask(DATA, period=10)
    assert [each.value for each in given[:3]] == [2.5, None, 5]
    assert (given.failed, "Did you mean mttf_high" in given.problem) == (False, True)
    assert api.estimator("e", lambda data: sys.exit(3)).ask(DATA).failed


@pytest.mark.parametrize(
    "listener", [{}, pytest.param({"progress": SILENT}, marks=pytest.mark.slow)]
)
def test_its_first_error_is_shown_in_python_too(tmp_path, listener):
    model = api.estimator("broken", lambda data: {}["key"])
    with pytest.warns(api.FaultbedWarning, match="broken failed.* 36 checkpoints.*KeyError: 'key'"):
        result = api.run_study(quick_study(), tmp_path, models=[model], workers=1, **listener)
    assert result.summary["failed"] == 0


def scaled_by(weights):
    return api.estimator("net", lambda data: {"mttf": data.end * weights["w"].sum()})


@pytest.mark.slow
def test_a_changed_estimator_is_not_taken_for_the_finished_one(tmp_path):
    for _ in range(2):
        api.run_study(quick_study(), tmp_path, models=[scaled_by({"w": np.ones(3)})], workers=1)
    with pytest.raises(api.InputError, match="the estimator net has changed"):
        api.run_study(quick_study(), tmp_path, models=[scaled_by({"w": np.arange(3.0)})])
    one, two = (
        api.estimator("e", f) for f in (lambda data: data.end * 2, lambda data: data.end * 3)
    )
    assert digest(one) != digest(two)


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ([mean_gap], r"faultbed\.estimator"),
        ([api.estimator("recent-rate", mean_gap)], "is taken"),
        ([api.estimator("twin", mean_gap), api.estimator("twin", mean_gap)], "two have the name"),
    ],
)
def test_a_model_that_cannot_be_scored_is_refused(tmp_path, models, message):
    with pytest.raises(api.InputError, match=message):
        api.run_study(quick_study(), tmp_path, models=models)


@pytest.mark.slow
def test_from_a_file_and_a_notebook_on_workers_and_on_dask(tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "mine.py").write_text(MINE)
    (home / "neighbour.py").write_text("def mean_gap(data):\n    return data.end / data.failures\n")
    (file := home / "s.toml").write_text(to_toml_file(quick_study(models=["mine.py:model"])))
    cell = {"__name__": "__main__"}
    exec("import math\ndef rule(data):\n    return {'mttf': math.sqrt(data.end)}", cell)
    notebook = [api.estimator("notebook", cell["rule"])]
    done = faultbed("study", file, "--out", tmp_path / "here", "--workers=2", "--json", cold=True)
    (warning,) = json.loads(done.stdout)["warnings"]
    assert warning.endswith("checkpoint 0.1: ValueError: too <b>early</b> (line 13, in __call__)")
    assert b"<b>early" not in contents(tmp_path / "here")["report.html"]
    faultbed("verify", tmp_path / "here", "--trust", "--workers=1", cold=True)
    api.run_study(quick_study(), tmp_path / "cell", models=notebook, workers=2)
    assert set(api.verify(tmp_path / "cell", models=notebook, workers=1).values()) == {"ok"}
    with cluster(tmp_path) as (address, _):
        faultbed("study", file, "--out", tmp_path / "there", "--scheduler", address, cold=True)
        api.run_study(quick_study(), tmp_path / "cell-there", models=notebook, scheduler=address)
    for one, other in (("here", "there"), ("cell", "cell-there")):
        assert contents(tmp_path / one)["scores.csv"] == contents(tmp_path / other)["scores.csv"]
    assert set(
        api.load(tmp_path / "cell").tables["scores"].query("model == 'notebook'").status
    ) == {"ok"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("support/version.py", '__version__ = "9.9"', "it has faultbed 9.9"),
        ("study/design/cells.py", "# changed", "it has faultbed 0"),
        ("study/execution/cluster.py", "raise ImportError", "an older version"),
    ],
)
def test_a_dask_worker_with_another_faultbed_is_refused(tmp_path, file, text, message):
    other = shutil.copytree(Path(api.__file__).parent, tmp_path / "other" / "faultbed")
    (other / file).write_text((other / file).read_text() + text)
    refusal = pytest.raises(api.FaultbedError, match=f"{message}.*install the same one")
    with cluster(tmp_path, PYTHONPATH=str(other.parent)) as (address, _), refusal:
        api.run_study(quick_study(), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out" / "campaigns.csv").exists()


def test_a_change_late_in_a_long_file_is_named_and_not_quoted():
    old, new = ({"model_files": {"mine.py": "import math\n" * 20 + end}} for end in "12")
    assert _first_difference(old, new) == "model_files.mine.py has changed"

import json

import numpy as np
import pytest

import faultbed as api
from faultbed.results.exports import histories
from faultbed.study.design.study_file import Design
from faultbed.support.settings import to_toml_file
from tests.helpers import contents, faultbed
from tests.study.helpers import quick_study

STUDY = quick_study(programs=10, replications=4, checkpoints=[0.5, 1.0], models=["musa"])
STUDY["study"]["cases"] = {"few": {"subject.sample": 15}, "many": {"subject.sample": 90}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("study") / "out"
    out.with_name("s.toml").write_text(to_toml_file(STUDY))
    api.run_study(STUDY, out, workers=1)
    return out


def test_a_campaign_is_closest_to_itself_in_any_unit_of_time(folder):
    own = dict(histories(api.load(folder)))[50]
    in_hours = api.FailureData.from_times(own.times / 7, end=own.end / 7)
    result = api.run_study(STUDY, folder, like=in_hours)
    kept = result.tables["like_histories"]
    assert kept.iloc[0][["campaign", "checkpoint", "distance"]].tolist() == [50, 1, 0]
    assert (set(kept["cell"]), kept["campaign"].is_unique) == ({2}, True)
    rows = kept.merge(result.tables["scores"].query("model == 'recent-rate'"))
    rows = rows.merge(result.checkpoints)
    league = result.tables["like_league"].set_index("model")
    expected = np.log10(rows["true_intensity"] / rows["intensity"]).mean()
    assert league["bias"]["recent-rate"] == pytest.approx(expected)
    files = contents(folder)
    faultbed("report", folder)
    assert contents(folder) == files


@pytest.mark.slow
def test_counts_are_compared_in_their_own_intervals(folder):
    own = dict(histories(api.load(folder)))[50]
    ends = [6, 30, 36, 60, 90, 102, 120]
    counts = np.diff(np.searchsorted(own.times, ends, "right"), prepend=0)
    result = api.run_study(STUDY, folder, like=api.FailureData.from_counts(counts, ends))
    assert result.tables["like_histories"].iloc[0][["campaign", "distance"]].tolist() == [50, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (np.geomspace(1, 100, 3000), "the number of failures"),
        (np.sqrt(np.arange(1, 61)) ** 0.5, "the shape of the curve"),
    ],
    ids=["far more", "getting worse"],
)
def test_it_says_when_none_is_close(folder, tmp_path, times, cause):
    (data := tmp_path / "<i>.csv").write_text("failure_time\n" + "\n".join(map(str, times)))
    done = faultbed("study", folder.with_name("s.toml"), "--like", data, "--out", folder, "--json")
    summary = json.loads(done.stdout)
    assert (summary["like"]["close"], summary["like"]["is_close"]) == (0, False)
    (warning,) = (each for each in summary["warnings"] if "close" in each)
    assert warning.startswith("None of the histories is close to <i>.csv")
    assert cause in warning
    assert api.load(folder).tables["like_league"].empty
    assert b"<i>.csv" not in contents(folder)["report.html"]


def test_bad_data_is_refused_before_the_study_runs(tmp_path):
    with pytest.raises(api.InputError, match="needs 5"):
        api.run_study(STUDY, tmp_path / "out", like=api.FailureData.from_times([1, 2]))
    with pytest.raises(api.InputError, match=r"study\.models has none"):
        api.run_study(quick_study(), tmp_path / "out", like=api.FailureData.from_gaps([1] * 9))
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("generated", [True, False], ids=["generated", "own matrix"])
def test_the_advice_on_bursts_is_one_that_a_matrix_study_can_take(tmp_path, generated):
    tables = quick_study(programs=1, models=["musa"], checkpoints=[1.0])
    tables |= {"testing": {"runs": 2000}, "debugger": {"unchanged": 1.0}}
    if generated:
        del tables["subject"]
        tables |= {"program": {"statements": 30}, "graph": {"inputs": 2000}}
        tables["faults"] = {"count": 5, "exposure": 0.05}
    steady = api.run_study(tables, tmp_path, workers=1).campaigns["failures"][0]
    in_bursts = np.ceil(np.arange(1, steady + 1) / steady * 10)
    data = api.FailureData.from_times(in_bursts - 0.25, end=10)
    (warning,) = api.run_study(tables, tmp_path, like=data).record.like.warnings
    assert "its bursts: try a [calendar] with stay = 0" in warning
    assert "testing.burst" not in warning
    Design(tables | {"calendar": {"stay": 0}})
    with pytest.raises(api.InputError, match=r"testing\.burst"):
        Design(tables, {"testing.burst": 5})


@pytest.mark.slow
def test_the_advice_names_no_setting_of_generated_faults_for_a_subject(folder):
    data = api.FailureData.from_times(np.geomspace(1, 100, 3000))
    (warning,) = api.run_study(STUDY, folder, like=data).record.like.warnings
    assert "the number of failures" in warning
    assert "faults.count" not in warning

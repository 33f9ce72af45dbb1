import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import faultbed as api
from faultbed.study.design.study_file import Design
from tests.study.helpers import quick_study

DRAW = {
    "faults.count": {"distribution": "loguniform", "low": 20, "high": 200},
    "debugger": {"unchanged": {"distribution": "uniform", "low": 0, "high": 1}},
    "faults.exposure": {"distribution": "lognormal", "median": 1e-4, "sigma": 1},
    "program.depth": {"distribution": "uniform", "low": 1, "high": 4},
    "testing.strategy": ["random", "partition"],
}


def levels_of(design):
    return pd.DataFrame([cell.levels for cell in design.cells])


def test_each_range_is_filled_evenly():
    design = Design({"study": {"samples": 200, "draw": DRAW}})
    levels = levels_of(design)
    # Random draws would be about ten times as far from their distributions.
    assert stats.kstest(levels["debugger.unchanged"], "uniform").statistic <= 1.01 / 200
    assert stats.kstest(np.log(levels["faults.exposure"] / 1e-4), "norm").statistic <= 1.1 / 200
    assert stats.kstest(levels["faults.count"], stats.loguniform(20, 200).cdf).statistic < 0.025
    assert levels["program.depth"].value_counts().to_dict() == dict.fromkeys(range(1, 5), 50)
    assert levels["testing.strategy"].value_counts().tolist() == [100, 100]
    assert abs(levels[["faults.count", "debugger.unchanged"]].corr("spearman").iloc[0, 1]) < 0.15
    assert [cell.experiment.faults.count for cell in design.cells] == levels[
        "faults.count"
    ].tolist()


def test_the_seed_decides_the_draws():
    one, same, other = (Design({"seed": n, "study": {"draw": DRAW}}) for n in (1, 1, 2))
    assert levels_of(one).equals(levels_of(same))
    assert not levels_of(one).equals(levels_of(other))


def test_each_sample_has_its_own_programs_which_its_cells_share():
    study = {"samples": 3, "programs": 2, "replications": 2, "vary": {"debugger.delay": [0, 9]}}
    series = list(Design({"study": study}).series())
    rows = pd.DataFrame([each.labels for each in series])
    assert sorted(each.campaign(n) for each in series for n in (1, 2)) == list(range(1, 25))
    assert rows.groupby("program_seed")["sample"].nunique().tolist() == [1] * 6
    assert rows.groupby("program")["cell"].nunique().tolist() == [2] * 6


def test_samples_on_one_given_program_are_tested_apart(tmp_path):
    tables = quick_study(programs=1, samples=4, draw={"testing.runs": [50, 100]})
    del tables["subject"]["sample"]
    campaigns = api.run_study(tables, tmp_path, workers=1).campaigns
    assert (campaigns["program"].nunique(), campaigns["testing_seed"].nunique()) == (1, 12)
    assert campaigns["runs"].tolist() == campaigns["testing.runs"].tolist()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        ({"faults.count": 5}, "faults.count needs a list of choices"),
        ({"faults.count": []}, "faults.count needs a list of choices"),
        ({"faults.count": {"low": 1, "high": 5}}, "distribution: this key is required"),
        ({"faults.count": {"distribution": "uniform", "low": 5}}, "uniform takes low and high"),
        ({"faults.count": {"distribution": "uniform", "low": 9, "high": 5}}, "9 is not below"),
        ({"faults.count": {"distribution": "loguniform", "low": 0, "high": 5}}, "above 0"),
        ({"faults.count": {"distribution": "uniform", "low": 1.5, "high": 5}}, "whole number"),
        ({"faults.count": {"distribution": "uniform", "low": 1, "high": 900}}, "in the cell with"),
        ({"faults.cont": [1, 2]}, "Did you mean count"),
        ({"study.programs": [1, 2]}, "cannot be varied"),
        ({"debugger.delay": [1, 2]}, "is also in study.vary"),
    ],
)
def test_a_bad_draw_is_refused_at_once(draw, message):
    with pytest.raises(api.InputError, match=message):
        Design({"study": {"draw": draw, "vary": {"debugger.delay": [0]}}})


def test_a_sample_of_a_matrix_has_only_its_own_faults():
    tables = quick_study()
    whole = api.measure_matrix({"subject": tables["subject"] | {"sample": 400}}).matrix
    one, other = (api.measure_matrix(tables | {"seed": seed}).matrix for seed in (1, 2))
    assert one["fault"].nunique() == 30
    assert set(one["fault"]) != set(other["fault"])
    assert one.equals(whole[whole["fault"].isin(one["fault"])].reset_index(drop=True))
    with pytest.raises(api.InputError, match="has only 400 faults"):
        api.measure_matrix({"subject": tables["subject"] | {"sample": 401}})


def test_the_manifest_has_the_faults_of_every_sample_of_a_matrix(tmp_path):
    result = api.run_study(quick_study(programs=3, replications=1), tmp_path, workers=1)
    (program,) = json.loads((tmp_path / "manifest.json").read_text())["programs"]
    used = sorted(set(result.tables["faults"]["fault"]))
    assert len(used) > 30
    assert [fault["fault"] for fault in program["faults"]] == used

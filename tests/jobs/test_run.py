import pytest
from pandas.testing import assert_frame_equal

import faultbed
from faultbed.results.storage import result_files
from tests.helpers import SMALL

TABLES = ("failures.csv", "graph.csv", "predictions.csv")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_workers_and_language_change_nothing(seed):
    one, two, python = (
        faultbed.run(
            faultbed.Experiment.load(SMALL, {"seed": seed, "program.language": language}),
            workers=workers,
        )
        for language, workers in (("c", 1), ("c", 2), ("python", 2))
    )
    for other in (two, python):
        assert all(result_files(one)[name] == result_files(other)[name] for name in TABLES)
        assert_frame_equal(one.faults.drop(columns="line"), other.faults.drop(columns="line"))


def test_the_tables_agree_with_each_other(small_run):
    log, faults, campaign = small_run.failures, small_run.faults, small_run.campaign
    change = log["repair"].map({"removed": -1, "introduced": 1}).fillna(0)
    assert list(log["faults_remaining"]) == list(12 + change.cumsum())
    assert campaign.faults_remaining == faults["removed_run"].isna().sum()
    assert faults["failures_in_testing"].sum() == len(log) == campaign.failures
    assert small_run.order == tuple(faults.sort_values("found_run")["fault"][:4])
    assert campaign.failure_probability == log["failure_probability"].iloc[-1]


def test_predictions_use_only_the_past(small_run):
    row = small_run.predictions.query("model == 'gde' and failures == 6").iloc[0]
    past = faultbed.FailureData.from_times(small_run.failures["run"][:6])
    assert row["intensity"] == faultbed.fit(past, "gde").intensity
    assert row["true_failure_probability"] == small_run.failures["failure_probability"][5]


@pytest.mark.parametrize(
    "faults", [{"count": 0}, {"count": 2, "exposure": 1e-12}, {"count": 1, "exposure": 1}]
)
def test_campaigns_with_next_to_no_failures_still_report(faults, tmp_path):
    result = faultbed.run(SMALL | {"faults": faults, "debugger": {"removed": 1}})
    faultbed.save(result, tmp_path)
    assert {fit.status for fit in faultbed.load(tmp_path).fits.values()} == {"not_applicable"}
    assert len(result.graph.gold) == 2 ** len(result.failures)

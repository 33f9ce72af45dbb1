"""Hoppa's experiment and her predictor in a study."""

import numpy as np
import pytest

import faultbed
from faultbed.api import report_page
from faultbed.report import describe
from tests.study.helpers import quick_study

# No two of these faults fail the same test, and each is half the size of the one before.
SIZES, TESTS = [128, 64, 32, 16, 8, 4, 2, 1], 512


def halving(folder, method, **study):
    failing = np.repeat(np.arange(len(SIZES)), SIZES)
    fails = np.zeros((TESTS, len(SIZES)), int)
    fails[np.arange(len(failing)), failing] = 1
    np.savetxt(folder / "m.csv", fails, "%d", ",")
    return {
        "subject": {"folder": str(folder), "matrix": "m.csv"},
        "testing": {"runs": 100},
        "debugger": {"unchanged": 0.0, "removed": 1.0},
        "study": {"method": method, "replications": 4, "checkpoints": [1.0]} | study,
    }


@pytest.mark.parametrize("method", ["matrix", pytest.param("live", marks=pytest.mark.slow)])
def test_her_predictor_fits_the_last_sizes_and_counts_its_runs(tmp_path, method):
    hoppa = {"window": 3, "inputs_ratio": 1000}
    tables = halving(tmp_path, method, models=["gde"], hoppa=hoppa)
    result = faultbed.run_study(tables, tmp_path / "out", workers=1)
    scores = result.tables["scores"].set_index(["model", "campaign"])
    truths = result.checkpoints.set_index("campaign")["true_intensity"]
    for campaign, faults in result.faults.groupby("campaign"):
        sizes = np.sort(faults.dropna(subset="removed_run")["size"].to_numpy(float))
        mttfs = 1 / np.cumsum(sizes)[:3][::-1]
        expected = faultbed.fit(faultbed.FailureData.from_times(np.cumsum(mttfs)), "gde")
        hers, more = scores.loc["hoppa:gde", campaign], scores.loc["more-testing", campaign]
        # The smallest stage has about 200 failures, and the prediction magnifies their error.
        assert hers["intensity"] == pytest.approx(expected.intensity, rel=0.35)
        # The surrogate, the first version, each repair alone, and the stages that are neither.
        stages = min(3, len(sizes) - 2)
        assert hers["extra_runs"] == more["extra_runs"] == (2 + len(sizes) + stages) * 100_000
        error = np.sqrt(truths[campaign] / more["extra_runs"])
        assert more["intensity"] == pytest.approx(truths[campaign], abs=4.5 * error + 1e-6)
    assert set(result.tables["hoppa_comparisons"]["other"]) == {"gde", "more-testing"}
    assert "hoppa:gde" not in {*result.comparisons["model"], *result.comparisons["other"]}
    assert "more-testing" not in describe(result).answer


def test_her_predictor_leaves_the_other_scores_alone_and_sees_no_future(tmp_path):
    def scores(name, runs, **study):
        tables = halving(tmp_path, "matrix", models=["gde"], **study)
        tables["testing"]["runs"] = runs
        table = faultbed.run_study(tables, tmp_path / name, workers=1).tables["scores"]
        return table.set_index(["model", "campaign"])["intensity"].sort_index()

    plain, hers = scores("plain", 100), scores("hers", 100, hoppa=True)
    assert hers[plain.index].equals(plain)
    assert scores("longer", 200, hoppa=True, checkpoints=[0.5])["hoppa:gde"].equals(
        hers["hoppa:gde"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("checkpoints", [[0.01], [0.005, 0.01, 1.0]])
def test_her_cost_and_her_comparisons_leave_out_the_times_before_she_can_run(tmp_path, checkpoints):
    tables = halving(tmp_path, "matrix", models=["gde"], hoppa=True, checkpoints=checkpoints)
    result = faultbed.run_study(tables, tmp_path / "out", workers=1)
    late = result.tables["scores"].query("model == 'hoppa:gde' and checkpoint == 1")
    cost = result.league.set_index("model")["extra_runs"]["hoppa:gde"]
    assert cost == (late["extra_runs"].median() if len(late) else 0)
    assert result.tables["hoppa_comparisons"].empty == late.empty


@pytest.mark.slow
def test_a_studys_graph_is_that_of_run_and_paths(tmp_path):
    tables = {
        "program": {"statements": 80},
        "faults": {"count": 9, "exposure": {"low": 3e-3, "high": 0.2}},
        "testing": {"runs": 2000},
        "graph": {"faults": 6, "inputs": 5000},
    }
    study = {"programs": 2, "replications": 2, "models": ["gde"], "graph": True, "windows": [3]}
    result = faultbed.run_study(tables | {"study": study}, tmp_path / "out")
    assert result.tables["graphs"]["campaign"].tolist() == [1, 3]
    seeds = result.campaigns.set_index("campaign").loc[3]
    again = {"seed": int(seeds["program_seed"]), "testing.seed": int(seeds["testing_seed"])}
    run = faultbed.run(faultbed.Experiment.load(tables, again))
    ours = result.tables["graph_scores"].query("campaign == 3")
    assert ours.groupby(["oracle", "window"]).ngroups == 4
    for (oracle, window), rows in ours.groupby(["oracle", "window"]):
        options = {"oracles": f"{oracle}/gold", "window": int(window) or None}
        paths = faultbed.analyse_paths(
            run, models=["gde"], paths=rows["path"].unique().tolist(), **options
        )
        expected = paths.tables["predictions"]["log10_ratio"]
        assert rows["log10_ratio"].tolist() == pytest.approx(expected.tolist(), 1e-5, nan_ok=True)
    assert set(faultbed.verify(tmp_path / "out").values()) == {"ok"}


@pytest.mark.slow
def test_an_effect_on_graphs_is_a_paired_change_with_an_interval_over_programs(tmp_path):
    tables = quick_study(models=["gde"], replications=1, graph=True, hoppa=True)
    result = faultbed.run_study(tables | {"graph": {"faults": 7}}, tmp_path / "out", workers=1)
    rows = result.tables["graph_scores"].query("path == 'largest-first' and oracle == 'gold'")
    errors = abs(rows.pivot_table("log10_ratio", ["campaign", "stage"], "window"))
    changes = (errors[3] - errors[0]).dropna().drop(3, level="stage")
    effects = result.tables["graph_effects"].set_index(["path", "oracle", "window"])
    effect = effects.loc["largest-first", "gold", 3]
    assert effect["error_by_window"] == pytest.approx(changes.mean())
    margin = changes.groupby("campaign").mean().sem() * 3.182446  # Student's, for four programs.
    assert effect["error_by_window_margin"] == pytest.approx(margin)
    page = report_page(faultbed.load(tmp_path / "out"), 1)
    assert "Order, oracle and window" in page
    assert "more-testing" in page


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"graph": True}, "study.graph: it needs a model"),
        ({"hoppa": True}, "study.hoppa: it needs a model"),
        ({"windows": [4]}, "study.windows: it goes with study.graph"),
        ({"graph": True, "windows": [1]}, "study.windows"),
        ({"graph": True, "vary": {"graph.paths": [["found"], ["mixed"]]}}, "the same ones"),
        ({"graph": True, "cases": {"a": {"graph.paths": ["3,1,2"]}}}, "paths by name"),
        ({"hoppa": {"window": 1}}, "study.hoppa.window"),
        ({"vary": {"graph.faults": [3, 4]}}, "no effect without study.graph"),
    ],
)
def test_a_mistake_is_refused_by_name(tmp_path, study, message):
    with pytest.raises(faultbed.InputError, match=message):
        faultbed.run_study(quick_study(**study), tmp_path / "out")

import json
import math
import os
import resource
import signal
import subprocess

import pandas as pd
import pytest

import faultbed as api
from faultbed.results.exports import histories, in_layout
from faultbed.study.design.study_file import Design
from tests.helpers import FAULTBED, contents, faultbed, processes_in, wait_until
from tests.study.helpers import cluster, same_tables, saved

STUDY = """
[program]
statements = 60
[faults]
exposure = { low = 1e-3, high = 0.05 }
severity = { "=grave<b>" = 0.5, "*/ mild" = 0.5 }
[testing]
runs = 1500
[truth]
inputs = 300
[study]
title = "<script>"
programs = 2
replications = 15
models = ["gde", "musa"]
checkpoints = [0.5, 1.0]
vary = { faults.count = [10, 20] }
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(STUDY)
    return path


@pytest.fixture(scope="module")
def folder(file):
    api.run_study(file, file.parent / "out", workers=1)
    return file.parent / "out"


def test_the_data_set(folder):
    tables, files = api.load(folder).tables, contents(folder)
    campaigns = tables["campaigns"]
    assert list(campaigns["campaign"]) == list(range(1, 61))
    assert campaigns.groupby("cell")["testing_seed"].agg(tuple).nunique() == 1
    assert campaigns["testing_seed"].nunique() == 30
    assert not {"fault", "failure_probability"} & set(tables["failures"])
    for name in ("campaigns", "failures", "faults", "scores"):
        parquet = pd.read_parquet(folder / f"{name}.parquet")
        same_types = parquet.mask(parquet.isna()).astype(tables[name].dtypes)
        pd.testing.assert_frame_equal(same_types, tables[name])
        assert all(f"`{column}`".encode() in files["DATACARD.md"] for column in parquet)
    assert b",'=grave<b>" in files["failures.csv"]
    assert b"<script" not in files["report.html"]
    faultbed("report", folder)
    assert contents(folder) == files


def test_run_repeats_any_campaign_and_its_scores_are_fits_to_the_past(file, folder):
    tables = api.load(folder).tables
    row = tables["campaigns"].iloc[-1]
    changes = {
        "seed": int(row["program_seed"]),
        "testing.seed": int(row["testing_seed"]),
        "faults.count": 20,
        "graph.inputs": 10,
    }
    runs = api.run(api.Experiment.load(file, changes)).failures["run"]
    assert list(runs) == list(tables["failures"].query("campaign == 60")["run"])
    score = (
        tables["scores"].query("campaign == 60 and checkpoint == 0.5 and model == 'gde'").iloc[0]
    )
    fitted = api.assess(api.FailureData.from_times(runs[runs <= 750], end=750), "gde").models[0]
    assert score["intensity"] == pytest.approx(fitted["intensity"], rel=1e-5)
    assert (score["intensity_low"], score["intensity_high"]) == pytest.approx(
        fitted["intervals"]["intensity"], rel=3e-3
    )
    both = (
        tables["scores"]
        .query("model == 'gde'")
        .merge(tables["checkpoints"])
        .query("true_intensity > 0")
    )
    league = tables["league"].set_index("model")
    assert league["bias"]["gde"] == pytest.approx(
        (both["true_intensity"] / both["intensity"]).map(math.log10).clip(-3, 3).mean()
    )


@pytest.mark.slow
def test_killed_refused_and_resumed_on_two_workers(file, folder, tmp_path):
    out, scratch = tmp_path / "out", tmp_path / "scratch"
    scratch.mkdir()
    command = [*FAULTBED, "study", file, "--out", out, "--workers", "2"]
    with subprocess.Popen(
        command, stderr=subprocess.DEVNULL, env=os.environ | {"TMPDIR": str(scratch)}
    ) as process:
        wait_until(lambda: saved(out))
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(api.InputError, match="being written by another"):
            api.run_study(file, out)
        process.kill()
    wait_until(lambda: not processes_in(scratch), seconds=10)
    with pytest.raises(api.InputError, match=r"testing\.runs was 1500, and is now 9"):
        api.run_study(file, out, overrides={"testing.runs": 9})
    assert "Carrying on" in faultbed("study", file, "--out", out, "--workers", 2, cold=True).stderr
    assert same_tables(out, folder)
    assert "progress.sqlite" not in contents(out)


@pytest.mark.slow
def test_a_full_disk_loses_nothing(file, folder, tmp_path):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))

    done = subprocess.run(
        [*FAULTBED, "study", file, "--out", tmp_path, "--workers", "1"],
        preexec_fn=small_files,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "the same command carries on" in done.stderr) == (1, True)
    assert 0 < saved(tmp_path) < 60
    api.run_study(file, tmp_path, workers=1)
    assert same_tables(tmp_path, folder)


@pytest.mark.slow
def test_dask_with_a_worker_killed(file, folder, tmp_path):
    with cluster(tmp_path) as (address, workers):
        command = [*FAULTBED, "study", file, "--out", tmp_path / "out", "--scheduler", address]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as study:
            try:
                wait_until(lambda: saved(tmp_path / "out") >= 10)
                workers[0].kill()
                assert study.wait(120) == 0
            finally:
                study.kill()
    assert same_tables(tmp_path / "out", folder)


@pytest.mark.slow
def test_a_failed_campaign_is_recorded_and_the_rest_go_on(tmp_path):
    (tmp_path / "s.toml").write_text(
        "[testing]\nruns = 300\n[study]\nreplications = 2\n[study.cases]\ngood = {}\nbad = { "
        "faults.per_function = { f99 = 1 } }"
    )
    done = faultbed(
        "study", tmp_path / "s.toml", "--out", tmp_path / "out", "--workers", 1, status=1
    )
    assert "2 of 4 campaigns failed" in done.stderr
    assert list(pd.read_csv(tmp_path / "out" / "campaigns.csv")["status"]) == [
        "ok",
        "ok",
        "failed",
        "failed",
    ]


@pytest.mark.slow
def test_verify_with_a_model_of_ones_own(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import faultbed\nm = faultbed.nhpp_model('mine', lambda t, c: t / (t + c), {'c': (1, "
        "1e6)})"
    )
    (tmp_path / "s.toml").write_text(
        "[program]\nstatements = 80\n[testing]\nruns = 3000\n[study]\nreplications = 2\nmodels = "
        '["mine.py:m"]'
    )
    assert "mine" in set(
        api.run_study(tmp_path / "s.toml", tmp_path / "out", workers=1).tables["league"]["model"]
    )
    (tmp_path / "mine.py").unlink()
    (tmp_path / "out" / "faults.csv").write_text("tampered")
    with pytest.raises(api.InputError, match=r"(?s)the Python of mine\.py:m.*--trust"):
        api.verify(tmp_path / "out")
    verdicts = api.verify(tmp_path / "out", trust=True, workers=1)
    wrong = {name for name, verdict in verdicts.items() if verdict != "ok"}
    assert wrong == {"faults.csv"}
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text())
    manifest["spec"]["seed"] = 2
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert (
        api.verify(tmp_path / "manifest.json", trust=True, workers=1)["failures.csv"]
        == "comes out differently now"
    )


@pytest.mark.parametrize("layout", ["sfrat", "pysrat"])
def test_exports_read_back(folder, layout):
    data = dict(histories(api.load(folder)))[60]
    timed, counted = (
        api.read_failures(in_layout(data, layout, intervals)) for intervals in (None, 10)
    )
    assert list(timed.times) == list(data.times)
    assert (counted.failures, counted.end, len(counted.intervals.counts)) == (
        data.failures,
        1500,
        10,
    )
    assert layout == "sfrat" or timed.end == 1500


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"vary": {"faults.cont": [1]}}, "Did you mean count"),
        ({"vary": {"faults.count": [5, 9000]}}, "in the cell with faults.count = 9000"),
        ({"vary": {"faults.count": 5}}, "needs a list"),
        ({"replications": 10**7}, "past the limit"),
    ],
)
def test_a_bad_design_is_refused_at_once(study, message):
    with pytest.raises(api.InputError, match=message):
        Design({"study": study})


def test_a_studys_failures_are_not_read_as_one_history(folder):
    with pytest.raises(api.InputError, match="many histories"):
        api.read_failures(folder / "failures.csv")


def test_settings_with_no_effect_are_refused(file):
    with pytest.raises(api.InputError, match=r"it is in study\.vary"):
        Design(file, {"faults.count": 5})
    with pytest.raises(api.InputError, match=r"no effect without study\.graph"):
        Design({"study": {"vary": {"graph.faults": [2, 3]}}})


def test_export_of_one_campaign_says_where_its_end_is(folder, tmp_path):
    done = faultbed("export", folder, "--format", "sfrat", "--campaign", 2, "--out", tmp_path)
    assert set(contents(tmp_path)) == {"campaign-2.csv", "summary.json"}
    assert json.loads((tmp_path / "summary.json").read_text())["ends"] == {"2": 1500}
    assert "summary.json" in done.stderr

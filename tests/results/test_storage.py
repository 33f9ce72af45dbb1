import errno
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import faultbed
from faultbed.results.csv_files import checksum, read_table, to_csv
from faultbed.results.folder import write_folder
from faultbed.results.storage import USUAL_FILES
from tests.helpers import contents


@pytest.fixture(scope="module")
def saved(small_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    faultbed.save(small_run, folder)
    return contents(folder)


@pytest.fixture
def folder(saved, tmp_path):
    for name, content in saved.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def test_a_result_comes_back_whole(small_run, folder, saved):
    loaded = faultbed.load(folder)
    assert_frame_equal(loaded.failures, small_run.failures)
    assert_frame_equal(loaded.faults, small_run.faults)
    faultbed.save(loaded, folder, overwrite=True)
    assert contents(folder) == saved


def test_every_digit_of_a_number_comes_back(tmp_path):
    table = pd.DataFrame({"x": np.random.default_rng(1).lognormal(0, 8, 500)})
    (tmp_path / "x.csv").write_text(text := to_csv(table))
    assert read_table(tmp_path / "x.csv", checksum(text), {"x": "float64"}).equals(table)


def test_results_are_replaced_only_when_asked_and_other_files_never(folder):
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    with pytest.raises(faultbed.InputError, match="already holds results"):
        write_folder(folder, "run", {}, {"new.csv": ""})
    assert contents(folder) == before
    write_folder(folder, "run", {}, {"new.csv": ""}, overwrite=True)
    assert set(contents(folder)) == {"notes.txt", "new.csv", "summary.json"}


def test_overwriting_spares_another_commands_result_and_the_users_files(folder, saved):
    with pytest.raises(faultbed.InputError, match="results of `run`, which `fit` does not"):
        write_folder(folder, "fit", {}, {"fits.csv": ""}, overwrite=True)
    assert contents(folder) == saved
    (mine := folder / "mine").mkdir()
    (mine / "observed.csv").write_text("mine")
    with pytest.raises(faultbed.InputError, match=r"observed\.csv is in the way"):
        write_folder(mine, "fit", {}, {"observed.csv": ""}, overwrite=True)
    write_folder(mine, "paths", {}, {"paths.csv": ""})
    assert (mine / "observed.csv").read_text() == "mine"


def test_the_files_that_are_checked_before_a_job_are_those_that_it_writes(saved):
    assert set(saved) - set(USUAL_FILES["run"]) == {"summary.json"}


def test_only_a_result_can_be_saved(small_run, tmp_path):
    with pytest.raises(faultbed.InputError, match="not Fit"):
        faultbed.save(small_run.fits["jm"], tmp_path)


def test_a_log_keeps_its_end_when_its_column_is_named(small_run, folder):
    assert small_run.data.end > small_run.data.times[-1]
    assert faultbed.read_failures(folder / "failures.csv", column="run").end == small_run.data.end
    other = faultbed.read_failures(folder / "failures.csv", column="statements")
    assert any("--end" in note for note in other.notes)


def test_a_full_disk_leaves_the_old_result(folder, saved, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    for target in (folder, folder / "new"):
        with pytest.raises(faultbed.FaultbedError, match="No space left"):
            write_folder(target, "run", {}, {"graph.csv": ""}, overwrite=True)
    assert contents(folder) == saved


@pytest.mark.parametrize("name", ["failures.csv", "graph.csv", "faults.csv", "summary.json"])
def test_a_truncated_file_is_noticed(folder, saved, name):
    (folder / name).write_bytes(saved[name][: saved[name].rindex(b"\n", 0, -1) + 1])
    with pytest.raises(faultbed.InputError, match=name):
        faultbed.load(folder)


def test_a_newer_format_is_refused(folder):
    (folder / "summary.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(faultbed.InputError, match="Upgrade"):
        faultbed.load(folder)

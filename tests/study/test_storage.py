import errno
import json
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import faultbed
from faultbed.study.folder import write_folder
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


def test_results_are_replaced_only_when_asked_and_other_files_never(folder):
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    with pytest.raises(faultbed.InputError, match="already holds results"):
        write_folder(folder, "test", {}, {"new.csv": ""})
    assert contents(folder) == before
    write_folder(folder, "test", {}, {"new.csv": ""}, overwrite=True)
    assert set(contents(folder)) == {"notes.txt", "new.csv", "summary.json"}


def test_a_full_disk_leaves_the_old_result(folder, saved, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    for target in (folder, folder / "new"):
        with pytest.raises(faultbed.FaultbedError, match="No space left"):
            write_folder(target, "test", {}, {"graph.csv": ""}, overwrite=True)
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

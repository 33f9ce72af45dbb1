"""A writer that is killed, or that meets another, loses nothing."""

import contextlib
import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import faultbed
from faultbed.results.folder import check_destination
from faultbed.results.transaction import WORK, sole_writer
from faultbed.support.disk import replace_file
from tests import helpers, warm
from tests.projects import write_files
from tests.results.killing import program, study

FOREIGN = {"thesis.tex": "mine", "patches/mine.txt": "also mine", ".unfinished-chapters/1": "one"}


def visible(folder):
    """What a person finds in a folder, who opens each file with any program."""
    paths = [path for path in folder.rglob("*") if path.is_file() and WORK not in path.parts]
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def has_leftovers(folder):
    return any(path.is_symlink() or path.name == WORK for path in folder.rglob("*"))


def killed_at_each_step(home, job, signal, stride=1, links="links"):
    """The folders that the forks left. The last fork ran to its end."""
    command = [sys.executable, "-m", "tests.results.killing", job, signal, home, str(stride), links]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
    return sorted(home.glob("[0-9]*"), key=lambda folder: int(folder.name))


def start_with_a_result(home):
    write_files(home / "start", FOREIGN)
    faultbed.save(program("c"), home / "start")
    write_files(home / "new", FOREIGN)
    faultbed.save(program("python"), home / "new")
    return visible(home / "start"), visible(home / "new")


@pytest.mark.slow
@pytest.mark.parametrize(("signal", "stride"), [("SIGKILL", 1), ("SIGHUP", 1), ("SIGINT", 3)])
def test_a_save_that_is_killed_at_any_step_leaves_one_whole_result(tmp_path, signal, stride):
    old, new = start_with_a_result(tmp_path)
    are_new = []
    for folder in killed_at_each_step(tmp_path, "save", signal, stride):
        found = visible(folder)
        assert found in (old, new), folder
        are_new.append(found == new)
        loaded, expected = faultbed.load(folder), program("python" if found == new else "c")
        assert (loaded.source, loaded.patches) == (expected.source, expected.patches)
        with pytest.raises(faultbed.InputError, match="already holds results"):
            faultbed.save(program("c"), folder)
        assert (visible(folder), has_leftovers(folder)) == (found, False)
    assert are_new == sorted(are_new)
    assert min(are_new.count(False), are_new.count(True)) > 3


@pytest.mark.slow
def test_a_first_save_that_is_killed_leaves_all_or_nothing(tmp_path):
    _, new = start_with_a_result(tmp_path)
    shutil.rmtree(tmp_path / "start")
    write_files(tmp_path / "start", FOREIGN)
    nothing = visible(tmp_path / "start")
    for folder in killed_at_each_step(tmp_path, "save", "SIGKILL", stride=3):
        found = visible(folder)
        assert found in (nothing, new)
        faultbed.save(program("python"), folder, overwrite=found == new)
        assert (visible(folder), has_leftovers(folder)) == (new, False)


@pytest.mark.slow
def test_on_a_drive_with_no_links_load_finds_one_whole_result(tmp_path):
    old, new = start_with_a_result(tmp_path)
    folders = killed_at_each_step(tmp_path, "save", "SIGKILL", links="no-links")
    assert any(visible(folder) not in (old, new) for folder in folders)
    for folder in folders:
        assert visible(folder) in (old, new) or not (folder / "summary.json").exists()
        faultbed.load(folder)
        assert visible(folder) in (old, new)
        check_destination(folder, "generate", overwrite=True)
        assert visible(folder) in (old, new)
        assert not has_leftovers(folder)


@pytest.mark.slow
def test_the_clearing_up_can_be_killed_too_and_keeps_an_edit(tmp_path):
    old, new = start_with_a_result(tmp_path)
    folders = killed_at_each_step(tmp_path, "save", "SIGKILL", stride=3)
    switch = [visible(folder) for folder in folders].index(new)
    for folder, expected in (folders[switch - 1], old), (folders[switch], new):
        home = tmp_path / f"after-{folder.name}"
        shutil.copytree(folder, home / "start", symlinks=True)
        for again in killed_at_each_step(home, "clear", "SIGKILL"):
            assert visible(again) == expected
            check_destination(again, "generate", overwrite=True)
            assert (visible(again), has_leftovers(again)) == (expected, False)
        assert (folder / "faults.csv").is_symlink()
        (folder / "faults.csv").write_text("edited")
        with pytest.raises(faultbed.InputError, match=r"faults\.csv is in the way"):
            faultbed.save(program("c"), folder, overwrite=True)
        assert (folder / "faults.csv").read_text() == "edited"


@pytest.mark.slow
def test_a_study_that_is_killed_while_it_overwrites_ends_the_same(tmp_path):
    for name, replications in ("start", 2), ("new", 3):
        write_files(tmp_path / name, FOREIGN)
        study(tmp_path / name, replications)
    old, new = visible(tmp_path / "start"), visible(tmp_path / "new")
    for folder in killed_at_each_step(tmp_path, "study", "SIGKILL", stride=37):
        found = {name: text for name, text in visible(folder).items() if "sqlite" not in name}
        assert found in (old, new)
        study(folder, 3)
        assert (visible(folder), has_leftovers(folder)) == (new, False)


def test_what_a_killed_writer_of_one_file_left_is_cleared(tmp_path):
    write_files(tmp_path, {".a[1].faultbed-unfinished-0123abcd": "half", ".a[1].old": "mine"})
    replace_file(tmp_path / "a[1]", "whole")
    assert visible(tmp_path) == {"a[1]": b"whole", ".a[1].old": b"mine"}


def test_clearing_up_follows_no_link_out_of_the_folder(tmp_path):
    write_files(tmp_path, {"elsewhere/thesis.tex": "mine", f"out/{WORK}/current": ""})
    for side in "old", "new":
        (tmp_path / "out" / WORK / side).symlink_to(tmp_path / "elsewhere")
    faultbed.save(program("c"), tmp_path / "out")
    (tmp_path / "out" / WORK).symlink_to(tmp_path / "elsewhere")
    with pytest.raises(faultbed.InputError, match="is in the way"):
        faultbed.save(program("c"), tmp_path / "out", overwrite=True)
    assert visible(tmp_path / "elsewhere") == {"thesis.tex": b"mine"}


def race(language, folders, barrier):
    result, outcomes = program(language), []
    for folder in folders:
        barrier.wait(60)
        try:
            faultbed.save(result, folder)
            outcomes.append(result.source)
        except faultbed.InputError as error:
            outcomes.append(error)
    return outcomes


def assert_one_winner_each(folders, both):
    for folder, *outcomes in zip(folders, *both, strict=True):
        (refusal,) = (str(each) for each in outcomes if isinstance(each, Exception))
        assert "by another faultbed" in refusal or "already holds results" in refusal
        assert faultbed.load(folder).source in outcomes
        assert len(visible(folder)) == 5


def test_of_two_threads_one_is_refused(tmp_path):
    folders, barrier = [tmp_path / str(n) for n in range(6)], threading.Barrier(2)
    with ThreadPoolExecutor(2) as pool:
        both = list(pool.map(race, ["c", "python"], [folders] * 2, [barrier] * 2))
    assert_one_winner_each(folders, both)


@pytest.mark.slow
def test_of_two_processes_one_is_refused(tmp_path):
    folders = [tmp_path / str(n) for n in range(12)]
    with warm.CONTEXT.Manager() as manager, warm.CONTEXT.Pool(2) as pool:
        barrier = manager.Barrier(2)
        both = pool.starmap(race, [(language, folders, barrier) for language in ("c", "python")])
    assert_one_winner_each(folders, both)


def test_overwriting_is_refused_while_another_writes_by_any_name(tmp_path):
    (tmp_path / "alias").symlink_to(tmp_path)
    with sole_writer(tmp_path), ThreadPoolExecutor(1) as pool:
        saving = pool.submit(faultbed.save, program("c"), tmp_path / "alias", overwrite=True)
        assert "being written by another faultbed" in str(saving.exception())


def test_a_job_is_refused_before_it_starts_while_another_writes(tmp_path):
    with sole_writer(tmp_path / "out"):
        done = helpers.faultbed("generate", "--out", "out", status=2, cwd=tmp_path)
    assert "being written by another faultbed" in done.stderr
    assert "Drawing" not in done.stderr


def die_and_leave_a_fork(folder, pipe):
    with sole_writer(folder):
        if not os.fork():
            pipe.send("The fork is running.")
            with contextlib.suppress(EOFError):
                pipe.recv()
        os._exit(0)


@pytest.mark.slow
def test_a_fork_that_outlives_its_writer_holds_no_lock(tmp_path):
    ours, theirs = multiprocessing.Pipe()
    writer = warm.CONTEXT.Process(target=die_and_leave_a_fork, args=(tmp_path, theirs))
    with ours, theirs:
        writer.start()
        ours.recv()
        writer.join()
        faultbed.save(program("c"), tmp_path)
    assert faultbed.load(tmp_path).source == program("c").source

"""Whatever a test does to its folder, the next one finds it as it was."""

import random
import subprocess

import pytest

from faultbed.harness.runtime.launching.change_watcher import ChangeWatcher
from faultbed.harness.runtime.launching.folder_restorer import FolderRestorer
from tests.projects import shell

TREE = "mkdir -p d/e empty; echo 1 > a; echo 2 > d/b; echo 3 > d/e/c; chmod 755 a; ln -s d/b link"
DEEDS = [
    "echo 9 > a",
    "cp -p d/b kept; echo 8 > d/b; touch -r kept d/b; rm kept",
    "echo new > d/e/new",
    "rm d/b",
    "rm -r d",
    "mv d moved",
    "rmdir empty; echo > empty",
    "rm a; mkdir a; echo > a/inner",
    "chmod 600 a",
    "chmod 500 d/e",
    "ln -sfn a link",
    "ln d/e/c hard; echo 7 >> hard",
    "mkdir -p x/y; mkfifo x/y/pipe; chmod 0 x/y x",
    "rm -r d/e; ln -s ../empty d/e",
    "cd ..; rm -r area",
]


class Blind(ChangeWatcher):
    def add(self, folder):
        self._is_blind = True


def listing(folder):
    state = {}
    for path in folder.rglob("*"):
        content = path.readlink() if path.is_symlink() else path.is_file() and path.read_bytes()
        state[path.relative_to(folder)] = path.lstat().st_mode, content
    return state


@pytest.mark.parametrize("watch", [ChangeWatcher, Blind])
def test_any_series_of_deeds_is_undone(watch, tmp_path):
    (area := tmp_path / "area").mkdir()
    shell(TREE, area)
    before, guard = listing(area), FolderRestorer(str(area), str(tmp_path / "pristine"), watch())
    draws = random.Random(1)
    for deeds in [[deed] for deed in DEEDS] + [draws.sample(DEEDS[:-1], 3) for _ in range(40)]:
        subprocess.run(["sh", "-c", "; ".join(deeds)], cwd=area, capture_output=True)
        assert guard.written() is not None, deeds
        guard.restore()
        assert listing(area) == before, deeds
        assert guard.written() is None


def test_only_what_changed_is_written_again(tmp_path):
    (area := tmp_path / "area").mkdir()
    shell(TREE, area)
    guard = FolderRestorer(str(area), str(tmp_path / "pristine"), ChangeWatcher())
    untouched = (area / "d/b").stat().st_ctime_ns
    shell("cat a d/b; echo 5 > d/e/c; echo > d/new", area)
    assert sorted(guard.written()) == [str(area / "d/e/c"), str(area / "d/new")]
    guard.restore()
    assert (area / "d/b").stat().st_ctime_ns == untouched

"""The system's calls, as a preloaded library sees them or refuses them."""

import re
import subprocess
import sys

import pytest

from faultbed.results.transaction import WORK
from tests.helpers import faultbed
from tests.subjects.project.test_projects import project

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It needs LD_PRELOAD.")

WATCHER = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
static int synced(const char *call, int file) {
    char link[64];
    sprintf(link, "/proc/self/fd/%d", file);
    dprintf(2, "sync %s\n", realpath(link, NULL));
    return ((int (*)(int))dlsym(RTLD_NEXT, call))(file);
}
int fsync(int file) { return synced("fsync", file); }
int fdatasync(int file) { return synced("fdatasync", file); }
int rename(const char *from, const char *to) {
    dprintf(2, "rename %s %s\n", from, to);
    return renameat(-100, from, -100, to);
}
"""
NO_LOCKS = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
enum { GETLK = 5, SETLKW = 7 };
static int refuse(void) { errno = ENOLCK; return -1; }
int flock(int file, int how) { return refuse(); }
int fcntl64(int file, int command, void *argument) {
    if (command >= GETLK && command <= SETLKW)
        return refuse();
    return ((int (*)(int, int, void *))dlsym(RTLD_NEXT, "fcntl"))(file, command, argument);
}
int fcntl(int file, int command, void *argument) { return fcntl64(file, command, argument); }
"""


def preloaded(source, folder):
    command = ["gcc", "-shared", "-fPIC", "-x", "c", "-", "-o", folder / "shim.so", "-ldl"]
    subprocess.run(command, input=source, text=True, check=True)
    return str(folder / "shim.so")


@pytest.fixture
def file(tmp_path):
    subject = project(tmp_path, ["if (n == 1) n = 3;"], cache="cache")["subject"]
    keys = "".join(f"{key} = {value!r}\n" for key, value in subject.items())
    study = "[testing]\nruns = 20\n[study]\nreplications = 1\nmodels = ['gde']\n"
    (tmp_path / "e.toml").write_text(f"{study}[subject]\n{keys}")
    return tmp_path / "e.toml"


@pytest.mark.slow
def test_every_file_is_on_the_disk_before_its_name_is(file, tmp_path):
    out, shim = tmp_path / "out", preloaded(WATCHER, tmp_path)
    calls = faultbed(
        "study", file, "--out", out, "--workers", 1, cold=True, LD_PRELOAD=shim
    ).stderr.splitlines()
    moves = [re.fullmatch(rf"rename (\S+) {out}/([^/]+)", call) for call in calls]
    arrived = {move[2]: place for place, move in enumerate(moves) if move}
    assert set(arrived) == {path.name for path in out.iterdir()}
    for place in arrived.values():
        assert f"sync {moves[place][1]}" in calls[:place]
    (last,) = (place for place, call in enumerate(calls) if call.endswith("/current"))
    assert last < min(arrived.values())
    assert calls[last - 1] == f"sync {out}"
    assert calls[last + 1] == f"sync {out / WORK}"
    assert f"sync {out}" in calls[max(arrived.values()) :]
    for path in tmp_path, out / "progress.sqlite", tmp_path / "cache" / "runs.sqlite":
        assert f"sync {path}" in calls[:last]


@pytest.mark.slow
def test_with_no_file_locks_it_says_so_and_goes_on(file, tmp_path):
    out, shim = tmp_path / "out?#%20", preloaded(NO_LOCKS, tmp_path)
    done = faultbed("study", file, "--out", out, "--workers", 1, cold=True, LD_PRELOAD=shim)
    for folder in out, tmp_path / "cache":
        assert done.stderr.count(f"{folder} does not support file locks") == 1
    assert ",ok," in (out / "campaigns.csv").read_text()

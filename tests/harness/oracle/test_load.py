"""A busy machine changes no result, and nothing that it might have caused is kept."""

import contextlib
import os
import subprocess
import sys

import pytest

from tests.projects import failed, lines, measure, warning

FILES = {"src/p.sh": "echo $(($1 > 2))\n", "tests.txt": lines(1, 2, 3, 4)}


def test_a_time_out_that_does_not_happen_again_is_no_failure(tmp_path):
    once = f"if [ $1 = 1 ] && mkdir {tmp_path}/once; then sleep 60; fi; echo $(($1 > 3))\n"
    result = measure(tmp_path, FILES | {"v1.sh": once}, timeout=0.2)
    assert (failed(result), result.incidents["timeouts"].tolist()) == ([1], [0, 0])


@pytest.mark.parametrize("hang", ["sleep 60", "while :; do :; done"])
def test_a_real_hang_is_one(hang, tmp_path):
    script = f"if [ $1 = 1 ]; then {hang}; fi; echo $(($1 > 2))\n"
    result = measure(tmp_path, FILES | {"v1.sh": script}, timeout=0.1)
    assert (failed(result), result.incidents["timeouts"].tolist()) == ([1], [1, 0])


def test_a_build_that_fails_once_is_tried_again(tmp_path):
    build = f"! grep -q 3 p.sh || ! mkdir {tmp_path}/once"
    result = measure(tmp_path, FILES | {"v1.sh": "echo $(($1 > 3))\n"}, build=build)
    assert (failed(result), result.warnings) == ([1], ())


def test_a_failed_build_is_not_kept_in_the_cache(tmp_path):
    files = FILES | {"v1.sh": "echo $(($1 > 3))\n"}
    keys = {"build": f"! grep -q 3 p.sh || [ -e {tmp_path}/mended ]", "cache": "cache"}
    broken = measure(tmp_path, files, **keys)
    assert broken.faults["failed"].isna().all()
    assert warning(broken, "Fault 1 makes the build fail")
    (tmp_path / "mended").touch()
    assert failed(measure(tmp_path, files, **keys)) == [1]


def test_the_cache_saves_every_run_but_the_references(tmp_path):
    log = tmp_path / "log"
    files = FILES | {"v1.sh": f"echo >> {log}; echo $(($1 > 3))\n"}
    first = measure(tmp_path, files, cache="cache")
    log.unlink()
    assert failed(measure(tmp_path, files, cache="cache")) == failed(first) == [1]
    assert not log.exists()
    assert first.cpu_seconds["graph"] > 0


@contextlib.contextmanager
def busy_processes(count):
    spin = ["sh", "-c", "while :; do :; done"]
    processes = [subprocess.Popen(spin, start_new_session=True) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the load is only estimated")
def test_waiting_for_a_processor_does_not_count_against_the_limit(tmp_path):
    script = (
        "import sys, time\nwhile time.process_time() < 0.15: pass\nprint(int(sys.argv[1]) > %d)\n"
    )
    files = {"src/p.py": script % 1, "v1.py": script % 2, "tests.txt": lines(1, 2)}
    with busy_processes(5 * len(os.sched_getaffinity(0))):
        result = measure(tmp_path, files, run=f"{sys.executable} -S p.py", timeout=0.4)
    assert (failed(result), result.incidents["timeouts"].sum(), result.warnings) == ([1], 0, ())

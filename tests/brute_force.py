"""Rows of a matrix by the plainest means: `patch -p1`, a build, and a new process for each test."""

import contextlib
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

# It lists each test that pytest finds, and then each that fails.
PLUGIN = """
def pytest_runtest_logreport(report):
    with open({log!r}, "a") as log:
        print("failed" if report.failed else "found", report.nodeid, file=log)
"""


def rows_of(result):
    """Of a matrix: the names of the tests that each fault fails."""
    names = result.tests.set_index("test")["name"]
    rows = {fault: set() for fault in result.faults["fault"]}
    for test, fault in result.matrix.itertuples(index=False):
        rows[fault].add(names[test])
    return rows


@contextlib.contextmanager
def patched_copy(source, patches=(), build=None, fuzz=0):
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(source, Path(scratch, "copy"))
        for patch in patches:
            command = ["patch", "-p1", "--silent", f"--fuzz={fuzz}", "--no-backup-if-mismatch"]
            subprocess.run(command, input=patch, cwd=copy, check=True)
        if build:
            subprocess.run(build, shell=True, cwd=copy, check=True, capture_output=True)
        yield copy


def outputs(copy, run, tests, seconds=1):
    """`tests` has the arguments of each, and the file for its standard input."""
    return {name: _output(copy, run, *test, seconds) for name, test in tests.items()}


def _output(copy, run, arguments, given, seconds):
    words = shlex.split(run) + arguments
    with Path(given or os.devnull).open("rb") as stdin:
        try:
            done = subprocess.run(
                words, cwd=copy, stdin=stdin, capture_output=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            return "time-out"
    return done.returncode, done.stdout


def differing(these, those):
    return {name for name in those if these[name] != those[name]}


def passing(copy, python, arguments=(), python_path="", seconds=60):
    """The tests that do not fail in one run of pytest."""
    log = copy.parent / "log"
    log.write_text("")
    (copy.parent / "listing.py").write_text(PLUGIN.format(log=str(log)))
    paths = os.pathsep.join([str(copy.parent), str(copy / python_path)])
    variables = os.environ | {"PYTHONPATH": paths, "PYTHONHASHSEED": "0"}
    command = [python, "-m", "pytest", "-p", "listing", "--continue-on-collection-errors"]
    command += ["--tb=no", *arguments]
    subprocess.run(command, cwd=copy, env=variables, capture_output=True, timeout=seconds)
    lines = [line.split(" ", 1) for line in log.read_text().splitlines()]
    return {name for _, name in lines} - {name for word, name in lines if word == "failed"}


def assert_rows_by_output(result, source, build, run, tests):
    with patched_copy(source, (), build) as copy:
        right = outputs(copy, run, tests)
    for fault, row in rows_of(result).items():
        with patched_copy(source, [result.patches[fault]], build) as copy:
            assert row == differing(outputs(copy, run, tests), right), result.patches[fault]

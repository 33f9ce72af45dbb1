"""A job that runs out of disk space or memory says so, and blames nothing else."""

import os
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

import faultbed as library
from faultbed.examples import HOME
from tests.helpers import FAULTBED, SMALL
from tests.projects import experiment

FULL = Path("/dev/full")
needs_a_full_device = pytest.mark.skipif(not FULL.exists(), reason="No /dev/full.")
TEMPORARY_FOLDER_IS_FULL = r"(?s)The temporary folder .* No space left on device.*TMPDIR"


def use_compiler(script, tmp_path, monkeypatch):
    (tmp_path / "cc").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "cc").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "cc"))


def failure_under(limit, most, *arguments):
    """What a command prints on standard error when it fails under a limit on some resource."""
    done = subprocess.run(
        [*FAULTBED, *arguments],
        preexec_fn=lambda: resource.setrlimit(limit, (most, most)),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    return done.stderr


@needs_a_full_device
def test_a_full_disk_is_not_taken_for_a_broken_compiler(tmp_path, monkeypatch):
    use_compiler('cat "$0" > /dev/full', tmp_path, monkeypatch)
    with pytest.raises(library.FaultbedError, match=TEMPORARY_FOLDER_IS_FULL):
        library.run(SMALL)


@needs_a_full_device
def test_a_full_disk_is_not_taken_for_a_fault_that_does_not_build(tmp_path):
    files = {"src/p.sh": "echo 1\n", "v1/p.sh": "echo 2\n", "tests.txt": "1\n"}
    tables = experiment(tmp_path, files, build="grep -q 1 p.sh || cat p.sh > /dev/full")
    with pytest.raises(library.FaultbedError, match=TEMPORARY_FOLDER_IS_FULL):
        library.measure_matrix(tables)


def test_a_disk_that_fills_while_the_tests_run(tmp_path, monkeypatch):
    full, usual = tmp_path / "full", shutil.disk_usage(tmp_path)
    files = {"src/p.sh": "echo 1\n", "v1/p.sh": f"touch {full}\n", "tests.txt": "1\n"}
    monkeypatch.setattr(
        shutil, "disk_usage", lambda _: usual._replace(free=0) if full.exists() else usual
    )
    with pytest.raises(library.FaultbedError, match=TEMPORARY_FOLDER_IS_FULL):
        library.measure_matrix(experiment(tmp_path, files))


@pytest.mark.slow
@pytest.mark.parametrize("most", [0, 2000], ids=["no temporary folder", "no room for the source"])
def test_no_room_for_the_program(tmp_path, most):
    arguments = "run", "--set", "program.language=python", "--out", tmp_path
    said = failure_under(resource.RLIMIT_FSIZE, most, *arguments)
    assert "Free some space, or set TMPDIR" in said
    assert tempfile.gettempdir() in said


@pytest.mark.slow
@needs_a_full_device
@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_full_standard_output_loses_no_results(tmp_path, flags):
    command = [*FAULTBED, "plan", HOME / "plan.toml", "--out", tmp_path, *flags]
    with FULL.open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr.endswith(
        "Standard output cannot be written: No space left on device.\n"
        "Free some space, or write to another disk.\n"
    )
    assert library.load(tmp_path).kind == "plan"


@pytest.mark.parametrize(
    "script", ["kill -9 $$", "echo 'virtual memory exhausted' >&2; exit 1"], ids=["killed", "limit"]
)
def test_a_compiler_that_runs_out_of_memory(tmp_path, monkeypatch, script):
    use_compiler(script, tmp_path, monkeypatch)
    with pytest.raises(library.FaultbedError, match="not enough memory to compile"):
        library.run(SMALL)


@pytest.mark.slow
def test_a_truth_that_does_not_fit_in_memory(tmp_path):
    keys = "program.statements=4000", "faults.count=4000", "truth.inputs=1e6", "testing.runs=1"
    flags = [*(f"--set={key}" for key in keys), "--workers=1", f"--out={tmp_path}"]
    said = failure_under(resource.RLIMIT_AS, 4 * 10**9, "run", *flags)
    assert said.index("at least 4.0 GB of memory") < said.index("Testing")
    assert "not enough memory for this job.\nLower truth.inputs" in said

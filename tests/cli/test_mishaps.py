"""Awkward surroundings give a clear message, and lose nothing."""

import os
import subprocess
import sys

import pytest

import faultbed as library
from faultbed.examples import HOME
from tests.helpers import FAULTBED, SMALL_FLAGS, contents, faultbed

WINDOWS = """
import os, signal, sys
for name in ("fcntl", "resource", "pty", "termios", "pwd", "grp"):
    sys.modules[name] = None
for module, names in (os, "killpg fork setsid getuid"), (signal, "SIGKILL SIGHUP SIGPIPE SIGCHLD"):
    for name in names.split():
        delattr(module, name)
from faultbed.cli import main
main()
"""


@pytest.mark.slow
def test_spaces_and_accents_in_every_path(tmp_path):
    home = tmp_path / "mes résultats $1 'x'"
    (home / "tmp é").mkdir(parents=True)
    faultbed("run", *SMALL_FLAGS, "--out", "été 1", cwd=home, TMPDIR=str(home / "tmp é"))
    faultbed("report", "été 1", "--figures", "pdf", cwd=home)
    figures = contents(home / "été 1" / "figures")
    assert len(figures) >= 3
    assert all(content.startswith(b"%PDF") for content in figures.values())


def test_a_compiler_that_fails(tmp_path):
    compiler = tmp_path / "cc"
    compiler.write_text("#!/bin/sh\necho 'cc1: out of memory' >&2\nexit 1\n")
    compiler.chmod(0o755)
    arguments = *SMALL_FLAGS, "--set", "program.language=c", "--out", tmp_path / "out"
    assert "out of memory" in faultbed("run", *arguments, status=1, CC=str(compiler)).stderr
    assert not (tmp_path / "out").exists()


def test_a_gcc_that_cannot_compile_is_as_good_as_none(tmp_path, monkeypatch):
    class Notes(library.Progress):
        def note(self, message):
            notes.append(message)

    notes, tables = [], {"program": {"statements": 30}, "graph": {"inputs": 50, "faults": 2}}
    in_c = library.measure_graph(tables)
    (tmp_path / "gcc").write_text("#!/bin/sh\necho 'No developer tools were found' >&2\nexit 1\n")
    (tmp_path / "gcc").chmod(0o755)
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert library.measure_graph(tables).program["language"] == "c", "cc is still there."
    monkeypatch.setenv("PATH", str(tmp_path))
    in_python = library.measure_graph(tables, progress=Notes())
    assert in_python.program["language"] == "python"
    assert in_python.graph.to_frame().equals(in_c.graph.to_frame())
    assert "Using Python" in notes[0]
    assert "No developer tools were found" in notes[0]


def test_a_read_only_folder_is_refused(tmp_path, monkeypatch):
    # Permissions do not hold back root, who runs the tests in CI.
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(library.InputError, match="is read-only"):
        library.save(library.plan(HOME / "plan.toml"), tmp_path / "out")


@pytest.mark.slow
def test_a_closed_pipe_loses_no_results(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*FAULTBED, "plan", HOME / "plan.toml", "--out", tmp_path]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")
    assert library.load(tmp_path).kind == "plan"


@pytest.mark.slow
def test_fit_needs_nothing_that_only_posix_has(tmp_path):
    arguments = "fit", HOME / "sys1.csv", "--model", "musa", "--out", tmp_path
    done = subprocess.run(
        [sys.executable, "-c", WINDOWS, *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert library.load(tmp_path).kind == "fit"


@pytest.mark.slow
def test_a_terminal_with_only_ascii():
    assert (
        "32.4 to 43.2"
        in faultbed("plan", HOME / "plan.toml", cold=True, PYTHONIOENCODING="ascii").stdout
    )


def test_an_empty_experiment_file_gets_a_note(tmp_path):
    (tmp_path / "empty.toml").write_text("# seed = 2\n")
    done = faultbed("generate", "empty.toml", "--out", "out", cwd=tmp_path)
    assert done.stderr.count("empty.toml holds no settings, so the defaults apply.\n") == 1
    with pytest.warns(library.FaultbedWarning, match="no settings"):
        library.Experiment.load(tmp_path / "empty.toml")


@pytest.mark.parametrize(
    "text",
    [
        "seed = " + "[" * 5000 + "]" * 5000,
        "a = " + "{a = " * 900 + "1" + "}" * 900,
        "a" + ".a" * 2000 + " = 1",
    ],
    ids=["lists", "tables", "dotted key"],
)
def test_a_deeply_nested_experiment_file_gets_a_message(tmp_path, text):
    (tmp_path / "deep.toml").write_text(text)
    for load in (library.Experiment.load, library.simulate):
        with pytest.raises(library.InputError, match=r"deep\.toml: tables or lists are nested"):
            load(tmp_path / "deep.toml")


@pytest.mark.parametrize(
    "setting", ["seed=" + "[" * 5000, "a" + ".a" * 2000 + "=1"], ids=["value", "key"]
)
def test_a_deeply_nested_override_gets_a_message(tmp_path, setting):
    done = faultbed("generate", "--set", setting, "--out", tmp_path / "out", status=2)
    assert "nested over 20 deep" in done.stderr

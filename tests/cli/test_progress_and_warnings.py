"""A long step is never silent, and a warning is read once."""

import contextlib
import os
import pty
import re
import subprocess
import sys

import pytest

import faultbed as library
from tests.helpers import FAULTBED, SMALL, SMALL_FLAGS, faultbed
from tests.projects import write_files

WARNING = "No test exposes fault 1"
PROJECT = {
    "src/p.sh": "echo $1\n",
    "v1/p.sh": "echo $1 # Harmless.\n",
    "tests.txt": "1\n",
    "e.toml": '[subject]\nsource = "src"\nfaults = "v*"\nrun = "sh p.sh"\ntests = "tests.txt"\n',
}
WITH_FREQUENT_LINES = """
from faultbed.cli import main, progress
progress.LINE_SECONDS = 0.05
main()
"""


def shown_on_a_terminal(folder, *flags, stdout=None):
    write_files(folder, PROJECT)
    screen, terminal = pty.openpty()
    command = [*FAULTBED, "matrix", "e.toml", "--out", "out", *flags]
    streams = {"stdout": stdout or terminal, "stderr": terminal}
    shown = b""
    with subprocess.Popen(
        command, cwd=folder, env=os.environ | {"TERM": "xterm"}, **streams
    ) as job:
        os.close(terminal)
        with contextlib.suppress(OSError):  # Linux ends a terminal's output with an error.
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert job.returncode == 0, shown
    return shown.decode()


@pytest.mark.slow
def test_a_terminal_shows_a_warning_once(tmp_path):
    assert shown_on_a_terminal(tmp_path).count(WARNING) == 1


@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_redirected_output_keeps_the_warning(tmp_path, flags):
    with (tmp_path / "saved").open("w") as saved:
        assert shown_on_a_terminal(tmp_path, *flags, stdout=saved).count(WARNING) == 1
    assert (tmp_path / "saved").read_text().count(WARNING) == 1


@pytest.mark.slow
def test_a_log_of_both_streams_has_a_warning_once(tmp_path):
    write_files(tmp_path, PROJECT)
    command = [*FAULTBED, "graph", "e.toml", "--out", "out"]
    log = subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.STDOUT, text=True)
    assert log.count(WARNING) == 1


@pytest.mark.slow
def test_streams_that_are_captured_apart_have_a_warning_once(tmp_path):
    write_files(tmp_path, PROJECT)
    done = faultbed("matrix", "e.toml", "--out", "out", cwd=tmp_path)
    assert (done.stdout.count(WARNING), done.stderr.count(WARNING)) == (1, 0)
    done = faultbed("matrix", "e.toml", "--out", "json", "--json", cwd=tmp_path)
    assert done.stderr.count(WARNING) == 1


@pytest.mark.slow
def test_lines_go_on_while_the_compiler_works(tmp_path):
    """This compiler starts on the program only when the log shows that it is being waited for."""
    log, compiler = tmp_path / "log", tmp_path / "cc"
    waiting = f'until grep -q "Building: still at work" "{log}"; do sleep 0.05; done'
    compiler.write_text(f'#!/bin/sh\ncase "$*" in *-c*) {waiting};; esac\nexec gcc "$@"\n')
    compiler.chmod(0o755)
    command = [sys.executable, "-c", WITH_FREQUENT_LINES, "generate", *SMALL_FLAGS, "--out", "out"]
    with log.open("w") as file:
        variables = os.environ | {"CC": str(compiler)}
        subprocess.run(command, cwd=tmp_path, stderr=file, env=variables, timeout=120, check=True)
    assert re.search(r"^Building: still at work \(\d+ s\)$", log.read_text(), re.MULTILINE)


def test_each_phase_of_a_run_is_a_stage():
    class Stages(library.Progress):
        def stage(self, title, total=None):
            counts = stages[title] = []
            return counts.append

    stages = {}
    result = library.run(SMALL, progress=Stages())
    assert list(stages)[:3] == ["Drawing the program", "Building", "Testing and debugging"]
    assert sum(stages["Measuring coverage"]) in set(result.coverage["run"])


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "matrix"])
def test_one_of_a_thing_is_singular(tmp_path, command):
    ones = "program.statements", "faults.exposure", "testing.runs", "graph.inputs"
    flags = [f"--set={key}=1" for key in (*ones, "debugger.unchanged")]
    done = faultbed(command, *flags, "--set=graph.faults=2", "--out", tmp_path)
    # The page also lists the program, whose text is kept as it was released.
    page = re.sub(r"(?s)<pre.*?</pre>", "", (tmp_path / "report.html").read_text())
    text = done.stderr + done.stdout + page
    assert "1 statement " in text
    nouns = "run|statement|fault|failure|input|test|variant|function"
    assert re.findall(rf"(?<![\d.,])1 (?:{nouns})s\b", text) == []

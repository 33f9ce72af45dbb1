"""What several test modules need."""

import math
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from faultbed.experiment import Experiment
from faultbed.subjects.generated.decision_program import GeneratedDecisionProgram
from faultbed.subjects.generated.natural_program import NaturalProgram
from faultbed.subjects.generated.program import GeneratedProgram
from tests import warm

SMALL = {
    "program": {"statements": 120, "functions": 5},
    "faults": {"count": 12, "exposure": {"low": 1e-3, "high": 0.2}},
    "testing": {"runs": 2000},
    "graph": {"faults": 4, "inputs": 1000},
    "truth": {"inputs": 500, "trials": 100},
}
SMALL_FLAGS = [
    f"--set={table}.{key}={value}"
    for table, keys in SMALL.items()
    for key, value in keys.items()
    if key != "exposure"
]
FAULTBED = [sys.executable, "-m", "faultbed"]


def program(seed=1, language="c", **tables):
    return GeneratedProgram(Experiment.load({"seed": seed, **tables}), language)


def decisions(seed=1, language="c", trigger="natural", **tables):
    """A program of the decision style."""
    experiment = Experiment.load(in_decision_style(seed, trigger, **tables))
    return (NaturalProgram if trigger == "natural" else GeneratedDecisionProgram)(
        experiment, language
    )


def in_decision_style(seed=1, trigger="natural", **tables):
    program = {"style": "decision", "statements": 150, **tables.pop("program", {})}
    faults = {"trigger": trigger, "count": 8, "exposure": {"low": 3e-3, "high": 0.1}}
    faults |= tables.pop("faults", {})
    return {"seed": seed, "program": program, "faults": faults, **tables}


def build(source, folder, *flags):
    """The command that runs a plain program, built without the harness."""
    if source.startswith('"""'):
        (folder / "program.py").write_text(source)
        return [sys.executable, "-S", folder / "program.py"]
    (folder / "program.c").write_text(source)
    strict = ["-std=c99", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["gcc", *strict, *flags, "-o", "program", "program.c"], cwd=folder, check=True)
    return [folder / "program"]


def printed(command, count, first=0):
    done = subprocess.run(
        [*command, str(first), str(count)], capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def answers(command, points):
    """What a decision program prints for inputs that are given by their numbers."""
    given = "".join(" ".join(map(str, point)) + "\n" for point in np.asarray(points).tolist())
    done = subprocess.run([*command, "--inputs"], input=given, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return np.array(done.stdout.splitlines())


def faultbed(*arguments, status=0, cwd=None, stdin="", cold=False, **environment):
    """Run a command in a process of its own.

    Loading the libraries takes longer than most commands, so the process is forked from one that
    has them. A `cold` one starts a new interpreter, for what takes effect only then.
    """
    arguments = list(map(str, arguments))
    if cold:
        options = {"cwd": cwd, "input": stdin, "env": os.environ | environment}
        done = subprocess.run([*FAULTBED, *arguments], capture_output=True, text=True, **options)
    else:
        done = warm.run(arguments, cwd or Path.cwd(), stdin, os.environ | environment)
    assert "Traceback" not in done.stderr
    assert "Warning" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


def within_sampling_error(count, trials, probability, sigmas=4.5):
    spread = math.sqrt(trials * probability * (1 - probability))
    return abs(count - trials * probability) <= sigmas * spread + 1


def processes_in(folder):
    """The commands of running processes that mention a folder."""
    listing = subprocess.run(["ps", "-Aww", "-o", "args"], capture_output=True, text=True).stdout
    return [line for line in listing.splitlines() if str(folder) in line]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}

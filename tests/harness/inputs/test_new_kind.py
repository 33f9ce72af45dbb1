"""A new kind of input is one file. This one is endless, so the reference must run on demand."""

import sys
from pathlib import Path

import numpy as np
import pytest

import faultbed
from faultbed.harness.inputs import kinds
from faultbed.support.random_streams import hashes, stream_key
from tests.projects import write_files

INPUTS = 200
PROGRAM = """#include <stdio.h>
#include <stdlib.h>
#include <string.h>
%s
int main(int count, char **words) {
    unsigned long long n = strtoull(words[2], 0, 10);
    int wrong = strcmp(words[1], "-n");
    wrong += %s;
    wrong += %s;
    printf("%%llu\\n", n + wrong);
}
"""
BY_PATCHES = {
    "src/main.c": PROGRAM % ("", 0, 0),
    "faults/1/main.c": PROGRAM % ("", "n % 7 == 0", 0),
    "faults/2/main.c": PROGRAM % ("", 0, "n % 11 == 0"),
}
HEADER = '#include "faultbed.h"'
BY_SWITCHES = {
    "src/main.c": PROGRAM % (HEADER, "n % 7 == 0 && FAULT(1)", "n % 11 == 0 && FAULT(2)")
}


@pytest.fixture(autouse=True)
def with_the_toy(monkeypatch):
    monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(Path(__file__).with_name("toy"))])
    yield
    del sys.modules[f"{kinds.__name__}.counting"]


def experiment(folder, files, **keys):
    write_files(folder, files | {"tests.txt": "-n {number}\n"})
    subject = {"folder": str(folder), "source": "src", "tests": "tests.txt", "run": "./prog"}
    return {
        "subject": subject | keys,
        "testing": {"runs": 100},
        "debugger": {"removed": 1},
        "graph": {"inputs": INPUTS},
    }


@pytest.mark.parametrize(
    ("files", "keys"),
    [
        (BY_PATCHES, {"faults": "faults/*", "build": "gcc -o prog main.c"}),
        (BY_SWITCHES, {"switches": "c"}),
    ],
    ids=["patches", "switches"],
)
def test_a_project_runs_on_an_endless_kind_of_input(tmp_path, files, keys):
    result = faultbed.run(experiment(tmp_path, files, **keys))
    counted = np.arange(INPUTS)
    assert list(result.faults["failed"]) == [np.sum(counted % n == 0) for n in (7, 11)]
    assert result.graph.failures() == np.sum((counted % 7 == 0) | (counted % 11 == 0))
    # Testing draws 64-bit numbers, which the reference version had never been given.
    key = stream_key(result.experiment.testing_seed, "testing")
    drawn = hashes(key, np.arange(100, dtype=np.uint64))
    first_failures = sorted(np.flatnonzero(drawn % n == 0)[0] + 1 for n in (7, 11))
    assert list(result.failures["run"]) == first_failures
    assert result.failures["failure_probability_se"].iloc[0] > 0


def test_an_endless_stream_refuses_a_program_that_does_not_repeat(tmp_path):
    files = {name: text.replace("n + wrong", "n + getpid()") for name, text in BY_PATCHES.items()}
    files["faults/1/main.c"] += "\n"
    keys = {"faults": "faults/1", "build": "gcc -include unistd.h -o prog main.c"}
    with pytest.raises(faultbed.InputError, match="an endless stream cannot leave inputs out"):
        faultbed.run(experiment(tmp_path, files, **keys))

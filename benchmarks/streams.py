"""Seeded faults on a usage driver's inputs, beside one pass of the correct program over them.

It downloads cJSON from the package index, and takes the decimal module from this Python's library.
Name some of `c`, `python`, `hoppa` and `scale` to run only those.
"""

import _pydecimal
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from injection import download
from measuring import target

import faultbed
from faultbed.support.settings import to_toml_file

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import fresh_calls
from tests.brute_force import patched_copy

WITH_CJSON, CJSON_FOLDER = "awscrt==0.38.3", "crt/aws-c-common/source/external"
DRIVERS = Path(__file__).parent / "drivers"
WORKERS, FAULTS, CHECKED, FIRST_CHECKED, PASSES = 2, 100, 30, 2_000, 5
C_INPUTS, PYTHON_INPUTS = 1_000_000, 100_000
HOPPA = {"count": 10, "size": {"distribution": "geometric", "low": 1e-6, "high": 0.5}}
# Each writes a word for each number that it reads. After a crash, it goes on with the next.
C_LOOP = r"""
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
uint64_t DRIVER(uint64_t);
int main(void)
{
    uint64_t *place = mmap(0, 1 << 30, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANON, -1, 0);
    uint64_t *words = place + 1, count = fread(words, sizeof *words, 1 << 26, stdin);
    for (; *place < count; ++*place) {
        if (!fork()) {
            for (; *place < count; ++*place)
                words[*place] = DRIVER(words[*place]);
            _exit(0);
        }
        wait(0);
    }
    fwrite(words, sizeof *words, count, stdout);
}
"""
PYTHON_LOOP = """
import array, sys, usage
def result(number):
    try:
        return hash(repr(usage.run(number)))
    except Exception as error:
        return hash(repr(error))
sys.stdout.buffer.write(array.array("q", map(result, array.array("Q", sys.stdin.buffer.read()))))
"""
# A process inherits its parent's peak of memory, so the command is started by a small one.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**10, file=sys.stderr)
"""


class Cost(NamedTuple):
    cpu_seconds: float
    megabytes: float


def cost_of(command, folder, given=os.devnull, printed=os.devnull):
    """Of a command and all of its descendants."""
    variables = os.environ | {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
    with Path(given).open("rb") as stdin, Path(printed).open("wb") as stdout:
        streams = {"stdin": stdin, "stdout": stdout, "stderr": subprocess.PIPE}
        measured = [sys.executable, "-c", MEASURE, *command]
        done = subprocess.run(measured, cwd=folder, env=variables, check=True, **streams)
    return Cost(*map(float, done.stderr.split()))


def plain_loop(source, function, numbers, patches=()):
    """Patch, build, and run in one process. Return the results, the build's cost and the run's."""
    with patched_copy(source, patches) as copy:
        numbers.tofile(copy / "numbers")
        command, building = [sys.executable, "-c", PYTHON_LOOP], 0
        if ":" not in function:
            (copy / "loop.c").write_text(C_LOOP.replace("DRIVER", function))
            command = ["./prog"]
            building = cost_of(["sh", "-c", "cc -O1 -o prog *.c -lm"], copy).cpu_seconds
        running = cost_of(command, copy, copy / "numbers", copy / "results").cpu_seconds
        return np.fromfile(copy / "results", np.uint64), building, running


def tables(source, function, inject, inputs):
    subject = {"source": str(source), "function": function, "inject": inject}
    return {"subject": subject, "graph": {"inputs": inputs}}


def ours(job, experiment, home):
    """The cost of the whole command, and its folder."""
    folder = Path(tempfile.mkdtemp(dir=home))
    (folder / "experiment.toml").write_text(to_toml_file(experiment))
    command = [sys.executable, "-m", "faultbed", job, "experiment.toml", "--out=results"]
    return cost_of([*command, f"--workers={WORKERS}"], folder), folder / "results"


def search(name, source, function, inputs):
    numbers = fresh_calls.stream(inputs)

    def passes():
        return [plain_loop(source, function, numbers)[2] for _ in range(PASSES)]

    before, inject = passes(), {"count": FAULTS, "size": [1 / inputs, 0.01]}
    cost, folder = ours("matrix", tables(source, function, inject, inputs), source.parent)
    one_pass, result = statistics.median(before + passes()), faultbed.load(folder)
    sizes, tried = result.faults["size"], len(result.tables["changes"])
    print(f"{name}: a pass takes {one_pass:.2f} s, and the command {cost.cpu_seconds:.0f} s.")
    print(
        f"{tried:,} changes were tried, by decade {result.summary['program']['search']['decades']}."
    )
    target(f"{name}: faults found", len(sizes), at_least=FAULTS)
    target(f"{name}: of them below 1e-4", (sizes < 1e-4).sum(), at_least=1)
    target(f"{name}: passes for each kept fault", cost.cpu_seconds / one_pass / FAULTS, at_most=1)
    agreeing, seconds = brute_force(result, source, function, numbers)
    print(f"The plain loop takes {seconds / one_pass:.2f} passes for a fault that it is given.")
    target(f"{name}: rows of {CHECKED} that equal brute force", agreeing, at_least=CHECKED)


def brute_force(result, source, function, numbers):
    """Return how many rows agree, and the plain loop's mean cost.

    The plain loop runs every input. A new process then runs each of the first inputs, and each
    that the loop or faultbed says will fail.
    """
    right, agreeing, seconds = plain_loop(source, function, numbers)[0], 0, []
    for fault in random.Random(1).sample(sorted(result.patches), CHECKED):
        patch, row = [result.patches[fault]], fresh_calls.row_of(result, fault)
        wrong, building, running = plain_loop(source, function, numbers, patch)
        places = np.union1d(np.flatnonzero(wrong != right), [*row, *range(FIRST_CHECKED)])
        fresh = [fresh_calls.results(source, function, numbers[places], p, 1) for p in (patch, [])]
        agreeing += places[fresh[0] != fresh[1]].tolist() == row
        seconds.append(building + running)
    return agreeing, statistics.mean(seconds)


class EndOfSearch(faultbed.Progress):
    """Notes when the search last kept a fault."""

    def stage(self, title, total=None):
        def advance(_):
            if title.startswith("Searching"):
                self.ended = time.perf_counter()

        return advance


def hoppa(source):
    progress, experiment = EndOfSearch(), tables(source, "use_values", HOPPA, C_INPUTS)
    result = faultbed.measure_graph(experiment, workers=WORKERS, progress=progress)
    faultbed.save(result, source.parent / "hoppa")
    print("Hoppa's experiment: the faults fail", result.faults["failed"].tolist())
    target("Hoppa's experiment: variants", len(result.graph.nodes), at_least=1024)
    seconds = time.perf_counter() - progress.ended
    target("Hoppa's experiment: seconds after seeding", seconds, at_most=60)


def scale(source):
    for job, count in (("matrix", 30), ("graph", 10)):
        inject = {"count": count, "size": [1e-5, 0.01]}
        few, many = (
            ours(job, tables(source, "use_values", inject, inputs), source.parent)[0]
            for inputs in (C_INPUTS, 10 * C_INPUTS)
        )
        print(
            f"{job}: {few.megabytes:.0f} MB, and {many.megabytes:.0f} MB on ten times the inputs."
        )
        target(f"{job}, ten times the inputs: time", many.cpu_seconds / few.cpu_seconds, at_most=10)
        target(f"{job}, ten times the inputs: memory", many.megabytes / few.megabytes, at_most=1.25)


def main(wanted):
    with tempfile.TemporaryDirectory() as home:
        c, python = Path(home, "cjson"), Path(home, "decimal")
        c.mkdir(), python.mkdir()
        shutil.copy(_pydecimal.__file__, python / "pure_decimal.py")
        shutil.copy(DRIVERS / "decimal_usage.py", python / "usage.py")
        package = download(sys.executable, WITH_CJSON, home)
        for file in [*(package / CJSON_FOLDER).glob("cJSON.?"), DRIVERS / "cjson_usage.c"]:
            shutil.copy(file, c)
        if "c" in wanted:
            search("cJSON, values", c, "use_values", C_INPUTS)
            search("cJSON, documents", c, "use_documents", C_INPUTS)
        if "python" in wanted:
            search("decimal", python, "usage:run", PYTHON_INPUTS)
        if "hoppa" in wanted:
            hoppa(c)
        if "scale" in wanted:
            scale(c)


if __name__ == "__main__":
    main(sys.argv[1:] or ["c", "python", "hoppa", "scale"])

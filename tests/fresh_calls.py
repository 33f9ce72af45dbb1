"""Brute force for a usage driver: patch a copy, build it, and give each input a new process.

It shares no code with faultbed's call servers.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from faultbed.support.random_streams import hashes, stream_key
from tests.brute_force import patched_copy
from tests.projects import write_files

C_MAIN = r"""
#include <inttypes.h>
#include <stdio.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>
uint64_t DRIVER(uint64_t);
int main(void)
{
    int results = dup(1);
    close(1);
    for (uint64_t number; read(0, &number, sizeof number) == sizeof number;) {
        int status;
        if (!fork()) {
            setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 0}, {0, 100000}}, NULL);
            dprintf(results, "%" PRIu64 "\n", DRIVER(number));
            _exit(77);
        }
        wait(&status);
        if (WIFSIGNALED(status) && WTERMSIG(status) == SIGVTALRM)
            dprintf(results, "hung\n");
        else if (!WIFEXITED(status) || WEXITSTATUS(status) != 77)
            dprintf(results, "died\n");
    }
}
"""
PYTHON_MAIN = """
import array, importlib, os, signal, sys
module, name = sys.argv[1].split(":")
results, numbers = os.dup(1), array.array("Q", sys.stdin.buffer.read())
sys.stdout = open(os.devnull, "w")
driver = getattr(importlib.import_module(module), name)
for number in numbers:
    if not os.fork():
        signal.setitimer(signal.ITIMER_VIRTUAL, float(sys.argv[2]))
        try:
            result = repr(driver(number))
        except BaseException as error:
            result = f"raised {type(error).__name__} {str(error)!r}"
        os.write(results, result.encode() + b"\\n")
        os._exit(77)
    if (status := os.waitstatus_to_exitcode(os.wait()[1])) != 77:
        os.write(results, b"hung\\n" if status == -signal.SIGVTALRM else b"died\\n")
"""


def stream(count, seed=1):
    """The numbers of the graph's first inputs."""
    return hashes(stream_key(seed, "graph"), np.arange(count, dtype=np.uint64))


def results(source, function, numbers, patches=(), seconds=0.1, build=None):
    """What the patched program gives for each number, as an array of text."""
    with patched_copy(source, patches) as copy:
        command = [sys.executable, "-B", "-c", PYTHON_MAIN, function, str(seconds)]
        if ":" not in function:
            Path(copy, "fresh_main.c").write_text(C_MAIN.replace("DRIVER", function))
            script = f"FAULTBED=fresh_main.c; {build or 'gcc -w -O1 -o prog *.c -lm'}"
            subprocess.run(script, shell=True, cwd=copy, check=True)
            command = ["./prog"]
        given = np.asarray(numbers, np.uint64).tobytes()
        # As in faultbed, since a fault can make a result depend on the order of a set.
        options = {"cwd": copy, "env": os.environ | {"PYTHONHASHSEED": "0"}}
        done = subprocess.run(command, input=given, capture_output=True, check=True, **options)
    lines = done.stdout.decode().splitlines()
    assert len(lines) == len(numbers)
    return np.array(lines, object)  # One long result would otherwise widen them all.


def row_of(result, fault):
    """The places in the stream at which a matrix says that the fault fails."""
    return (result.matrix["test"][result.matrix["fault"] == fault] - 1).tolist()


def warning(result, words):
    (found,) = [each for each in result.summary["warnings"] if words in each]
    return found


def assert_rows(result, patches=None):
    """Hold every row and witness of a matrix to brute force. Return each fault's results."""
    subject = result.summary["experiment"]["subject"]
    source, function = Path(subject["folder"], subject["source"]), subject["function"]
    numbers = result.tests["number"].to_numpy()
    right, wrong = results(source, function, numbers), {}
    witnesses = result.faults.set_index("fault")["witness"].dropna().to_dict()
    for fault, patch in (patches or result.patches).items():
        wrong[fault] = results(source, function, numbers, [patch])
        failing = np.flatnonzero(wrong[fault] != right).tolist()
        assert row_of(result, fault) == failing, patch.decode()
        assert witnesses.get(fault) == (str(numbers[failing[0]]) if failing else None)
    return wrong


def experiment(folder, files, function, inputs=300, seed=1, **keys):
    """The files go into `src`, unless a name starts with ../."""
    write_files(folder / "src", files)
    subject = {"folder": str(folder), "source": "src", "function": function, **keys}
    return {"seed": seed, "subject": subject, "graph": {"inputs": inputs}}

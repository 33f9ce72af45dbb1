"""A program with switches behaves as it does when it is started by hand."""

import os
import subprocess
import sys

import pytest

import faultbed
from tests.projects import experiment, failed, lines, measure

PYTHON = {"faults": None, "switches": "python", "run": "p.py"}
C = {"faults": None, "switches": "c", "run": "./prog"}
HEAD = "#include <signal.h>\n#include <stdint.h>\n#include <stdio.h>\n#include <unistd.h>\n"
HEAD += '#include "faultbed.h"\n'

SCRIPT = """import atexit, os, pickle, subprocess, sys, threading, time
from faultbed import pick
class Point: pass
n = int(sys.argv[1])
if sys.argv[2:]:
    print(pick(1, n > 1, n > 2))
    sys.exit()
if n == 2:
    subprocess.run([sys.executable, __file__, "2", "child"])
threading.Thread(target=lambda: (time.sleep(0.01), print(pick(2, n > 0, n > 1)))).start()
atexit.register(lambda: print(pick(3, n > 2, n > 3)))
print(len(pickle.dumps(Point())), sys.argv, sys.path[0] == os.getcwd(), os.path.exists("lock"))
if pick(4, n == 1, False):
    open("lock", "w").close()
    raise ValueError
"""


@pytest.mark.slow
def test_a_script_is_a_true_main_with_threads_exit_handlers_and_children(tmp_path):
    result = measure(tmp_path, {"src/p.py": SCRIPT, "tests.txt": lines(1, 2, 3)}, **PYTHON)
    assert (failed(result), result.warnings) == ([1, 1, 1, 1], ())
    shown = faultbed.replay(result, 0)["output"][0]
    by_hand = subprocess.run(
        [sys.executable, "p.py", "1"],
        cwd=tmp_path / "src",
        env=os.environ | {"FAULTBED_FAULTS": "1,2,3,4"},
        capture_output=True,
    )
    expected = f"{repr(by_hand.stdout).removeprefix('b')}, status 1"
    assert shown == expected


def test_a_script_may_be_started_in_any_way(tmp_path):
    files = {
        "src/tool/__main__.py": "import sys, faultbed\nprint(faultbed.pick(1, '2', sys.argv[1]))\n",
        "tests.txt": lines(1, 2, 3),
    }
    assert failed(measure(tmp_path, files, **PYTHON | {"run": "python -u -m tool"})) == [2]


def test_switches_reach_a_c_programs_children_and_its_constructors(tmp_path):
    code = """int early;
    __attribute__((constructor)) static void begin(void) { early = FAULT(2); }
    int main(int argc, char **argv) {
        int n = atoi(argv[1]);
        if (argc > 2) return printf("%d", FAULT_PICK(1, n > 1, n > 2)) < 0;
        if (n == 2) system("./prog 2 child");
        printf("%d", early && n > 1);
    }"""
    result = measure(tmp_path, {"src/p.c": HEAD + code, "tests.txt": lines(1, 2, 3)}, **C)
    assert result.graph.gold.tolist() == [2, 2, 1, 0]


HANG = "signal(SIGALRM, SIG_IGN), alarm(0); while (n == 2 && FAULT(1)) usleep(100);"
IGNORE = "signal.signal(signal.SIGALRM, signal.SIG_IGN); signal.alarm(0)"
PYTHON_HANG = f"import signal, sys, faultbed\ndef run(n):\n    {IGNORE}\n"
PYTHON_HANG += "    while n == 2 and faultbed.fault(1): pass\n"


@pytest.mark.parametrize(
    ("name", "code", "keys"),
    [
        ("p.c", HEAD + f"int main(int c, char **v) {{ int n = atoi(v[1]); {HANG} }}", C),
        ("p.c", HEAD + f"uint64_t run(uint64_t n) {{ {HANG} return n; }}", C | {"function": "run"}),
        ("p.py", PYTHON_HANG + "run(int(sys.argv[1]))", PYTHON),
        ("p.py", PYTHON_HANG, PYTHON | {"function": "p:run"}),
    ],
    ids=["main", "C function named run", "script", "Python function"],
)
@pytest.mark.slow
def test_a_programs_own_alarm_does_not_defeat_the_limit(name, code, keys, tmp_path):
    keys = keys | {"run": None} if "function" in keys else keys
    result = measure(tmp_path, {f"src/{name}": code, "tests.txt": lines(1, 2)}, timeout=0.2, **keys)
    assert (result.graph.gold.tolist(), result.incidents["timeouts"].tolist()) == ([1, 0], [1, 0])


def test_the_cache_works_and_the_time_is_counted(tmp_path):
    log = tmp_path / "log"
    code = f"""int main(int argc, char **argv) {{
        if (atoi(argv[1]) == 2 && FAULT(1)) fputs("x", fopen("{log}", "a")), puts("wrong");
    }}"""
    files = {"src/p.c": HEAD + code, "tests.txt": lines(*range(20))}
    first = measure(tmp_path, files, **C, cache="cache")
    log.unlink()
    assert failed(measure(tmp_path, files, **C, cache="cache")) == failed(first) == [1]
    assert not log.exists()
    assert first.cpu_seconds["reference"] > 0
    with pytest.raises(faultbed.InputError, match=r"cache: it cannot go with subject\.function"):
        measure(tmp_path, files, **C | {"run": None, "function": "f"}, cache="cache")


def test_a_campaign_passes_over_a_test_that_is_left_out(tmp_path):
    code = """int main(int argc, char **argv) {
        int n = atoi(argv[1]);
        printf("%d %d", n ? 0 : getpid(), FAULT_PICK(1, n > 3, n > 4));
    }"""
    tables = experiment(tmp_path, {"src/p.c": HEAD + code, "tests.txt": lines(*range(5))}, **C)
    result = faultbed.run(tables | {"testing": {"runs": 100}})
    assert (result.campaign.initial_failure_probability, failed(result)) == (0.25, [1])


@pytest.mark.parametrize(
    ("wrong", "right"), [(1.0, 1), (True, 1), (-0.0, 0.0), ((1.0,), (1,)), ([], []), (2, 3)]
)
def test_values_that_are_only_equal_are_still_picked(wrong, right, monkeypatch):
    monkeypatch.setenv("FAULTBED_FAULTS", "1")
    assert faultbed.pick(1, wrong, right) is wrong
    assert faultbed.pick(2, wrong, right) is right


def test_and_so_are_they_in_c(tmp_path):
    code = """int main(int argc, char **argv) {
        double x = atof(argv[1]);
        printf("%g %s", FAULT_PICK(1, -x, x), FAULT_PICK(2, x ? "many" : argv[1], argv[1]));
    }"""
    assert failed(measure(tmp_path, {"src/p.c": HEAD + code, "tests.txt": lines(0, 1)}, **C)) == [
        2,
        1,
    ]

"""Each of pytest's tests gets the verdict that it would if pytest were started for it alone."""

import shutil
import subprocess
import sys

import pytest

import faultbed
from tests.projects import experiment, failed, lines, measure, warning, write_files

LIB = "def big(n):\n    return n > %d\n"
FILES = {
    "src/lib.py": LIB % 2,
    "src/test_lib.py": (
        "import pytest\nfrom lib import big\n@pytest.mark.parametrize('n', range(4))\n"
        "def test_big(n):\n    assert big(n) == (n == 3)\n"
    ),
    "v1/lib.py": LIB % 1,
}
PYTEST = {"framework": "pytest", "run": None, "tests": None}


@pytest.fixture(autouse=True)
def without_our_plugins(monkeypatch):
    """They only slow pytest's start."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")


@pytest.mark.slow
def test_the_tests_are_collected_and_judged(tmp_path):
    result = measure(tmp_path, FILES, **PYTEST)
    assert (failed(result), result.graph.inputs, result.warnings) == ([1], 4, ())
    run = faultbed.replay(result, 2).iloc[0]
    assert (run["output"], run["expected"]) == ("failed: assert True == (2 == 3)", "passed")


@pytest.mark.slow
def test_without_the_key_the_status_is_used_and_the_key_is_named(tmp_path):
    files = FILES | {"tests.txt": lines("test_lib.py::test_big[2]", "test_lib.py::test_big[3]")}
    result = measure(tmp_path, files, run=f"{sys.executable} -m pytest")
    assert failed(result) == [1]
    assert warning(result, 'framework = "pytest"')


@pytest.mark.slow
def test_lines_choose_tests_and_a_misspelt_one_is_named(tmp_path):
    files = FILES | {
        "src/more/check_it.py": "def test_a(): pass\ndef test_b(): pass\n",
        "tests.txt": lines("test_lib.py::test_big[2]", "more/check_it.py", "test_lib.py::tset"),
    }
    result = measure(tmp_path, files, **PYTEST | {"tests": "tests.txt"})
    assert (failed(result), result.graph.inputs) == ([1], 4)
    assert '"test_lib.py::tset" (test 4)' in warning(result, "fail even on the reference")


@pytest.mark.slow
def test_with_repairs_the_suite_is_the_gold_oracle(tmp_path):
    files = FILES | {"src/lib.py": LIB % 0, "v1/lib.py": LIB % 1}
    result = measure(tmp_path, files, **PYTEST, faults=None, repairs="v1")
    assert (result.graph.gold.tolist(), result.graph.surrogate.tolist()) == ([2, 1], [1, 0])
    assert "test_big[2]" in warning(result, "no repair removes")


AWKWARD_LIB = """import os, time
seen, LIMIT, NAMES = [], 2, ["a", "b"]
# at import
def big(n):
    # in the call
    return n > LIMIT
"""
AWKWARD = {
    "src/pytest.ini": "[pytest]\naddopts = -x --doctest-modules\nfilterwarnings = error\n",
    "src/lib.py": AWKWARD_LIB,
    "src/conftest.py": (
        "import pytest\n@pytest.fixture(scope='session')\ndef basket():\n    return []\n"
    ),
    "src/test_state.py": """import os, pytest, lib
@pytest.mark.parametrize("n", range(4))
def test_big(n, basket, tmp_path):
    assert not (lib.seen or basket or os.path.exists("lock"))
    lib.seen.append(n), basket.append(n), open("lock", "w").close()
    assert lib.big(n) == (n == 3)
@pytest.mark.parametrize("name", lib.NAMES)
def test_name(name): pass
@pytest.fixture
def checked():
    yield
    assert lib.LIMIT == 2
def test_teardown(checked): pass
@pytest.mark.xfail(strict=True)
def test_expected(): assert lib.big(2)
""",
    "src/test_other_file.py": '''"""
>>> import lib; lib.LIMIT
2
"""
import lib
lib.seen.append("an import that must not reach the other files")
open("made_at_import", "w").close()
def test_one(): open("made_at_import").close()
def test_two(): open("made_at_import").close()
''',
    "src/test_thread.py": """import queue, threading, lib
asked, told = queue.Queue(), queue.Queue()
threading.Thread(target=lambda: told.put(lib.big(asked.get())), daemon=True).start()
def test_served():
    asked.put(2)
    assert not told.get(timeout=5)
""",
    "src/test_thread_unknown_to_threading.py": """import _thread, queue
asked, told = queue.Queue(), queue.Queue()
_thread.start_new_thread(lambda: told.put(asked.get()), ())
def test_served():
    asked.put(2)
    assert told.get(timeout=5)
""",
    "src/test_timer.py": """import signal, lib
signal.alarm(999)
def test_set(): assert not lib.big(2) or signal.alarm(0)
""",
    "src/test_open_file.py": """file = open(__file__)
def test_first(): assert file.readline().startswith("file")
def test_again(): assert file.readline().startswith("file")
""",
    "src/test_shared_lock.py": """import multiprocessing
lock = multiprocessing.Lock()
def test_takes(): assert lock.acquire(timeout=0.1)
def test_takes_too(): assert lock.acquire(timeout=0.1)
""",
    "src/test_seeded.py": """import random
random.seed(1)
def test_draw(): assert random.random() == random.Random(1).random()
""",
}
AWKWARD_FAULTS = [
    ('2, ["a", "b"]', '1, ["a", "b"]'),
    ('["a", "b"]', '["a"]'),
    ("# at import", "1 / 0"),
    ("# in the call", "n == 1 and os.abort()"),
    ("# in the call", "n == 0 and __import__('warnings').warn('old')"),
]


@pytest.mark.slow
def test_awkward_suites_agree_with_a_fresh_copy_and_process_for_each_test(tmp_path):
    faults = {f"v{n}/lib.py": AWKWARD_LIB.replace(*f) for n, f in enumerate(AWKWARD_FAULTS, 1)}
    result = faultbed.measure_matrix(experiment(tmp_path, AWKWARD | faults, **PYTEST))
    assert len(result.tests) == 19
    (doubt,) = result.record.warnings
    assert doubt.endswith('name: "test_state.py::test_name[b]" (test 14).')
    expected = []
    for test, name in zip(result.tests["test"], result.tests["name"], strict=True):
        for fault, text in enumerate(faults.values(), start=1):
            copy = shutil.copytree(tmp_path / "src", tmp_path / f"copy-{test}-{fault}")
            write_files(copy, {"lib.py": text})
            command = [sys.executable, "-m", "pytest", name]
            if subprocess.run(command, cwd=copy, capture_output=True).returncode:
                expected.append([test, fault])
    assert result.matrix.to_numpy().tolist() == expected


# The right code, the wrong code, and what else the project has.
SUBTLE = {
    "a handler of forks": (
        "table = [2]\nos.register_at_fork(after_in_child=table.clear)\n"
        "def big(n): return n > (table or [2])[0]\n",
        ("table = [2]", "table = [1]"),
        {},
    ),
    "a process's number": (
        "first = os.getpid()\ndef big(n): return n > (2 if first == os.getpid() else 2 + 0)\n",
        ("(2 if", "(1 if"),
        {},
    ),
    "a hook that sees what is collected": (
        "alone = False\ndef big(n): return n > (2 if alone else 2 + 0)\n",
        ("(2 if", "(1 if"),
        {
            "src/conftest.py": "import lib\ndef pytest_collection_modifyitems(items):\n"
            "    lib.alone = len(items) == 1\n"
        },
    ),
    "a hook that renames": (
        "def big(n): return n > 2\n",
        ("> 2", "> 1"),
        {
            "src/conftest.py": "def pytest_collection_modifyitems(items):\n"
            "    for item in items:\n"
            "        item.__class__ = type('R', (type(item),), {'nodeid': item.nodeid + '!'})\n"
        },
    ),
    "an exit handler": (
        "import atexit\ndef big(n):\n    atexit.register(os._exit, 0)\n    return n > 2\n",
        ("_exit, 0", "_exit, int(n == 2)"),
        {},
    ),
    "a thread that outlives the test": (
        "import threading\ndef big(n):\n    threading.Timer(0, int).start()\n    return n > 2\n",
        ("Timer(0,", "Timer(99 * (n == 2),"),
        {},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", SUBTLE)
def test_a_fault_that_shows_only_in_a_whole_process_of_its_own_fails_its_test(kind, tmp_path):
    right, change, others = SUBTLE[kind]
    right = f"import os\n{right}"
    files = FILES | others | {"src/lib.py": right, "v1/lib.py": right.replace(*change)}
    result = faultbed.measure_matrix(experiment(tmp_path, files, **PYTEST))
    assert result.matrix["test"].tolist() == [3]


@pytest.mark.slow
def test_a_file_that_leaks_in_a_cycle_has_the_verdict_of_pytest_itself(tmp_path):
    leaks = "def big(n):\n    if n == 2:\n        cycle = [open(__file__)]\n"
    leaks += "        cycle.append(cycle)\n    return n > 2\n"
    files = FILES | {"src/pytest.ini": "[pytest]\nfilterwarnings = error\n", "v1/lib.py": leaks}
    result = measure(tmp_path, files, **PYTEST)
    write_files(tmp_path / "src", {"lib.py": leaks})
    command = [sys.executable, "-m", "pytest", "test_lib.py::test_big[2]"]
    status = subprocess.run(command, cwd=tmp_path / "src", capture_output=True).returncode
    assert failed(result) == [int(status != 0)]


@pytest.mark.slow
def test_one_process_serves_a_variant_and_a_hang_costs_one_test(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD")
    log = tmp_path / "starts"
    files = FILES | {
        "src/pytest.ini": "[pytest]\naddopts = -n 2\n",
        "src/conftest.py": f"import lib\nif hasattr(lib, 'bad'): open('{log}', 'a').write('x')\n",
        "src/test_more.py": "def test_more(): pass\n",
        "v1/lib.py": "bad = 1\ndef big(n):\n    while n == 1: pass\n    return n > 2\n",
    }
    result = measure(tmp_path, files, **PYTEST, timeout=0.3)
    assert (failed(result), result.incidents["timeouts"].tolist()) == ([1], [1, 0])
    assert log.read_text() == "x"


@pytest.mark.slow
def test_a_fault_that_stops_a_conftest_fails_only_the_tests_that_need_it(tmp_path):
    files = {
        "src/lib.py": "x = 1\n",
        "src/test_a/conftest.py": "import lib\n",
        "src/test_a/test_one.py": "def test_1(): pass\ndef test_2(): pass\n",
        "src/test_b/test_two.py": "def test_3(): pass\n",
        "v1/lib.py": "x = (\n",
    }
    assert failed(measure(tmp_path, files, **PYTEST)) == [2]


@pytest.mark.slow
def test_a_skipped_test_has_not_failed_and_is_named(tmp_path):
    files = FILES | {
        "src/test_a.py": lines(
            "import pytest, lib",
            "@pytest.mark.skip",
            "def test_never(): pass",
            "def test_unless(): lib.big(2) and pytest.skip()",
            "@pytest.mark.xfail",
            "def test_known(): assert False",
        ),
        "src/test_b.py": lines(
            "import pytest, lib",
            "if lib.big(2): pytest.skip(allow_module_level=True)",
            "def test_file(): pass",
        ),
        "src/test_c.py": "import pytest\npytest.importorskip('no_such_module')\n",
    }
    result = measure(tmp_path, files, **PYTEST)
    assert (failed(result), result.graph.inputs) == ([1], 8)
    assert warning(result, "skips 1 of").endswith(': "test_a.py::test_never" (test 1).')
    assert warning(result, "skips all of test_c.py")
    assert warning(result, "to be skipped").endswith(
        ': "test_a.py::test_unless" (test 2), "test_b.py::test_file" (test 4).'
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "ending",
    [
        "def pytest_sessionfinish(session):\n    if lib.seen == [True]: session.exitstatus = 1",
        "def pytest_unconfigure():\n    assert lib.seen != [True]",
        "@pytest.fixture(scope='session', autouse=True)\ndef f(): yield; assert lib.seen != [True]",
    ],
)
def test_a_failure_at_the_end_of_the_session_counts(ending, tmp_path):
    files = {
        "src/lib.py": "seen = []\n" + LIB % 2,
        "v1/lib.py": "seen = []\n" + LIB % 1,
        "src/conftest.py": f"import lib, pytest\n{ending}\n",
        "src/test_it.py": "import lib\ndef test_a(): lib.seen = [lib.big(2)]\ndef test_b(): pass\n",
    }
    result = measure(tmp_path, files, **PYTEST)
    assert (failed(result), result.warnings) == ([1], ())


@pytest.mark.slow
def test_what_cannot_be_collected_is_said(tmp_path):
    broken = {"src/test_broken.py": "import no_such_module\n"}
    assert "no_such_module" in warning(measure(tmp_path, FILES | broken, **PYTEST), "test_broken")
    (tmp_path / "src/test_lib.py").unlink()
    with pytest.raises(faultbed.InputError, match=r"(?s)finds no tests.*no_such_module.*python_pa"):
        measure(tmp_path, {}, **PYTEST)


@pytest.mark.slow
def test_switches_work_under_pytest_even_at_import(tmp_path):
    lib = "from faultbed import pick\ndef big(n):\n    return pick(1, n > 1, n > 2)\n"
    files = FILES | {
        "src/lib.py": lib,
        "src/test_x.py": "import faultbed\nX = faultbed.fault(2)\ndef test_x(): assert not X\n",
    }
    result = measure(tmp_path, files, **PYTEST, faults=None, switches="python")
    assert result.graph.gold.tolist() == [2, 1, 1, 0]


@pytest.mark.slow
def test_settings_above_the_source_and_an_environment_inside_it(tmp_path):
    python = tmp_path / "src/.venv/bin/python"
    write_files(tmp_path, {python: f'#!/bin/sh\nexec {sys.executable} "$@"\n', "pytest.ini": ""})
    python.chmod(0o755)
    result = measure(tmp_path, FILES, **PYTEST | {"run": ".venv/bin/python -m pytest"})
    assert failed(result) == [1]
    assert str(tmp_path / "pytest.ini") in warning(result, "take its settings")


@pytest.mark.slow
def test_a_seeded_fault_that_makes_a_test_skip_is_warned_of(tmp_path):
    tests = "import lib, pytest\ndef test_it():\n    if lib.double(3) != 6: pytest.skip()\n"
    files = {"src/lib.py": "def double(n):\n    return n * 2\n", "src/test_lib.py": tests}
    keys = PYTEST | {"faults": None, "inject": {"count": 1}}
    result = faultbed.measure_matrix(experiment(tmp_path, files, **keys))
    assert failed(result) == [0]
    assert "test_it" in warning(result.record, "to be skipped")

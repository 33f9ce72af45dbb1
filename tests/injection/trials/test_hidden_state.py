"""Wherever a project keeps state, each seeded row is that of brute force."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from tests import brute_force
from tests.projects import write_files
from tests.seeding import BY_PYTEST, matrix

PYTHON = [sys.executable, "-S", "-B"]
# Each is a count that starts at 0: the code that reads it, and the code that sets it to n.
PLACES = {
    "a global": ("globals().get('count', 0)", "globals()['count'] = n"),
    "a cache": (
        "cached.cache_info().currsize",
        "cached.cache_clear(); list(map(cached, range(n)))",
    ),
    "a library in C": ("csv.field_size_limit() - 2**17", "csv.field_size_limit(2**17 + n)"),
    "a library in Python": ("logging.getLogger('a').level", "logging.getLogger('a').level = n"),
    "the environment": ("int(os.getenv('COUNT', 0))", "os.environ['COUNT'] = str(n)"),
    "the umask": ("os.umask(mask := os.umask(0)) + mask - MASK", "os.umask(MASK + n)"),
    "a resource limit": (
        "FILES[0] - resource.getrlimit(resource.RLIMIT_NOFILE)[0]",
        "resource.setrlimit(resource.RLIMIT_NOFILE, (FILES[0] - max(n, 0), FILES[1]))",
    ),
    "a file": (
        "int(open('count').read()) if os.path.exists('count') else 0",
        "with open('count', 'w') as file: file.write(str(n))",
    ),
}
STATE = """\
import csv, functools, logging, os, resource
cached = functools.cache(abs)
MASK, FILES = os.umask(0o22) and 0o22, resource.getrlimit(resource.RLIMIT_NOFILE)
def read():
    return {0}
def add(step):
    n = read() + step
    {1}
"""
# What the correct program does with the count. With `tidy`, only a fault can leave a trace.
LIBRARY = """\
import functools
import state

LIMIT = {limit}
_first = []

def weight(n):
    return n * {factor} + 1

@functools.cache
def cached(n):
    return weight(n % 2)

def first_use(n):
    if not _first:
        _first.append(n + {factor})
    return _first[0]

def leaky(n):
    if n > LIMIT:
        state.add(1)
    return n + state.read()

def tidy(n):
    before = state.read()
    state.add(2)
    during = state.read()
    state.add(-2)
    return before + during + n
"""
CALLS = ["lib.cached({})", "lib.first_use({})", "lib.leaky({})", "lib.tidy({})", "state.read()"]
BUILD = "import lib\nopen('table.py', 'w').write(f'WEIGHT = {lib.weight(3)}')\n"
IMPORTS = "import lib, state, table\n"

calls = st.builds(str.format, st.sampled_from([*CALLS, "table.WEIGHT"]), st.integers(0, 4))
suites = st.lists(st.lists(calls, min_size=1, max_size=3), min_size=2, max_size=4)


@pytest.fixture(autouse=True)
def without_our_plugins(monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")


def run(code, folder):
    return subprocess.run([*PYTHON, "-c", code], cwd=folder, capture_output=True, text=True)


def alone(code, source, build, patches=()):
    """Run the code in a new process, in a fresh copy that has been patched and built."""
    with brute_force.patched_copy(source, patches, build) as copy:
        return run(code, copy)


def write_suite(suite, source, build):
    """Write tests that expect what the correct program gives when each runs alone."""
    text = IMPORTS
    for number, test in enumerate(suite):
        values = f"[{', '.join(test)}]"
        right = alone(f"{IMPORTS}print({values})", source, build).stdout.strip()
        text += f"def test_{number}():\n    assert {values} == {right}\n"
    write_files(source, {"test_lib.py": text})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "is_built"), [*((place, False) for place in PLACES), ("a cache", True)]
)
def test_every_row_is_that_of_a_fresh_copy_and_process_for_each_test(place, is_built):
    @seed(place)
    @settings(
        max_examples=2,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(suites, st.integers(0, 2), st.integers(2, 9))
    def check(suite, limit, factor):
        # A fault in `tidy` leaks in the first test. The second would notice, and the last fails.
        last = ["lib.tidy(0)", "state.read()", "table.WEIGHT"]
        suite = [["lib.tidy(1)"], ["lib.tidy(2)"], *suite, last]
        build = " ".join([*PYTHON, "make_table.py"]) if is_built else None
        files = {
            "state.py": STATE.format(*PLACES[place]),
            "lib.py": LIBRARY.format(limit=limit, factor=factor),
            **({"make_table.py": BUILD} if build else {"table.py": "WEIGHT = 1\n"}),
        }
        with tempfile.TemporaryDirectory() as folder:
            write_files(source := Path(folder, "src"), files)
            write_suite(suite, source, build)
            keys = BY_PYTEST | ({"build": build} if build else {})
            result = matrix(Path(folder), {}, keys, files="lib.py")
            assert result.faults["failed"].any()
            assert not result.tests["left_out"].any()
            for fault, row in brute_force.rows_of(result).items():
                patch, failing = result.patches[fault], set()
                for name in result.tests["name"]:
                    code = f"import test_lib; test_lib.{name.partition('::')[2]}()"
                    if alone(code, source, build, [patch]).returncode:
                        failing.add(name)
                assert row == failing, patch.decode()

    check()


@pytest.mark.slow
def test_what_only_a_fault_leaks_fails_only_the_test_that_looks_for_it(tmp_path):
    files = {
        "src/lib.py": "import os\ndef restore(mask):\n    os.umask(mask)\n",
        "src/test_lib.py": (
            "import os, pytest, lib\nos.umask(0o22)\n"
            "@pytest.mark.parametrize('n', range(3))\n"
            "def test_starts_clean(n):\n    assert os.umask(0o77) == 0o22\n    lib.restore(0o22)\n"
            "def test_ends_clean():\n    os.umask(0o77)\n    lib.restore(0o22)\n"
            "    assert os.umask(0o22) == 0o22\n"
        ),
    }
    result = matrix(tmp_path, files, BY_PYTEST, count=1)
    assert brute_force.rows_of(result) == {1: {"test_lib.py::test_ends_clean"}}


@pytest.mark.slow
def test_a_fault_in_what_a_library_keeps_from_its_first_use_is_exposed(tmp_path):
    files = {
        "src/options.py": "def skips():\n    return True\n",
        "src/test_lib.py": (
            "import csv, options, pytest\ndef parse(line):\n"
            "    if 'ours' not in csv.list_dialects():\n"
            "        csv.register_dialect('ours', skipinitialspace=options.skips())\n"
            "    return next(csv.reader([line], 'ours'))\n"
            "@pytest.mark.parametrize('line', ['a,b', 'a, b', '\"a\",b'], ids=['1', '2', '3'])\n"
            "def test_it(line): assert parse(line) == ['a', 'b']\n"
        ),
    }
    result = matrix(tmp_path, files, BY_PYTEST, count=1)
    assert brute_force.rows_of(result) == {1: {"test_lib.py::test_it[2]"}}

"""Faults that are seeded into Python fail the tests that their patches do."""

import sys

import pytest

import faultbed
from faultbed import InputError
from tests import brute_force
from tests.helpers import processes_in
from tests.projects import state_of, warning
from tests.seeding import BY_PYTEST, POSTAGE, matrix, seeding


@pytest.fixture(autouse=True)
def without_our_plugins(monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")


def assert_rows_are_those_of_the_patches(result, source):
    names = set(result.tests["name"])
    for fault, row in brute_force.rows_of(result).items():
        with brute_force.patched_copy(source, [result.patches[fault]]) as copy:
            passed = brute_force.passing(copy, sys.executable)
        assert row == names - passed, result.patches[fault].decode()


@pytest.mark.parametrize("count", [4, pytest.param(30, marks=pytest.mark.slow)])
def test_rows_are_those_of_brute_force_and_the_source_is_untouched(count, tmp_path):
    result = matrix(tmp_path, POSTAGE, BY_PYTEST, count=count)
    assert state_of(tmp_path) == {name: text.encode() for name, text in POSTAGE.items()}
    assert set(result.faults["file"]) == {"post.py"}
    assert "unused" not in set(result.faults["function"])
    assert_rows_are_those_of_the_patches(result, tmp_path / "src")


@pytest.mark.slow
def test_size_is_kept_to_and_a_shortfall_is_reported(tmp_path):
    result = matrix(tmp_path, POSTAGE, BY_PYTEST, count=50, size=[0.04, 0.125])
    assert set(result.faults["failed"]) <= {1, 2, 3}
    program = result.summary["program"]
    assert program["drawn"] == len(result.faults) + sum(program["dropped"].values())
    assert program["dropped"].keys() >= {"unreached", "too_small", "too_large"}
    assert f"only {len(result.faults)} faults of the 50" in result.record.warnings[0]


@pytest.mark.slow
def test_every_run_of_a_test_has_a_process_of_its_own(tmp_path):
    log = tmp_path / "processes"
    files = {
        "src/lib.py": "def f(n):\n    return n + 1\n",
        "src/test_lib.py": (
            "import os, pytest, lib\n@pytest.mark.parametrize('n', range(6))\n"
            f"def test_f(n):\n    with open({str(log)!r}, 'a') as log:\n"
            "        print(os.getpid(), file=log)\n    assert lib.f(n) == n + 1\n"
        ),
    }
    matrix(tmp_path / "p", files, BY_PYTEST, count=1)
    processes = log.read_text().split()
    assert len(set(processes)) == len(processes) > 6


@pytest.mark.slow
def test_warnings_skips_doctests_and_sets_have_their_usual_verdicts(tmp_path):
    files = {
        "src/pytest.ini": "[pytest]\nfilterwarnings = error\naddopts = --doctest-modules\n",
        "src/lib.py": (
            "import logging, warnings\ndef f(n):\n    '''\n    >>> f(1)\n    2\n    '''\n"
            "    if n < 0:\n        warnings.warn('low')\n    if n == 9:\n"
            "        logging.error('%d')\n    return n + 1\n"
        ),
        "src/test_lib.py": (
            "import pytest, lib\n@pytest.mark.parametrize('n, _', {(n, None) for n in range(6)})\n"
            "def test_f(n, _):\n    if lib.f(n) == 3: pytest.skip()\n    assert lib.f(n) == n + 1\n"
        ),
    }
    result = matrix(tmp_path, files, BY_PYTEST, count=5)
    assert len(result.tests) == 7
    assert not result.tests["left_out"].any()
    assert_rows_are_those_of_the_patches(result, tmp_path / "src")


@pytest.mark.slow
def test_a_test_that_reads_the_source_makes_every_fault_a_patch(tmp_path):
    lint = "def test_lines():\n    assert max(map(len, open('post.py'))) < 80\n"
    result = matrix(tmp_path, POSTAGE | {"src/test_style.py": lint}, BY_PYTEST, count=3)
    assert "test_style.py::test_lines" in result.record.warnings[0]
    assert_rows_are_those_of_the_patches(result, tmp_path / "src")


@pytest.mark.slow
def test_a_test_that_reads_the_source_and_tolerates_switches_gets_real_patches(tmp_path):
    files = {
        "src/lib.py": "def f(n):\n    n = n + 10\n    return n * 3\n",
        "src/test_lib.py": (
            "import inspect, lib\ndef test_value(): assert lib.f(0) == 30\n"
            "def test_text():\n    text = inspect.getsource(lib.f)\n"
            "    assert 'n + 10' in text.replace('(', '').replace(')', '') or '__f' in text\n"
        ),
    }
    result = matrix(tmp_path, files, BY_PYTEST, count=2)
    assert sorted(result.faults["failed"]) == [1, 2]
    assert_rows_are_those_of_the_patches(result, tmp_path / "src")
    graph = faultbed.measure_graph(seeding(tmp_path, files, BY_PYTEST, count=2)).graph
    assert sorted(graph.gold) == [0, 1, 2, 2]


@pytest.mark.slow
def test_an_unexposed_fault_is_confirmed_as_a_patch(tmp_path):
    """grep sees what no switch shows. Once it is known to, it is run on every fault's patch."""
    files = {
        "src/lib.py": "def f(n):\n    n = n + 10\n    return n\ndef g(n):\n    return n * 3\n",
        "src/test_lib.py": (
            "import os, lib\ndef test_f(): lib.f(0)\ndef test_g(): assert lib.g(5) == 15\n"
            "def test_text(): assert not os.system('grep -q __f lib.py || cmp -s lib.py lib.txt')\n"
        ),
    }
    files["src/lib.txt"] = files["src/lib.py"]
    result = matrix(tmp_path, files, BY_PYTEST, count=3)
    assert all("test_lib.py::test_text" in row for row in brute_force.rows_of(result).values())
    assert_rows_are_those_of_the_patches(result, tmp_path / "src")
    assert warning(result.record, "behind a switch")


READS = {
    "before any import": "assert 'pass' not in map(str.strip, open('lib.py'))",
    "by another program": "assert __import__('os').system('grep -q \"^ *pass$\" lib.py')",
}


@pytest.mark.slow
@pytest.mark.parametrize("way", READS)
def test_a_check_of_style_fails_with_a_fault_that_other_tests_expose_too(way, tmp_path):
    files = {
        "src/lib.py": "def f(items):\n    items.sort()\n    return items\n",
        "src/test_lib.py": "import lib\ndef test_f(): assert lib.f([2, 1]) == [1, 2]\n",
        "src/test_style.py": f"def test_style(): {READS[way]}\n",
    }
    result = matrix(tmp_path, files, BY_PYTEST, size=[0.1, 1])
    assert 2 in result.faults["failed"].tolist()
    assert_rows_are_those_of_the_patches(result, tmp_path / "src")


HARM = {
    "loops": "while True: pass",
    "eats memory": "hoard = []\n    while True: hoard.append(b'x' * 2**24)",
    "fills the disk": "with open('big', 'wb') as f:\n        while True: f.write(bytes(2**22))",
    "writes files": "open('litter', 'w').close(); os.remove('harm.py'); return True",
    "leaves a process": "subprocess.Popen(['sh', '-c', 'sleep 99', os.getcwd()]); return True",
}


@pytest.mark.slow
@pytest.mark.parametrize("harm", HARM)
def test_a_harmful_fault_costs_one_test_and_leaves_nothing(harm, tmp_path, monkeypatch):
    """Any fault in the condition makes the second test, and only that, do the harm."""
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    files = {
        "src/harm.py": f"import os, subprocess\ndef harm():\n    {HARM[harm]}\n",
        "src/lib.py": "def is_even(n):\n    return n % 2 == 0\n",
        "src/test_lib.py": (
            "import os, lib, harm\n"
            "def test_before(): assert os.path.exists('harm.py')\n"
            "def test_it(): assert list(map(lib.is_even, range(6))) == [True, False] * 3 "
            "or not harm.harm()\n"
            "def test_after():\n    lib.is_even(1)\n"
            "    assert os.path.exists('harm.py') and not {'big', 'litter'} & set(os.listdir())\n"
        ),
    }
    result = matrix(tmp_path / "p", files, BY_PYTEST, count=1, files="lib.py", size=[0.1, 1])
    assert brute_force.rows_of(result) == {1: {"test_lib.py::test_it"}}
    assert state_of(tmp_path / "p") == {name: text.encode() for name, text in files.items()}
    assert not list(scratch.iterdir())
    assert not processes_in(scratch)


@pytest.mark.slow
def test_a_fault_that_hangs_in_some_tests_passes_those_that_it_only_slows(tmp_path):
    files = {
        "src/lib.py": "def is_even(n):\n    return n % 2 == 0\n",
        "src/test_lib.py": (
            "import pytest, lib, time\n@pytest.mark.parametrize('n', range(4))\n"
            "def test_it(n):\n    if list(map(lib.is_even, range(6))) != [True, False] * 3:\n"
            "        time.sleep(0.5 if n % 2 else 99)\n"
        ),
    }
    result = matrix(tmp_path, files, BY_PYTEST, count=1, size=[0.1, 1])
    assert result.matrix["test"].tolist() == [1, 3]


@pytest.mark.slow
def test_a_script_is_judged_by_its_output(tmp_path):
    script = "import sys, post\nprint(post.price('letter', int(sys.argv[1]), True))\n"
    tests = {str(weight): ([str(weight)], None) for weight in range(0, 30, 3)}
    files = {"src/post.py": POSTAGE["src/post.py"], "src/p.py": script, "t": "\n".join(tests)}
    run = f"{sys.executable} p.py"
    result = matrix(tmp_path, files, {"run": run, "tests": "t"}, count=8)
    brute_force.assert_rows_by_output(result, tmp_path / "src", None, run, tests)


@pytest.mark.slow
def test_a_package_that_is_imported_from_outside_the_copy_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "src/lib"))
    files = {
        "src/lib/post.py": POSTAGE["src/post.py"],
        "src/test_post.py": POSTAGE["src/test_post.py"],
    }
    with pytest.raises(InputError, match=r'Set subject.python_path = \["lib"\]'):
        matrix(tmp_path, files, BY_PYTEST)


def test_a_program_with_nothing_to_seed_says_why(tmp_path):
    files = {"src/a.py": "def f(n):\n    return n + 1\n", "src/test_a.py": "def test_a(): pass\n"}
    with pytest.raises(InputError, match=r"no fault can be seeded in a\.py.*no difference"):
        matrix(tmp_path, files, BY_PYTEST)


@pytest.mark.parametrize(
    ("inject", "message"),
    [
        ({"size": [0.2, 0.1]}, "subject.inject.size: give the lowest and the highest"),
        ({"size": [0.2]}, "subject.inject.size: give the lowest and the highest"),
        ({"files": ""}, "subject.inject.files: one is empty"),
        ({"files": "/usr"}, "subject.inject.files: write /usr as a path from the source"),
        ({"count": 0}, "subject.inject.count"),
        ({"cuont": 3}, "count"),
        ({"files": "lib/*.py"}, r"lib/\*.py matches no .* as in post.py"),
    ],
)
def test_bad_settings_are_named(inject, message, tmp_path):
    with pytest.raises(InputError, match=message):
        matrix(tmp_path, POSTAGE, BY_PYTEST, **inject)

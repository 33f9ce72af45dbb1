"""One seed gives one result, though a runner shuffles its tests or draws their inputs."""

import shutil
import subprocess
import sys

import pytest

import faultbed
from tests.projects import experiment, lines, write_files

PYTEST = {"framework": "pytest", "run": None, "tests": None}
JUNIT = {"framework": "junit", "run": "sh p.sh {report}", "tests": None}
NAMES = ["t7", "t2", "t5", "t1", "t8", "t3", "t6", "t4"]


@pytest.fixture(autouse=True)
def without_our_plugins(monkeypatch):
    """They only slow pytest's start."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")


def junit_files(arrange, title=""):
    """A suite that passes its tests' names through a command. The fault fails t2."""
    script = f""". ./lib.sh
    {{ echo '<testsuites name="{title}">'
    for name in $(printf '%s\\n' {" ".join(NAMES)} | {arrange}); do
        [ $name = "$bad" ] && why='<failure/>' || why=
        echo "<testcase name='$name'>$why</testcase>"
    done
    echo '</testsuites>'; }} > $1
    """
    return {"src/p.sh": script, "src/lib.sh": "bad=\n", "v1/lib.sh": "bad=t2\n"}


def names_in(result):
    return result.tests["name"].tolist()


@pytest.mark.parametrize(
    ("arrange", "title", "expected"),
    [("cat", "", NAMES), ("sort -R", "", sorted(NAMES)), ("cat", "nextest-run", sorted(NAMES))],
)
def test_an_order_is_kept_only_if_it_repeats(arrange, title, expected, tmp_path):
    result = faultbed.measure_matrix(experiment(tmp_path, junit_files(arrange, title), **JUNIT))
    assert names_in(result) == expected
    assert result.matrix.to_numpy().tolist() == [[expected.index("t2") + 1, 1]]


@pytest.mark.slow
def test_a_shuffled_suite_gives_the_campaigns_of_a_sorted_one(tmp_path):
    study = {"replications": 4, "models": ["gde"], "checkpoints": [1.0]}
    found = []
    for arrange in ("sort", "sort -R"):
        plan = experiment(tmp_path / arrange, junit_files(arrange), **JUNIT)
        plan |= {"testing": {"runs": 30}}
        result, out = faultbed.run(plan), tmp_path / arrange / "out"
        (run,) = result.failures["run"]
        assert faultbed.replay(result, 1)["output"].tolist() == ["failed: failure"]
        campaigns = faultbed.run_study(plan | {"study": study}, out, workers=1)
        assert set(faultbed.verify(out, trust=True, workers=1).values()) == {"ok"}
        found.append([run, *campaigns.failures["run"]])
    assert found[0] == found[1]


@pytest.mark.slow
def test_a_worker_keeps_the_order_with_which_its_study_began(tmp_path):
    runs, plans = [], {"testing": {"runs": 30}}
    plans["study"] = {"replications": 4, "models": ["gde"], "checkpoints": [1.0]}
    # The first suite turns its order round for good once it has been run with the fault.
    flag = tmp_path / "flag"
    turning = f'{{ [ -n "$bad" ] && touch {flag}; if [ -e {flag} ]; then sort -r; else cat; fi; }}'
    for name, arrange in (("turning", turning), ("steady", "cat")):
        plan = experiment(tmp_path / name, junit_files(arrange), **JUNIT) | plans
        result = faultbed.run_study(plan, tmp_path / name / "out", workers=2)
        runs.append(result.failures["run"].tolist())
    assert runs[0] == runs[1] != []


# It has the options of pytest-randomly, and like that it shuffles before any other plugin's turn.
RANDOMLY = """import random, pytest
def pytest_addoption(parser):
    parser.addoption("--randomly-seed", default="default")
    parser.addoption("--randomly-dont-reorganize", dest="randomly_reorganize", action="store_false")
def reseed(config):
    seed = config.option.randomly_seed
    random.seed(None if seed == "default" else int(seed))
def pytest_runtest_setup(item): reseed(item.config)
@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if config.option.randomly_reorganize:
        reseed(config), random.shuffle(items)
    yield
"""
SHUFFLER = """import random, pytest
@pytest.fixture(autouse=True)
def seeded(): random.seed(0)
@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_collection_modifyitems(items):
    random.shuffle(items)
    yield
"""
# Each test passes only if the seed is 0.
PYTEST_FILES = {
    "src/lib.py": "bad = ''\n",
    "v1/lib.py": "bad = 't2'\n",
    "src/test_it.py": lines(
        "import lib, random",
        "def check(name): assert name != lib.bad and random.random() == random.Random(0).random()",
        *(f"def test_{name}(): check('{name}')" for name in NAMES),
    ),
}
RUN_PYTEST = f"{sys.executable} -m pytest"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("conftest", "keys"),
    [
        (RANDOMLY, PYTEST),
        (SHUFFLER, PYTEST),
        (RANDOMLY, JUNIT | {"run": f"{RUN_PYTEST} --junitxml={{report}}"}),
        (RANDOMLY, {"run": f"{RUN_PYTEST} -k", "verdict": "exit"}),
    ],
    ids=["randomly", "another shuffler", "junit", "a plain command"],
)
def test_pytest_has_the_order_of_its_source_and_a_fixed_seed(conftest, keys, tmp_path):
    names = NAMES if "framework" in keys else NAMES[:2]
    files = PYTEST_FILES | {"src/conftest.py": conftest, "tests.txt": lines(*names)}
    result = faultbed.measure_matrix(experiment(tmp_path, files, **keys))
    assert [name[-2:] for name in names_in(result)] == names
    assert result.matrix.to_numpy().tolist() == [[2, 1]]
    assert not any("reference" in each for each in result.record.warnings)


@pytest.mark.slow
def test_a_script_that_hides_the_plugin_still_runs_pytest(tmp_path):
    files = PYTEST_FILES | {"src/conftest.py": SHUFFLER}
    files |= {"src/p.sh": f"PYTHONPATH=. {RUN_PYTEST} --junitxml=$1"}
    result = faultbed.measure_matrix(experiment(tmp_path, files, **JUNIT))
    assert names_in(result) == [f"test_it::test_{name}" for name in sorted(NAMES)]
    assert result.matrix.to_numpy().tolist() == [[2, 1]]


@pytest.mark.slow
def test_shuffled_parameters_are_sorted(tmp_path):
    tests = lines(
        "import lib, pytest, random",
        f"@pytest.mark.parametrize('name', random.sample({NAMES}, {len(NAMES)}))",
        "def test_it(name): assert name != lib.bad",
    )
    files = PYTEST_FILES | {"src/test_it.py": tests}
    result = faultbed.measure_matrix(experiment(tmp_path, files, **PYTEST))
    assert names_in(result) == [f"test_it.py::test_it[{name}]" for name in sorted(NAMES)]


HYPOTHESIS_FILES = {
    "src/pytest.ini": "[pytest]\nfilterwarnings = error\n",
    "src/lib.py": "def is_odd(n, bit):\n    return False\n",
    "v1/lib.py": "def is_odd(n, bit):\n    return n >> bit & 1\n",
    # Each test sees one random number, so without a seed it would fail in half of its runs.
    "src/test_it.py": """import lib, pytest
from hypothesis import given, settings, strategies
@pytest.mark.parametrize("bit", range(6))
@settings(max_examples=2, deadline=None, derandomize=False)
@given(strategies.integers(0, 63))
def test_drawn(bit, n): assert not lib.is_odd(n, bit)
@settings(derandomize=True, deadline=None)
@given(strategies.just(1))
def test_derandomized(n): assert not lib.is_odd(n, 0)
""",
}


@pytest.mark.slow
def test_hypothesis_draws_what_it_would_with_the_seed_0(tmp_path):
    result = faultbed.measure_matrix(experiment(tmp_path, HYPOTHESIS_FILES, **PYTEST))
    copy = shutil.copytree(tmp_path / "src", tmp_path / "copy")
    write_files(copy, {"lib.py": HYPOTHESIS_FILES["v1/lib.py"]})
    options = ["-p", "_hypothesis_pytestplugin", "--hypothesis-seed=0", "-W", "ignore"]
    done = subprocess.run([*RUN_PYTEST.split(), *options], cwd=copy, capture_output=True, text=True)
    expected = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("FAILED")]
    assert result.tests.query("failed_by > 0")["name"].tolist() == expected
    assert (len(expected) > 1, result.record.warnings) == (True, [])


@pytest.mark.slow
def test_hypothesis_meets_a_seeded_fault_as_a_real_patch(tmp_path):
    """It draws from the constants in the source, to which a switch would add its own."""
    log = tmp_path / "names"
    tests = lines(
        "import lib",
        "from hypothesis import given, settings, strategies",
        "@settings(deadline=None)",
        "@given(strategies.just(3))",
        "def test_it(n):",
        "    if lib.double(n) != 6:",
        f"        with open('{log}', 'a') as log: print(lib.double.__code__.co_names, file=log)",
        "        assert False",
    )
    files = {"src/lib.py": "def double(n):\n    return n * 2\n", "src/test_it.py": tests}
    keys = PYTEST | {"faults": None, "inject": {"count": 1}}
    assert len(faultbed.measure_matrix(experiment(tmp_path, files, **keys)).matrix) == 1
    assert set(log.read_text().splitlines()) == {"()"}

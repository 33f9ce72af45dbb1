"""Faults that are seeded on a usage driver's inputs, against a new process for each input."""

import itertools
import json
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import faultbed
from faultbed.examples import HOME
from tests import fresh_calls
from tests.fresh_calls import assert_rows, experiment, row_of, stream, warning
from tests.helpers import faultbed as command
from tests.study.helpers import cluster

ALL = {"count": 100}
DATES = {"folder": str(HOME / "dates"), "source": "src", "function": "use_dates"}
USE_PYTHON = "import lib\ndef run(n):\n    return lib.work(n % 1000)\n"
USE_C = "#include <stdint.h>\nint work(int);\nuint64_t run(uint64_t n) { return work(n % 1000); }\n"

PROGRAMS = {
    "lazy table.py": """\
table = []
def square(x):
    return x * x
def work(n):
    if not table:
        for x in range(10):
            table.append(square(x) + 1)
    return table[n % 10] if n < 500 else square(n)
""",
    "cache.py": """\
cache = {}
def work(n):
    key = n % 20
    if key in cache:
        return cache[key] + n
    value = key * 3 if key < 19 else 0
    cache[key] = value
    return value + n
""",
    "import time.py": """\
LIMIT = 900
def scale(x):
    return x * 2 if x < 990 else x
BASE = scale(3)
def work(n):
    if n > LIMIT:
        raise ValueError(n)
    return scale(n) + BASE
""",
    "leak.py": """\
stack = []
def work(n):
    if n < 100:
        stack.append(n)
        n += 1
        stack.clear()
    return n + len(stack)
""",
    "lazy table.c": """\
#define SIZE 10
static int table[SIZE + 2], is_ready;
int work(int n)
{
    if (!is_ready) {
        for (int x = 0; x < SIZE; x++)
            table[x] = x * x + 1;
        is_ready = 1;
    }
    return n < 500 ? table[n % 10] : n;
}
""",
    "cache.c": """\
static int values[2000], is_known[2000];
int work(int n)
{
    int key = n % 20;
    if (is_known[key])
        return values[key] + n;
    values[key] = key < 19 ? key * 3 : 0;
    is_known[key] = 1;
    return values[key] + n;
}
""",
    "leak.c": """\
static int depth;
int work(int n)
{
    if (n < 100) {
        depth++;
        n += depth;
        depth--;
    }
    return n + depth;
}
""",
}
TARIFF = """\
def work(n):
    price = 2 * n
    if n > 900:
        price -= 50
    if n % 10 == 0 and n < 500:
        price += 1
    if price < 40:
        price = 40
    return price // 3
"""


def seeded(folder, name, inject=ALL, **keys):
    suffix, library = Path(name).suffix, PROGRAMS.get(name, TARIFF)
    driver, function = (USE_C, "run") if suffix == ".c" else (USE_PYTHON, "use:run")
    files = {f"lib{suffix}": library, f"use{suffix}": driver}
    return experiment(folder, files, function, inject=inject, **keys)


def some_slow(cases, quick):
    return [pytest.param(*c, marks=() if c in quick else pytest.mark.slow) for c in cases]


QUICK = [("lazy table.py", 1), ("cache.c", 1), ("leak.c", 2)]


@pytest.mark.parametrize(("name", "seed"), some_slow(itertools.product(PROGRAMS, (1, 2, 3)), QUICK))
def test_rows_equal_brute_force_whatever_state_the_program_keeps(tmp_path, name, seed):
    result = faultbed.measure_matrix(seeded(tmp_path, name, inputs=120, seed=seed, timeout=0.05))
    assert_rows(result)
    assert set(result.faults["file"]) == {"lib" + Path(name).suffix}
    assert len(result.faults) >= 2
    if name.startswith("leak") and seed == 2:
        assert "a process to itself" in warning(result, "leave state behind")


@pytest.mark.parametrize("name", ["lazy table.c", pytest.param("cache.py", marks=pytest.mark.slow)])
def test_isolation_needs_no_promise(tmp_path, name):
    described = seeded(tmp_path, name, {"count": 3}, inputs=60, isolation="process", timeout=0.05)
    impure = USE_C.replace("return", "static int calls; return calls++ +")
    if name.endswith(".c"):
        (tmp_path / "src/use.c").write_text(impure)
    assert_rows(faultbed.measure_matrix(described))


HIDING = """\
table = {}
def fill():
    if not table:
        table.update((x, x * x) for x in range(10))
def common(n):
    fill()
    return table.get(n % 10)
def rare(n):
    fill()
    return table.get(n % 7)
"""


@pytest.mark.slow
@pytest.mark.parametrize("way", ["seeded", "patch"])
def test_a_table_that_other_inputs_have_filled_hides_no_fault(tmp_path, way):
    driver = "import lib\ndef run(n):\n    return n % 200 and lib.common(n), lib.rare(n)\n"
    patch = "--- a/lib.py\n+++ b/lib.py\n@@ -9,1 +9,1 @@\n-    fill()\n+    pass\n"
    files = {"lib.py": HIDING, "use.py": driver, "../1.patch": patch}
    keys = (
        {"inject": {"count": 9, "size": [1e-4, 0.05]}} if way == "seeded" else {"faults": "1.patch"}
    )
    result = faultbed.measure_matrix(experiment(tmp_path, files, "use:run", 3_000, **keys))
    (fault,) = result.faults["fault"][result.faults["line"] == 9]
    assert row_of(result, fault) == np.flatnonzero(stream(3_000) % 200 == 0).tolist()


def test_a_size_that_no_fault_can_have_is_refused_at_once(tmp_path):
    with pytest.raises(faultbed.InputError, match=r"one input is 0\.0033 of the 300"):
        faultbed.measure_matrix(seeded(tmp_path, "tariff.py", {"size": [1e-7, 1e-6]}))


@pytest.mark.slow
def test_a_program_that_the_build_runs_is_patched(tmp_path):
    files = {
        "lib.c": "int twice(int n)\n{\n    return n < 5 ? 2 * n : n + n;\n}\n",
        "gen.c": '#include <stdio.h>\nint twice(int);\nint main() { printf("%d", twice(3)); }\n',
        "use.c": USE_C.replace("work(n % 1000)", 'twice(n % 50) +\n#include "six"\n').replace(
            "work", "twice"
        ),
    }
    build = 'cc -o gen gen.c lib.c && ./gen > six && cc -o prog lib.c use.c "$FAULTBED"'
    inject = {"count": 1, "files": ["lib.c"], "size": [0.9, 1]}
    result = faultbed.measure_matrix(experiment(tmp_path, files, "run", inject=inject, build=build))
    assert result.faults["size"][0] > 0.9
    assert not result.summary["program"]["search"]["kept"][0]["has_switch"]


@pytest.mark.slow
def test_a_change_with_undefined_behaviour_or_a_hang_is_dropped(tmp_path):
    library = """\
#include <stdlib.h>
#include <string.h>
int work(int n)
{
    int *cells = malloc(64), result;
    memset(cells, 0, 64);
    result = cells[9] + n;
    free(cells);
    while (n)
        n >>= 1;
    return result;
}
"""
    files, fates = {"lib.c": library, "use.c": USE_C}, {}
    for seed in range(1, 4):
        result = faultbed.measure_matrix(experiment(tmp_path, files, "run", 50, seed, inject=ALL))
        assert_rows(result)
        changes = result.tables["changes"]
        fates |= {(row.line, row.operator): row.fate for row in changes.itertuples()}
    assert fates[6, "missing call"] == "unsteady"
    assert fates[10, "missing assignment"] == "hangs"


@pytest.fixture(scope="module")
def dates():
    subject = DATES | {"inject": {"count": 25, "size": [1e-5, 0.01]}}
    return faultbed.measure_matrix({"subject": subject, "graph": {"inputs": 120_000}}, workers=2)


@pytest.mark.slow
def test_the_examples_rows_equal_brute_force(dates):
    first, source = np.arange(3_000), HOME / "dates/src"
    places = np.union1d(first, dates.matrix.groupby("fault").tail(20)["test"] - 1)
    numbers = stream(120_000)[places]
    right = fresh_calls.results(source, "use_dates", numbers)
    for fault, patch in dates.patches.items():
        wrong = fresh_calls.results(source, "use_dates", numbers, [patch]) != right
        assert places[wrong].tolist() == np.intersect1d(row_of(dates, fault), places).tolist()
    assert dates.faults["size"].between(1e-5, 0.01).all()
    assert dates.faults["size"].min() < 1e-4


@pytest.mark.slow
def test_a_large_change_is_rejected_on_few_inputs(dates):
    changes = dates.tables["changes"]
    assert (changes["inputs"][changes["size"] > 0.2] <= 2_304).all()
    assert changes["inputs"][changes["size"] > 0.2].median() == 256
    assert (changes["inputs"][changes["fate"] == "kept"] == 120_000).all()
    search = dates.summary["program"]["search"]
    assert sum(search["decades"]) + search["harmless"] == (changes["inputs"] > 0).sum()
    assert search["decades"][0] == (changes["size"] > 0.1).sum()


@pytest.mark.slow
def test_a_long_streams_matrix_is_stored_and_can_be_a_subject(dates, tmp_path):
    faultbed.save(dates, tmp_path / "m")
    stored = faultbed.load(tmp_path / "m")
    for name, table in dates.tables.items():
        pd.testing.assert_frame_equal(stored.tables[name], table, check_dtype=False)
    assert len(dates.tests) < 20_000
    again = faultbed.measure_matrix({"subject": {"matrix": str(tmp_path / "m")}})
    assert again.summary["tests"] == 120_000
    assert again.matrix.equals(dates.matrix)
    assert again.summary["overlap"] == pytest.approx(dates.summary["overlap"])


@pytest.mark.slow
def test_the_faults_depend_on_neither_the_workers_nor_the_count(dates):
    subject = DATES | {"inject": {"count": 12, "size": [1e-5, 0.01]}}
    fewer = faultbed.measure_matrix({"subject": subject, "graph": {"inputs": 120_000}}, workers=5)
    pd.testing.assert_frame_equal(fewer.faults, dates.faults.head(12))
    tried = fewer.tables["changes"]
    pd.testing.assert_frame_equal(tried, dates.tables["changes"].head(len(tried)))


@pytest.mark.slow
def test_sizes_can_be_drawn_from_a_distribution():
    size = {"distribution": "geometric", "low": 1e-3, "high": 0.1}
    subject = DATES | {"inject": {"count": 5, "size": size}}
    result = faultbed.measure_matrix({"subject": subject, "graph": {"inputs": 8_000}})
    ratios = result.faults["size"] / np.geomspace(0.1, 1e-3, 5)
    assert ratios.between(0.5, 2).all()
    with pytest.raises(faultbed.InputError, match=r"a distribution needs subject\.function"):
        faultbed.Experiment(
            subject={"source": "s", "framework": "pytest", "inject": {"size": size}}
        )


def test_a_change_that_was_set_aside_is_tried_when_no_other_is_left(tmp_path):
    """Every input reaches it, and only one number, late in the stream, shows it."""
    late = stream(100_000)[90_000]
    files = {
        "lib.c": "int work(int n)\n{\n    return 0;\n}\n",
        "use.c": USE_C.replace("work(n % 1000)", f"n + (work(1) && n == {late}u)"),
    }
    inject = {"count": 1, "size": [1e-6, 1]}
    result = faultbed.measure_matrix(experiment(tmp_path, files, "run", 100_000, inject=inject))
    assert row_of(result, 1) == [90_000]


@pytest.mark.parametrize(
    ("name", "seed"),
    some_slow(
        itertools.product(["tariff.py", "lazy table.c", "import time.py", "leak.c"], (1, 2)),
        [("tariff.py", 1)],
    ),
)
def test_every_variant_of_the_graph_equals_brute_force(tmp_path, name, seed):
    described = seeded(tmp_path, name, {"count": 4, "size": [0.005, 0.9]}, inputs=100, seed=seed)
    described["graph"]["faults"] = 3
    result, function = faultbed.measure_graph(described), described["subject"]["function"]

    def run(repaired):
        patches = [patch for fault, patch in result.patches.items() if fault not in repaired]
        return fresh_calls.results(tmp_path / "src", function, stream(100, seed), patches)

    gold, surrogate = run(result.patches), run(result.graph.faults)
    for repaired in map(result.graph.repairs, result.graph.nodes):
        runs = run(repaired)
        counts = [result.graph.failures(repaired, oracle) for oracle in ("gold", "surrogate")]
        assert counts == [(runs != gold).sum(), (runs != surrogate).sum()]
    assert faultbed.fail_set(result).tolist() == np.flatnonzero(run([]) != gold).tolist()


@pytest.mark.slow
def test_splitting_equals_running_every_variant():
    subject = DATES | {"inject": {"count": 7, "size": [0.01, 0.5]}}
    graphs = [
        faultbed.measure_graph({"subject": subject, "graph": {"inputs": 3000, "faults": 6} | keys})
        for keys in ({}, {"method": "separate"}, {"partial": True})
    ]
    split, separate, partial = (result.graph for result in graphs)
    assert split.to_frame().equals(separate.to_frame())
    assert graphs[0].interactions.equals(graphs[1].interactions)
    assert len(graphs[0].interactions)
    for oracle in ("gold", "surrogate"):
        nodes = partial.nodes
        assert partial.counts_at(nodes, oracle).tolist() == split.counts_at(nodes, oracle).tolist()


@pytest.mark.slow
def test_a_campaign_with_bad_repairs_has_the_truth_and_the_failures_of_brute_force(tmp_path):
    described = seeded(tmp_path, "tariff.py", {"count": 2, "size": [0.002, 1]}, inputs=300)
    described |= {"testing": {"runs": 600}, "debugger": {"introduced": 0.7}}
    result = faultbed.run(described)
    faults, source = result.faults.set_index("fault"), tmp_path / "src"
    assert result.campaign.faults_introduced
    left = [result.patches[fault] for fault in faults.index[faults["removed_run"].isna()]]
    runs = [fresh_calls.results(source, "use:run", stream(300), each) for each in (left, [])]
    assert result.campaign.failure_probability == pytest.approx(np.mean(runs[0] != runs[1]), 1e-5)
    assert result.campaign.failure_probability_upper > result.campaign.failure_probability
    assert result.coverage["statement_coverage"].is_monotonic_increasing
    assert result.coverage.iloc[0, 1:].tolist() == [5 / 8, 3 / 6]


@pytest.mark.parametrize("name", ["tariff.py", "lazy table.c"])
def test_the_matrix_says_which_inputs_reach_each_site(tmp_path, name):
    result = faultbed.measure_matrix(seeded(tmp_path, name, {"count": 1}, timeout=0.05))
    sites, reach = result.tables["sites"].set_index("line"), result.tables["reach"]
    # In a new process, every input fills the lazy table.
    line, reaching = (
        (4, stream(300) % 1000 > 900) if name == "tariff.py" else (7, np.ones(300, bool))
    )
    assert sites["inputs_reached"][line] == reaching.sum()
    tests = reach["test"][reach["site"] == sites["site"][line]]
    assert tests.tolist() == (np.flatnonzero(reaching) + 1).tolist()


def test_a_driver_that_reaches_little_gets_a_warning_and_no_faults(tmp_path):
    unused = TARIFF.replace("work", "other")
    files = {"lib.py": unused + "def work(n):\n    return n + 1\n", "use.py": USE_PYTHON}
    result = faultbed.measure_matrix(experiment(tmp_path, files, "use:run", inject={"count": 1}))
    assert "run 1 of the 9 statements" in warning(result, "little of the code")
    assert result.faults["function"].tolist() == ["work"]


@pytest.mark.slow
def test_a_driver_in_the_programs_only_file_gets_no_faults_either(tmp_path):
    files = {"lib.py": TARIFF + "def run(n):\n    n %= 1000\n    return work(n)\n"}
    result = faultbed.measure_matrix(experiment(tmp_path, files, "lib:run", 100, inject=ALL))
    assert set(result.faults["function"]) == {"work"}


@pytest.mark.slow
def test_a_library_with_the_name_of_a_loaded_module_is_the_one_that_runs(tmp_path):
    files = {"signal.py": TARIFF, "use.py": USE_PYTHON.replace("lib", "signal")}
    result = faultbed.measure_matrix(experiment(tmp_path, files, "use:run", inject={"count": 2}))
    assert result.faults["failed"].sum() > 0


@pytest.mark.slow
def test_a_second_job_resumes_from_the_cache(tmp_path):
    described, cache = seeded(tmp_path, "tariff.py", {"count": 4}), tmp_path / "runs.sqlite"

    def batches():
        database = sqlite3.connect(cache)
        count = database.execute("SELECT count(*) FROM batches").fetchone()
        database.close()
        return count

    first, saved = faultbed.measure_matrix(described, cache=cache), batches()
    assert faultbed.measure_matrix(described, cache=cache).matrix.equals(first.matrix)
    assert batches() == saved
    (tmp_path / "src/use.py").write_text(USE_PYTHON.replace("1000", "950"))
    assert_rows(faultbed.measure_matrix(described, cache=cache))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["live", "matrix"])
def test_each_program_of_a_study_has_other_faults(tmp_path, method):
    subject = DATES | {"inject": {"count": 6, "size": [1e-3, 0.1]}}
    study = {"method": method, "programs": 2, "replications": 2, "models": ["jm"]}
    tables = {"subject": subject, "graph": {"inputs": 5_000}, "testing": {"runs": 500}}
    result = faultbed.run_study(tables | {"study": study}, tmp_path / "s")
    campaigns, faults = result.tables["campaigns"], result.tables["faults"]
    assert campaigns["status"].tolist() == ["ok"] * 4
    for program, campaign in ((1, 1), (2, 3)):
        seed = int(campaigns["program_seed"][campaign - 1])
        alone = faultbed.measure_matrix(tables | {"seed": seed})
        theirs = faults[faults["campaign"] == campaign]
        assert theirs["line"].tolist() == alone.faults["line"].tolist()
        assert theirs["size"].tolist() == pytest.approx(alone.faults["size"].tolist())
        (patch,) = (tmp_path / "s/patches").rglob(f"program-{program}/1.patch")
        assert patch.read_bytes() == alone.patches[1]
    assert faults["line"][:6].tolist() != faults["line"][12:18].tolist()
    if method == "live":
        assert (faults["encounters"] >= faults["size"] / 2).all()
        assert campaigns["branch_coverage"].between(0.5, 1).all()
    command("verify", tmp_path / "s", "--trust")


@pytest.mark.slow
def test_a_study_on_dask_equals_one_here(tmp_path):
    tables = seeded(tmp_path, "tariff.py", {"count": 3, "size": [0.002, 0.5]})
    tables |= {"testing": {"runs": 100}, "debugger": {"introduced": 0.3}}
    tables["study"] = {"programs": 2, "replications": 3, "models": ["jm"]}
    here = faultbed.run_study(tables, tmp_path / "here", workers=1)
    with cluster(tmp_path) as (address, _):
        result = faultbed.run_study(tables, tmp_path / "there", scheduler=address)
    assert result.summary["failed"] == 0
    for name in ("campaigns", "campaigns_truth", "failures_truth", "faults", "coverage", "scores"):
        assert result.tables[name].equals(here.tables[name])


@pytest.mark.slow
def test_from_a_library_and_a_driver_to_a_witness(tmp_path):
    fresh_calls.write_files(tmp_path / "my lib", {"src/lib.py": TARIFF, "use.py": USE_PYTHON})
    command("inject", "my lib", "--function", "use:run", cwd=tmp_path)
    small = ["--set=graph.inputs=2000", "--set=subject.inject.count=2"]
    command("matrix", "faultbed.toml", "--out", "m", *small, cwd=tmp_path)
    witness = pd.read_csv(tmp_path / "m/faults.csv", dtype=str)["witness"][0]
    for way in ([witness], ["--witness", "1"]):
        run = json.loads(command("replay", "m", *way, "--json", cwd=tmp_path).stdout)["runs"][0]
        scope = {}
        exec(TARIFF, scope)
        assert run["expected"] == str(scope["work"](int(witness) % 1000)) != run["output"]
    assert "has no witness" in command("replay", "m", "--witness=9", cwd=tmp_path, status=2).stderr
    with (tmp_path / "my lib/src/lib.py").open("a") as file:
        file.write("# A change.\n")
    assert "changed" in command("replay", "m", witness, cwd=tmp_path, status=1).stderr


@pytest.mark.slow
def test_inject_writes_a_build_for_c_in_several_folders(tmp_path):
    files = {
        "src/lib.c": '#include "lib.h"\n' + PROGRAMS["leak.c"],
        "src/tool.c": "int main(void)\n{\n    return 0;\n}\n",
        "src/other_tool.c": "int main(void)\n{\n    return 1;\n}\n",
        "include/lib.h": "int work(int);\n",
        "tests/use.c": USE_C,
    }
    fresh_calls.write_files(tmp_path / "p", files)
    missing = command("inject", "p", "--function", "nope", cwd=tmp_path, status=2)
    assert "no C file in p has the function nope" in missing.stderr
    command("inject", "p", "--function", "run", cwd=tmp_path)
    changes = {"graph.inputs": 2000, "subject.inject.count": 1}
    result = faultbed.measure_matrix(faultbed.Experiment.load(tmp_path / "faultbed.toml", changes))
    assert result.faults["file"].tolist() == ["src/lib.c"]

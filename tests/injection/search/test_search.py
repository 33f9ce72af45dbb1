"""Faults that are seeded on a usage driver's inputs, against a new process for each input."""

import itertools
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import faultbed
from faultbed.examples import HOME
from tests import fresh_calls
from tests.fresh_calls import assert_rows, experiment, row_of, stream, warning
from tests.injection.search.programs import (
    ALL,
    DATES,
    PROGRAMS,
    TARIFF,
    USE_C,
    USE_PYTHON,
    seeded,
    some_slow,
)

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

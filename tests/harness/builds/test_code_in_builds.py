"""A build may run the faulty code, to make a table or to run the tests."""

import itertools

import pytest

import faultbed
from tests import brute_force
from tests.projects import experiment, failed, lines, measure, warning
from tests.seeding import matrix, seeding

PRINT = '#include <stdio.h>\n#include <stdlib.h>\n#include "lib.h"\n'
TABLE = {
    "src/lib.h": (
        "static int weight(int n)\n{\n    int w = n * 3;\n    w = w + 7;\n    return w;\n}\n"
        "static int fee(int n)\n{\n    return n > 1;\n}\n"
    ),
    "src/gen.c": PRINT + 'int main(void) { printf("%d\\n", weight(5)); }\n',
    "src/p.c": PRINT + 'static int w5 =\n#include "table"\n;\n'
    'int main(int c, char **v) { int n = atoi(v[1]); printf("%d", n ? fee(n) : w5); }\n',
    "tests.txt": lines(0, 1, 2),
}
MAKES_A_TABLE = "cc -o gen gen.c && ./gen > table && cc -o p p.c"
KEYS = {"build": MAKES_A_TABLE, "run": "./p", "tests": "tests.txt"}
TESTS = {str(n): ([str(n)], None) for n in range(3)}


def test_a_fault_in_code_that_the_build_runs_fails_the_tests_of_its_product(tmp_path):
    result = matrix(tmp_path, TABLE, KEYS, count=2, files="lib.h", size=[0.1, 1])
    assert {"0"} in brute_force.rows_of(result).values()
    brute_force.assert_rows_by_output(result, tmp_path / "src", MAKES_A_TABLE, "./p", TESTS)


@pytest.mark.slow
def test_a_switch_that_the_build_reaches_only_through_another_fault_still_counts(tmp_path):
    """The build calls `spare` only if the fault in `is_odd` is there."""
    library = (
        "static int is_odd(int n)\n{\n    return n % 2;\n}\n"
        "static int spare(int n)\n{\n    return n + 40;\n}\n"
        "static int fee(int n)\n{\n    return n * 9;\n}\n"
    )
    files = TABLE | {
        "src/lib.h": library,
        "src/gen.c": PRINT + "int main(void) { int odd = is_odd(1) + 2 * is_odd(2) + 4 * is_odd(3);"
        ' printf("%d\\n", odd != 5 && spare(2) == 42); }\n',
        "src/p.c": TABLE["src/p.c"].replace("n ? fee(n)", "n > 1 ? spare(n) : n ? fee(n)"),
    }
    tables = seeding(tmp_path, files, KEYS, count=3, files="lib.h", size=[0.1, 1])
    result = faultbed.measure_graph(tables, workers=2)
    assert len(result.patches) == 3
    with brute_force.patched_copy(tmp_path / "src", (), MAKES_A_TABLE) as copy:
        right = brute_force.outputs(copy, "./p", TESTS)
    expected = []
    for kept in itertools.product([True, False], repeat=3):
        patches = itertools.compress([result.patches[n] for n in result.graph.faults], kept[::-1])
        with brute_force.patched_copy(tmp_path / "src", patches, MAKES_A_TABLE, fuzz=3) as copy:
            expected.append(
                len(brute_force.differing(brute_force.outputs(copy, "./p", TESTS), right))
            )
    assert result.graph.gold.tolist() == expected
    assert expected[0] == 2  # The first two faults cancel in the build.


@pytest.mark.slow
def test_a_fault_that_fails_the_builds_own_tests_is_not_called_unbuilt(tmp_path):
    keys = KEYS | {"build": f"{MAKES_A_TABLE} && test $(./p 0) = 22"}
    result = matrix(tmp_path, TABLE, keys, files="lib.h")
    dropped = result.summary["program"]["dropped"]
    assert "unbuilt" not in dropped
    said = warning(result.record, "The build runs the tests")
    assert f"{dropped['fails_in_build']} faults made it fail" in said
    assert "without running them" in said


@pytest.mark.slow
def test_a_fault_that_hangs_the_build_does_not_hang_the_job(tmp_path, monkeypatch):
    monkeypatch.setattr("faultbed.harness.limits.FLOOR_BUILD_SECONDS", 1)
    files = {
        "src/lib.py": "def done():\n    return True\n",
        "src/gen.py": "import lib, time\nif not lib.done(): time.sleep(9999)\n",
        "tests.txt": "a",
    }
    keys = {"build": "python3 -S gen.py", "run": "true", "tests": "tests.txt"}
    with pytest.raises(faultbed.InputError, match="failed when the build ran them"):
        matrix(tmp_path, files, keys, files="lib.py")


@pytest.mark.slow
def test_a_fault_changes_what_the_build_makes_from_the_text_of_the_source(tmp_path):
    build = "grep -c 'n > 1' lib.h > table; cc -o p p.c"
    result = matrix(tmp_path, TABLE, KEYS | {"build": build}, files="lib.h", size=[0.1, 1])
    assert any(len(row) > 1 and "0" in row for row in brute_force.rows_of(result).values())
    brute_force.assert_rows_by_output(result, tmp_path / "src", build, "./p", TESTS)


def test_a_patch_that_fails_the_builds_own_tests_is_told_the_way_out(tmp_path):
    files = {"src/p.sh": "exit 0\n", "v1/p.sh": "exit 1\n", "v2/p.sh": "echo\n", "tests.txt": "a"}
    result = faultbed.measure_matrix(experiment(tmp_path, files, build="sh p.sh"))
    assert "without running them" in warning(result.record, "Fault 1 makes the build fail")


MARKED = TABLE | {
    "src/lib.h": (
        '#include "faultbed.h"\nstatic int weight(int n) { return FAULT(1) ? 3 * (FAULT(2) ? n : 0)'
        " : 3 * n; }\nstatic int fee(int n) { return n > (FAULT(3) ? 0 : 1); }\n"
    )
}
BY_HAND = {"faults": None, "switches": "c", "run": "./p"}


@pytest.mark.parametrize("linked", ["", pytest.param('"$FAULTBED"', marks=pytest.mark.slow)])
def test_the_build_obeys_switches_that_were_written_by_hand(linked, tmp_path):
    """Fault 1 spoils the table, unless fault 2 is there too. Fault 3 fails another test."""
    build = f'cc -o gen gen.c {linked} && ./gen > table && cc -o p p.c "$FAULTBED"'
    result = measure(tmp_path, MARKED, **BY_HAND, build=build)
    assert failed(result) == [1, 0, 1]
    assert result.graph.gold.tolist() == [1, 1, 2, 1, 0, 0, 1, 0]


@pytest.mark.slow
def test_hand_written_switches_still_count_when_the_build_runs_the_tests(tmp_path):
    build = 'echo 15 > table && cc -o p p.c "$FAULTBED" && test $(./p 1) = 0'
    result = measure(tmp_path, MARKED, **BY_HAND, build=build)
    assert failed(result) == [0, 0, 1]
    assert "without running them" in warning(result, "The build runs the tests")

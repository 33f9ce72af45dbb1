"""A verdict uses the exit status, every record of a test, and the failures of whole suites.

The reports have the shapes that googletest 1.12, jest-junit and cargo-nextest 0.9 write.
"""

import sys

import pytest

import faultbed
from tests.projects import experiment, lines

FAILURE, SKIPPED = '<failure message="no"/>', "<skipped/>"
# It plays back the status, report and output that are stored under the name that is selected.
PLAYER = """at="runs/${2:-all}"
[ -e "$at" ] || at=runs/other
{ read status; read -r report; echo "$report" > "$1"; cat; } < "$at"
exit $status
"""


def case(name, body="", group="s"):
    return f'<testcase classname="{group}" name="{name}">{body}</testcase>'


def suite(*cases, name="s"):
    return f'<testsuite name="{name}">{"".join(cases)}</testsuite>'


def run(status, *suites):
    return f"{status}\n<testsuites>{''.join(suites)}</testsuites>"


def matrix(folder, reference, faulty, **keys):
    files = {f"src/runs/{name}": text for name, text in reference.items()}
    files |= {f"v1/runs/{name}": text for name, text in faulty.items()}
    usual = {"framework": "junit", "tests": None, "run": "sh p.sh {report}", "copies": "partial"}
    return faultbed.measure_matrix(experiment(folder, files | {"src/p.sh": PLAYER}, **usual | keys))


def failing(result):
    return result.tests.query("failed_by > 0")["name"].tolist()


def warning(result, words):
    (found,) = [each for each in result.record.warnings if words in each]
    return found


A, B, C = case("a"), case("b"), case("c", group="t")
ALL_PASS = {"all": run(0, suite(A, B), suite(C, name="t"))}
EACH_PASSES = ALL_PASS | {
    "a": run(0, suite(A)),
    "b": run(0, suite(B)),
    "c": run(0, suite(C, name="t")),
}
NO_TEST = case("", FAILURE, group="")


@pytest.mark.parametrize(
    ("status", "records", "expected"),
    [
        pytest.param(1, [A, A, case("a", FAILURE), B], ["s::a"], id="the last rerun fails"),
        pytest.param(1, [case("a", FAILURE), A, B], ["s::a"], id="the first record fails"),
        pytest.param(0, [case("a", FAILURE), A, B], [], id="a rerun passes"),
        pytest.param(1, [A, B, case("a (n=2)", FAILURE)], ["s::a"], id="a subtest fails"),
        pytest.param(1, [A, B, NO_TEST], ["s::a", "s::b"], id="a tear-down fails"),
        pytest.param(1, [A, B, FAILURE], ["s::a", "s::b"], id="the suite holds the failure"),
        pytest.param(1, [case("", FAILURE)], ["s::a", "s::b"], id="a class cannot start"),
        pytest.param(1, [case("a", SKIPPED), B], ["s::a"], id="a set-up fails with no record"),
        pytest.param(1, [A, B], ["s::a", "s::b", "t::c"], id="only the status fails"),
    ],
)
@pytest.mark.slow
def test_a_whole_run_is_judged_by_all_its_evidence(status, records, expected, tmp_path):
    faulty = {"all": run(status, suite(*records), suite(C, name="t"))}
    result = matrix(tmp_path, ALL_PASS, faulty)
    assert failing(result) == expected
    is_presumed = bool(expected) and case("a", FAILURE) not in records
    assert any("may be too high" in each for each in result.record.warnings) == is_presumed


def test_a_status_that_no_record_explains_fails_the_selected_test(tmp_path):
    faulty = {"a": run(1, suite(case("a", SKIPPED))), "b": run(1, suite(B))}
    result = matrix(tmp_path, EACH_PASSES, faulty, select="{name}")
    assert (failing(result), result.record.warnings) == (["s::a", "s::b"], [])


@pytest.mark.slow
def test_googletest_prints_a_failed_tear_down_that_its_report_lacks(tmp_path):
    printed = "\n[  FAILED  ] s: SetUpTestSuite or TearDownTestSuite"
    faulty = {"all": run(1, suite(A, B), suite(case("c", FAILURE, "t"), name="t")) + printed}
    assert failing(matrix(tmp_path, ALL_PASS, faulty)) == ["s::a", "s::b", "t::c"]
    stopped = {"all": run(1, suite(A, B), suite(case("c", SKIPPED, "t"), name="t")) + printed}
    with pytest.raises(faultbed.InputError, match="Turn fail-fast off"):
        matrix(tmp_path, ALL_PASS, stopped)


@pytest.mark.slow
def test_the_failure_of_another_test_explains_the_status(tmp_path):
    both = run(1, suite(A, case("b", FAILURE)))
    assert failing(matrix(tmp_path, EACH_PASSES, {"a": both, "b": both}, select="{name}")) == [
        "s::b"
    ]


@pytest.mark.slow
def test_a_file_that_jest_cannot_load_fails_only_its_own_tests(tmp_path):
    a, b, c = case("a", SKIPPED), case("b", SKIPPED), case("c", SKIPPED, "t")
    first = {"a": suite(A, b), "b": suite(a, B), "c": suite(a, b)}
    reference = {
        name: run(0, first[name], suite(C if name == "c" else c, name="t")) for name in first
    }
    broken = suite(
        case("c.test.js", "<error/>", "Test suite failed to run"),
        case("c.test.js", FAILURE, "Test suite failed to run"),
        name="c.test.js",
    )
    faulty = {name: run(1, first[name], broken) for name in first}
    assert failing(matrix(tmp_path, ALL_PASS | reference, faulty, select="{name}")) == ["t::c"]


@pytest.mark.slow
def test_a_status_that_the_reference_has_too_is_no_failure(tmp_path):
    faulty = {"all": run(2, suite(A, case("b", FAILURE)))}
    result = matrix(tmp_path, {"all": run(2, suite(A, B))}, faulty)
    assert failing(result) == ["s::b"]
    assert warning(result, "ends with status 2 on the reference")


@pytest.mark.parametrize("rest", [[], [case("b", SKIPPED), case("c", SKIPPED, "t")]])
def test_a_suite_that_stops_at_a_failure_is_refused(rest, tmp_path):
    with pytest.raises(faultbed.InputError, match=r"after s::a failed.*s::b.*Turn fail-fast off"):
        matrix(tmp_path, ALL_PASS, {"all": run(1, suite(case("a", FAILURE), *rest))})


@pytest.mark.slow
def test_a_skip_after_a_failure_is_a_real_one_under_pytest(tmp_path):
    reference = {"all": run(0, suite(A, B, name="pytest"))}
    faulty = {"all": run(1, suite(case("a", FAILURE), case("b", SKIPPED), name="pytest"))}
    result = matrix(tmp_path, reference, faulty)
    assert failing(result) == ["s::a"]
    assert "s::b" in warning(result, "to be skipped")


@pytest.mark.slow
def test_a_reference_that_may_have_stopped_at_a_failure_is_doubted(tmp_path):
    reference = {"all": run(1, suite(A, case("b", FAILURE)))}
    faulty = {"all": run(1, suite(case("a", FAILURE), case("b", FAILURE)))}
    assert "s::b" in warning(matrix(tmp_path, reference, faulty), "turn fail-fast off")


@pytest.mark.parametrize("status", [0, 1])
@pytest.mark.slow
def test_a_test_that_is_missing_for_no_reason_leaves_no_count(status, tmp_path):
    result = matrix(tmp_path, ALL_PASS, {"all": run(status, suite(A, B))})
    assert result.faults["failed"].isna().all()
    assert "did not run t::c" in result.faults["build_error"][0]


def test_skipped_tests_are_named(tmp_path):
    disabled = '<testcase classname="s" name="off" status="notrun" result="suppressed"/>'
    faulty = {"all": run(0, suite(case("a", SKIPPED), B, disabled))}
    result = matrix(tmp_path, {"all": run(0, suite(A, B, disabled))}, faulty)
    assert (failing(result), len(result.tests)) == ([], 3)
    assert warning(result, "reference version skips").endswith(': "s::off" (test 3).')
    assert warning(result, "to be skipped").endswith(': "s::a" (test 1).')


def test_a_name_with_a_space_before_it_can_be_selected(tmp_path):
    passes, fails = run(0, suite(case(" top"))), run(1, suite(case(" top", FAILURE)))
    reference = {"all": passes, "top": passes, "other": run(0, suite(case(" top", SKIPPED)))}
    result = matrix(tmp_path, reference, {"top": fails}, select="{pattern}")
    assert (failing(result), result.record.warnings) == (["s:: top"], [])


@pytest.mark.slow
def test_a_test_that_cannot_be_selected_is_judged_by_a_whole_run(tmp_path):
    reference = EACH_PASSES | {"b": run(0, suite(case("b", SKIPPED)))}
    faulty = {"all": run(1, suite(case("a", FAILURE), case("b", FAILURE)), suite(C, name="t"))}
    result = matrix(tmp_path, reference, faulty, select="{name}")
    assert failing(result) == ["s::b"]
    assert warning(result, "when they are selected").endswith(": s::b.")


@pytest.mark.slow
def test_a_name_that_changes_in_every_run_spoils_only_its_own_test(tmp_path):
    files = {
        "src/p.sh": lines(
            ". ./lib.sh", "cat > $1 <<END", suite(case("a", "$why"), case("z$$")), "END"
        ),
        "src/lib.sh": "why=\n",
        "v1/lib.sh": "why='<failure/>'\n",
    }
    keys = {"framework": "junit", "tests": None, "run": "sh p.sh {report}"}
    result = faultbed.measure_matrix(experiment(tmp_path, files, **keys))
    assert failing(result) == ["s::a"]
    assert "(test 2)" in warning(result, "fail even on the reference")


@pytest.mark.slow
def test_ctest_fails_a_test_that_it_cannot_start(tmp_path):
    cmake = lines(
        "cmake_minimum_required(VERSION 3.21)",
        "project(p LANGUAGES NONE)",
        "enable_testing()",
        'set(N "$(sh ${CMAKE_SOURCE_DIR}/n.sh)")',
        'add_test(NAME make COMMAND sh -c "mkdir d${N}")',
        "add_test(NAME inside COMMAND true WORKING_DIRECTORY ${CMAKE_BINARY_DIR}/d4)",
        'add_test(NAME skips COMMAND sh -c "test ${N} = 4 || exit 77")',
        "add_test(NAME off COMMAND false)",
        "set_tests_properties(make PROPERTIES FIXTURES_SETUP D)",
        "set_tests_properties(inside PROPERTIES FIXTURES_REQUIRED D)",
        "set_tests_properties(skips PROPERTIES SKIP_RETURN_CODE 77)",
        "set_tests_properties(off PROPERTIES DISABLED ON)",
    )
    files = {"src/CMakeLists.txt": cmake, "src/n.sh": "echo 4\n", "v1/n.sh": "echo 5\n"}
    keys = {"build": "cmake -S . -B b", "run": "ctest --test-dir b -j4", "tests": None}
    result = faultbed.measure_matrix(experiment(tmp_path, files, framework="ctest", **keys))
    assert result.tests["name"].tolist() == ["make", "inside", "skips", "off"]
    assert failing(result) == ["inside"]
    assert '"skips"' in warning(result, "to be skipped")
    assert '"off"' in warning(result, "reference version skips")


@pytest.mark.slow
def test_pytest_may_write_several_records_for_a_test_or_one_for_a_file(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    tests = lines(
        "import pytest, lib",
        "@pytest.fixture",
        "def spoilt(): yield; assert False",
        "def test_a(): assert lib.x == 1",
        "def test_b(spoilt): assert False",
        "@pytest.mark.xfail",
        "def test_c(): assert False",
    )
    # Like pytest-rerunfailures, it reports an attempt that has no outcome before the real one.
    conftest = lines(
        "import lib, pytest",
        "def pytest_runtest_protocol(item):",
        "    for when in ('setup', 'teardown') if lib.x != 1 else ():",
        "        call = pytest.CallInfo.from_call(lambda: None, when)",
        "        report = pytest.TestReport.from_item_and_call(item, call)",
        "        item.ihook.pytest_runtest_logreport(report=report)",
    )
    files = {"src/test_it.py": tests, "src/conftest.py": conftest}
    files |= {"src/lib.py": "x = 1\n", "v1/lib.py": "x = 2\n"}
    files |= {"src/test_lost.py": "import lib\nassert lib.x == 1\ndef test_d(): pass\n"}
    keys = {"run": f"{sys.executable} -m pytest --junitxml={{report}}", "tests": None}
    result = faultbed.measure_matrix(experiment(tmp_path, files, framework="junit", **keys))
    assert (failing(result), len(result.tests)) == (["test_it::test_a", "test_lost::test_d"], 4)
    assert not any("skips" in each for each in result.record.warnings)


@pytest.mark.slow
def test_a_seeded_fault_that_loses_the_report_is_warned_of(tmp_path):
    script = (
        f"import sys, lib\nif lib.double(2) == 4: open(sys.argv[1], 'w').write({suite(A, B)!r})\n"
    )
    files = {"src/p.py": script, "src/lib.py": "def double(n):\n    return n * 2\n"}
    keys = {"run": f"{sys.executable} p.py {{report}}", "tests": None, "faults": None}
    keys |= {"framework": "junit", "inject": {"count": 1, "files": "lib.py", "size": [0.5, 1]}}
    result = faultbed.measure_matrix(experiment(tmp_path, files, **keys))
    assert "2 of the 2 tests count as failed" in warning(result, "may be too high")

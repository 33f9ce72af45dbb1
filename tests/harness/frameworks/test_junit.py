"""Suites that are judged by their exit status, or by the JUnit XML that they write."""

import sys

import pytest

import faultbed
from faultbed.harness.frameworks.junit_verdicts import KnownTests
from faultbed.harness.frameworks.junit_xml import read_report
from tests.projects import failed, lines, measure, warning

PROGRAM = """#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int argc, char **argv) {
    int n = atoi(argv[1]);
    printf("%s %d\\n", __FILE__, getpid());
    if (!access("lock", F_OK)) return 1;
    /* fault */
    return 0;
}
"""
CMAKE = """cmake_minimum_required(VERSION 3.10)
project(p C)
enable_testing()
add_executable(p p.c)
foreach(n 1 2 11)
  add_test(NAME c++.${n} COMMAND p ${n})
endforeach()
add_test(NAME missing COMMAND ${CMAKE_BINARY_DIR}/not-built)
"""


@pytest.mark.slow
def test_ctest_runs_each_test_alone(tmp_path):
    files = {
        "src/p.c": PROGRAM,
        "src/CMakeLists.txt": CMAKE,
        "v1/p.c": PROGRAM.replace("/* fault */", 'if (n == 1) fopen("lock", "w"), abort();'),
    }
    keys = {"build": "cmake -S . -B b && cmake --build b", "run": None, "tests": None}
    result = measure(tmp_path, files, framework="ctest", **keys)
    assert (failed(result), result.graph.inputs) == ([1], 4)
    assert [each.endswith('"missing" (test 4).') for each in result.warnings] == [True]


def test_by_exit_status_the_output_does_not_count(tmp_path):
    script = "date +%%N; echo $$; exit $(($1 > %d))"
    files = {"src/p.sh": script % 9, "v1.sh": script % 2, "tests.txt": lines(1, 2, 3, 4)}
    result = measure(tmp_path, files, verdict="exit")
    assert (failed(result), result.warnings) == ([2], ())


SUITE = """. ./lib.sh
mkdir -p reports/unit
{
echo '<testsuites><testsuite>'
for n in ${1:-1 2 3}; do
    if [ -e lock ] || ! small $n; then touch lock; why='<failure message="too big"/>'; fi
    echo "<testcase classname='Sizes' name='$n' time='0.$$'>$why</testcase>"
done
echo '</testsuite></testsuites>'
} > reports/unit/TEST-sizes.xml
"""
JUNIT_FILES = {
    "src/p.sh": SUITE,
    "src/lib.sh": "small() { true; }\n",
    "src/reports/unit/stale.xml": "<testsuite><testcase name='stale'/></testsuite>",
    "v1/lib.sh": "small() { [ $1 != 1 ]; }\n",
}
JUNIT = {"framework": "junit", "tests": None, "report": "reports/**/*.xml"}


def test_any_suite_that_writes_junit_xml(tmp_path):
    alone = measure(tmp_path, JUNIT_FILES, **JUNIT, select="{name}")
    assert (failed(alone), alone.graph.inputs, alone.warnings) == ([1], 3, ())
    assert faultbed.replay(alone, 0)["output"][0] == "failed: too big"
    together = measure(tmp_path, JUNIT_FILES, **JUNIT)
    assert failed(together) == [3]
    assert warning(together, "subject.select")


def test_tests_of_one_name_are_two_tests(tmp_path):
    twice = "for n in 1 1 2; do"
    suite = SUITE.replace("for n in ${1:-1 2 3}; do", f'{twice} [ "${{1:-$n}}" = $n ] || continue')
    result = measure(tmp_path, JUNIT_FILES | {"src/p.sh": suite}, **JUNIT, select="{name}")
    assert (failed(result), result.graph.inputs) == ([2], 3)
    assert warning(result, "share a name")


def test_a_suite_that_dies_before_its_report_has_no_counts(tmp_path):
    result = measure(tmp_path, JUNIT_FILES | {"v1/lib.sh": "exit 3\n"}, **JUNIT)
    assert result.faults["failed"].isna().all()
    assert "ended with status 3, and wrote no JUnit XML" in result.incidents["build_error"][0]
    with pytest.raises(faultbed.InputError, match=r"no JUnit XML with tests in it to other\.xml"):
        measure(tmp_path, {}, **JUNIT | {"report": "other.xml"})


@pytest.mark.slow
def test_the_report_can_go_where_faultbed_says(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    files = {
        "src/lib.py": "x = 1\n",
        "src/test_lib.py": "import lib\ndef test_x(): assert lib.x == 1\ndef test_y(): pass\n",
        "v1/lib.py": "x = 2\n",
    }
    run = f"{sys.executable} -m pytest --junitxml={{report}}"
    assert failed(measure(tmp_path, files, framework="junit", tests=None, run=run)) == [1]


def test_the_verdicts_in_a_report():
    report = b"""<?xml version="1.0"?><testsuite xmlns="urn:x">
    <testcase name="a"/><testcase name="b"><error/></testcase>
    <testcase name="c"><skipped/></testcase><testcase name="d"><flakyFailure/></testcase>
    <testcase name="e"><failure message="no"/></testcase><testcase name="e"/></testsuite>"""
    read = read_report([report, b"<testsuite><testcase name='cut short'"], status=1)
    verdicts = KnownTests(read).verdicts_in(read)
    assert {str(test): str(verdict) for test, verdict in verdicts.items()} == {
        "a": "passed",
        "b": "failed: error",
        "c": "skipped",
        "d": "passed",
        "e": "failed: no",
        "e (2)": "passed",
    }


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"framework": "pytest", "verdict": "output"}, "verdict: a framework gives its own"),
        ({"verdict": "exit", "outputs": "a"}, "outputs: it has no effect"),
        ({"framework": "junit"}, "report: name the XML files"),
        ({"framework": "junit", "report": "r", "select": "-k"}, "select: it must hold"),
        ({"select": "{name}"}, 'select: it goes with framework = "junit"'),
        ({"framework": "pytest", "gold": "x"}, "gold: it cannot go with subject.framework"),
    ],
)
def test_keys_that_would_do_nothing_are_refused(keys, message, tmp_path):
    with pytest.raises(faultbed.InputError, match=message):
        measure(tmp_path, {}, **keys)

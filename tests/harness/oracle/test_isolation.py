"""A count is what one gets by running each test in a fresh copy."""

import itertools
import sys

import pytest

import faultbed
from faultbed.harness.oracle.reference import Reference
from tests.helpers import processes_in
from tests.projects import experiment, failed, lines, measure, shell, state_of, warning, write_files

RUN_SCRIPT = "import sys; sys.path.append('.'); import p"
TESTS = {"tests.txt": lines(*range(1, 13))}


@pytest.mark.parametrize(
    ("check", "deed"),
    [
        ("[ -e lock ]", "touch lock"),
        ("[ -e ../lock ]", "touch ../lock"),
        ('[ -e "$TMPDIR/lock" ]', 'mkdir "$TMPDIR/lock"'),
        ("! grep -q one data/config", "echo two > data/config"),
        ("[ ! -d data ]", "rm -r data"),
        ("[ -x data/config ]", "chmod +x data/config"),
        ("false", 'rm -r "$PWD"'),
    ],
)
def test_what_a_failing_test_leaves_is_not_seen_by_the_next(check, deed, tmp_path):
    script = f"if {check}; then echo spoilt; fi\n%s\necho $1\n"
    files = {
        "src/p.sh": script % "",
        "src/data/config": "one\n",
        "v1.sh": script % f"if [ $1 = 3 ]; then {deed}; exit 1; fi",
    }
    result = measure(tmp_path, TESTS | files)
    assert (failed(result), result.warnings) == ([1], ())


def test_nor_is_what_the_reference_itself_leaves(tmp_path):
    script = "echo >> log; echo $(($(wc -l < log) + ($1 > %d)))"
    result = measure(tmp_path, TESTS | {"src/p.sh": script % 4, "v1.sh": script % 6})
    assert (failed(result), result.warnings) == ([2], ())
    assert list(state_of(tmp_path / "src")) == ["p.sh"]


def test_bytecode_does_not_outlive_a_module_that_a_test_wrote(tmp_path):
    script = (
        "import sys\nopen('made.py', 'w').write(f'n = {sys.argv[1]}')\n"
        "import made\nprint(made.n > %d)\n"
    )
    files = {"src/p.py": script % 4, "v1.py": script % 6, "tests.txt": lines(*range(1, 9))}
    result = measure(tmp_path, files, run=f'{sys.executable} -I -S -c "{RUN_SCRIPT}"')
    assert (failed(result), result.warnings) == ([2], ())


def test_the_scratch_folders_name_decides_nothing(tmp_path):
    script = 'pwd; pwd | tr a-z/ A-Z_; pwd | wc -c; echo "$PWD $TMPDIR"; ls -a ..; echo $(($1>%d))'
    files = {"src/p.sh": script % 4, "v1.sh": script % 5, "v2.sh": script % 4 + "\n# remark"}
    result = faultbed.measure_graph(experiment(tmp_path, TESTS | files) | {"graph": {"faults": 0}})
    assert failed(result) == [1, 0]
    assert result.graph.inputs == 12


def test_files_beside_the_source_are_where_they_were(tmp_path):
    script = "echo $(($(cat $1) * %d))"
    files = {
        "code/src/p.sh": script % 2,
        "v1.sh": script % 3,
        "inputs/data/a": "3",
        "tests.txt": lines("../../inputs/data/a", "data/a"),
    }
    result = measure(tmp_path, files, source="code/src", files="inputs/data")
    assert (failed(result), result.warnings) == ([2], ())


def test_links_empty_folders_and_modes_reach_the_tests(tmp_path):
    script = "[ -L link -a -d empty ] && ./tool && echo $(($1 > %d))"
    write_files(tmp_path, {"src/tool": "#!/bin/sh\n"})
    shell("chmod +x tool; ln -s tool link; mkdir empty", tmp_path / "src")
    assert failed(measure(tmp_path, TESTS | {"src/p.sh": script % 4, "v1.sh": script % 7})) == [3]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to their ancestor")
def test_a_daemon_is_ended_before_the_next_test(tmp_path):
    daemon = f"setsid sh -c 'touch up; while :; do touch beat; done # {tmp_path}' &"
    script = "sleep 0.01; ls beat\n%s\necho $1"
    files = {
        "src/p.sh": script % "",
        "v1.sh": script % f"if [ $1 = 2 ]; then {daemon} until [ -e up ]; do :; done; exit; fi",
        "tests.txt": lines(1, 2, 3, 4),
    }
    assert failed(measure(tmp_path, files)) == [1]
    assert not processes_in(tmp_path)


def test_two_runs_that_die_by_one_signal_are_still_compared(tmp_path):
    script = "echo $(($1 > %d)); kill -$2 $$"
    tests = lines("1 SEGV", "5 SEGV", "5 FPE", "9 FPE")
    result = measure(tmp_path, {"src/p.sh": script % 4, "v1.sh": script % 6, "tests.txt": tests})
    assert failed(result) == [2]


@pytest.mark.slow
def test_tests_that_share_a_file_outside_the_copy_take_turns(tmp_path):
    shared = tmp_path / "shared"
    script = f"echo $1 > {shared}; sleep 0.02; echo $(($(cat {shared}) > %d))$(cat {shared})"
    result = measure(tmp_path, TESTS | {"src/p.sh": script % 4, "v1.sh": script % 6})
    assert (failed(result), result.graph.inputs) == ([2], 12)
    assert warning(result, "one at a time")


@pytest.mark.slow
def test_tests_that_miss_each_other_in_one_round_still_take_turns(tmp_path, monkeypatch):
    two_rounds, calls = Reference._two_rounds, itertools.count(1)

    def by_chance_in_turn(reference, other):
        reference._workers = 1 if next(calls) == 2 else 2
        return two_rounds(reference, other)

    monkeypatch.setattr(Reference, "_two_rounds", by_chance_in_turn)
    test_tests_that_share_a_file_outside_the_copy_take_turns(tmp_path)

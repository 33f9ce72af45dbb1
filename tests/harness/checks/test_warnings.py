"""What cannot be trusted is said, with the tests' names."""

import sys

import pandas as pd
import pytest

import faultbed
from faultbed.api import report_page
from tests.projects import experiment, failed, lines, measure, warning

PID = "case $1 in *3) echo $$;; esac; echo $(($1 > %d))\n"
UNSTABLE = {"src/p.sh": PID % 14, "v1.sh": PID % 15, "tests.txt": lines(*range(30))}


def test_tests_that_do_not_repeat_are_named_and_left_out(tmp_path):
    result = measure(tmp_path, UNSTABLE)
    assert (failed(result), result.graph.inputs) == ([1], 27)
    assert '"3" (test 4), "13" (test 14), "23" (test 24).' in warning(result, "left out")
    assert "(test 24)" in report_page(result)
    faultbed.save(result, tmp_path / "out")
    stored = faultbed.load(tmp_path / "out")
    assert stored.program["left_out"] == [4, 14, 24]
    (failing,) = faultbed.fail_set(stored)
    assert faultbed.replay(stored, failing)["output"][0] == r"'0\n', status 0"


@pytest.mark.slow
def test_a_campaign_and_a_study_never_draw_them(tmp_path):
    tables = experiment(tmp_path, UNSTABLE) | {"testing": {"runs": 300}}
    run = faultbed.run(tables)
    assert run.campaign.initial_failure_probability == pytest.approx(1 / 27, rel=1e-5)
    assert set(run.failures["fault"]) == {1}
    study = faultbed.run_study(tables | {"study": {"replications": 2}}, tmp_path / "out", workers=1)
    truth = study.tables["campaigns_truth"]["initial_failure_probability"]
    assert list(truth) == pytest.approx([1 / 27] * 2, rel=1e-5)
    assert "(test 24)" in (tmp_path / "out" / "report.html").read_text()


def test_a_test_that_is_seldom_flaky_is_found_when_it_first_fails(tmp_path):
    count = tmp_path / "count"
    # It is steady until the fault has run, and then goes wrong every fifth time.
    flaky = f"if [ $1 = 1 -a -e {count} ]; then echo >> {count}; "
    flaky += f"[ $(($(wc -l < {count}) %% 5)) = 1 ] && echo odd; fi; echo $(($1 > %d))\n"
    files = {"src/p.sh": flaky % 2, "v1.sh": f"touch {count}; " + flaky % 3}
    result = measure(tmp_path, files | {"tests.txt": lines(1, 2, 3, 4)})
    assert (failed(result), result.graph.inputs) == ([1], 3)
    assert '"1" (test 1)' in warning(result, "left out")


def test_a_fault_that_spoils_something_outside_the_copy_is_found_out(tmp_path):
    script = f"ls {tmp_path}/lock; %s echo $1\n"
    files = {"src/p.sh": script % "", "v1.sh": script % f"[ $1 = 2 ] && touch {tmp_path}/lock;"}
    files["tests.txt"] = lines(1, 2, 3, 4)
    for _ in range(2):
        assert warning(measure(tmp_path, files, cache="cache"), "outside its copy")
        (tmp_path / "lock").unlink()


def test_an_output_that_changes_with_each_later_build_is_left_out(tmp_path):
    log = tmp_path / "builds"
    build = f"echo >> {log}; [ $(wc -l < {log}) -le 2 ] || echo later > version"
    script = "[ $1 = -v ] && cat version || echo $(($1 > %d))"
    files = {"src/p.sh": script % 1, "v1.sh": script % 2, "tests.txt": lines("-v", 1, 2)}
    result = measure(tmp_path, files, build=build)
    assert failed(result) == [1]
    assert '"-v" (test 1)' in warning(result, "left out")


def test_with_no_test_that_repeats_there_is_no_result(tmp_path):
    files = {"src/p.sh": "echo $$\n", "v1.sh": "echo $$ 1\n", "tests.txt": lines(1, 2)}
    with pytest.raises(
        faultbed.InputError, match=r'no test ends in the same way.*verdict = "exit"'
    ):
        measure(tmp_path, files)


def test_a_misspelt_test_is_named(tmp_path):
    script = 'case $1 in big) [ 3 -gt %d ];; small) true;; *) echo "no such test"; exit 2;; esac'
    files = {"src/p.sh": script % 2, "v1.sh": script % 3, "tests.txt": lines("big", "smal")}
    for verdict in (None, "exit"):
        result = measure(tmp_path, files, verdict=verdict)
        assert failed(result) == [1]
        assert [each.endswith('"smal" (test 2).') for each in result.warnings] == [True]


def test_so_are_tests_that_name_a_file_that_is_not_there(tmp_path):
    script = "touch made.txt; cat ${1#--in=} 2>&1; echo %d"
    tests = lines("../data/a", "--in=data/a", "here", "typo.csv", "made.txt", "a/b*", "7")
    files = {"src/p.sh": script % 1, "src/here": "", "v1.sh": script % 2, "data/a": "3"}
    said = warning(measure(tmp_path, files | {"tests.txt": tests}), "name a file")
    assert '"../data/a" (test 1), "--in=data/a" (test 2), "typo.csv" (test 4).' in said


@pytest.mark.parametrize("printed", ["", "echo done"])
@pytest.mark.slow
def test_a_result_that_goes_to_a_file_needs_its_key(printed, tmp_path):
    script = f"mkdir out; echo $(($1 > %d)) > out/$1.txt; {printed}"
    files = {"src/p.sh": script % 1, "v1.sh": script % 3, "tests.txt": lines(1, 2, 3)}
    assert 'subject.outputs = ["out/1.txt"' in warning(measure(tmp_path, files), "write files")
    for outputs in ("out", "out/*.txt", ["**/2.txt", "out/3.txt"]):
        result = measure(tmp_path, files, outputs=outputs)
        assert (failed(result), result.warnings) == ([2], ())
    assert warning(measure(tmp_path, files, outputs=["out", "Out"]), "no test writes Out,")


@pytest.mark.parametrize("installed", ["src/lib", "site"])
@pytest.mark.slow
def test_a_package_that_is_imported_from_outside_the_copy(installed, tmp_path, monkeypatch):
    code = "def big(n):\n    return n > %d\n"
    files = {
        "src/p.py": "import sys\nfrom shapes.core import big\nprint(big(int(sys.argv[1])))\n",
        "v1/lib/shapes/core.py": code % 2,
        "tests.txt": lines(1, 2, 3),
    }
    for folder in ("src/lib", "site"):
        files |= {f"{folder}/shapes/__init__.py": "", f"{folder}/shapes/core.py": code % 1}
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / installed))
    run = f"{sys.executable} -B p.py"
    said = warning(measure(tmp_path, files, run=run), "import shapes from")
    assert str(tmp_path / installed) in said
    assert 'subject.python_path = ["lib"]' in said
    mended = measure(tmp_path, files, run=run, python_path="lib")
    assert (failed(mended), mended.warnings) == ([1], ())


def test_a_command_that_runs_the_original(tmp_path):
    files = {"src/p.sh": "echo 1$1", "v1.sh": "echo 2$1", "tests.txt": lines(1, 2)}
    assert warning(measure(tmp_path, files, run=f"sh {tmp_path}/src/p.sh"), "the original source")


def test_a_copy_that_lacks_a_file_which_matters(tmp_path):
    script = "cat site.cfg || echo default$1\n"
    files = {"src/p.sh": script, "src/site.cfg": "x\n", "v1/p.sh": script + "# remark\n"}
    files["tests.txt"] = lines(1, 2)
    result = measure(tmp_path, files)
    assert failed(result) == [2]
    assert "subject.copies" in warning(result, "lacks site.cfg")
    assert failed(measure(tmp_path, files, copies="partial")) == [0]
    assert measure(tmp_path, files, copies="whole").warnings == ()
    assert warning(measure(tmp_path, {"v1/p.sh": script}), "taken to delete what it lacks")
    with pytest.raises(faultbed.InputError, match="v1 does not differ"):
        measure(tmp_path, {"v2/p.sh": "echo other"})


def test_a_copy_that_holds_only_what_it_changes_is_no_doubt(tmp_path):
    files = {
        "src/p.sh": ". ./top.sh; echo $(($1 > top))\n",
        "src/top.sh": "top=1\n",
        "v1/top.sh": "top=2\n",
        "tests.txt": lines(1, 2, 3),
    }
    result = measure(tmp_path, files)
    assert (failed(result), result.warnings) == ([1], ())


@pytest.mark.parametrize("known", [1, 2, 3])
@pytest.mark.slow
def test_only_the_variants_that_need_two_changes_to_one_line_are_marked(known, tmp_path):
    files = {f"v{n}.sh": f"echo $(($1 > {n + 1}))\n" for n in (1, 2, 3)}
    files |= {"src/p.sh": "echo $(($1 > 1))\n", "tests.txt": lines(*range(1, 7))}
    tables = experiment(tmp_path, files) | {"graph": {"faults": known}}
    result = faultbed.measure_graph(tables)
    assert failed(result) == [1, 2, 3]
    assert (len(result.interactions), len(result.harmful_repairs)) == (0, 0)
    assert "The unrepaired program does not build" in report_page(result)
    faultbed.save(result, tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "graph.csv", dtype={"repaired": str})
    present = 3 - table["repaired"].fillna("").str.split().str.len()
    assert list(table["failures_gold"].isna()) == list(present > 1)
    assert list(table["failures_surrogate"].isna()) == list(present > 1)
    assert table["build_error"].dropna().str.contains("both change p.sh, line 1").all()
    stored = faultbed.load(tmp_path / "out")
    assert stored.graph.to_frame().equals(result.graph.to_frame())
    assert "could not be built" in faultbed.analyse_paths(stored).summary["warnings"][0]
    with pytest.raises(faultbed.InputError, match=r"every fault present.*faultbed matrix"):
        faultbed.run(tables)

"""A matrix as a subject: each format, and each job on it."""

import itertools
import json

import numpy as np
import pytest

import faultbed
from faultbed.api import report_page
from tests.projects import experiment, failed, lines, warning, write_files

# The tests, from 0, that each of three faults fails, out of four.
FAILING = [{0, 1}, set(), {1, 2}]
PAIRS = [[1, 1], [2, 1], [2, 3], [3, 3]]


def subject(folder, content, **keys):
    write_files(folder, {"m": content})
    return {"subject": {"folder": str(folder), "matrix": "m", **keys}}


def sir(failing, tests):
    text = f"{len(failing):8} listversions\n{tests:8} listtests\n"
    text += lines(*(f"-n {test} < in" for test in range(tests)))
    for test in range(tests):
        text += f"unitest{test}:\n"
        for name in sorted(f"v{n + 1}" for n in range(len(failing))):
            text += f"{name}:\n{int(test in failing[int(name[1:]) - 1]):8}\n"
    return text


def pit(*more):
    names = [f"a.T.t{n}[x|y](a.T)" for n in range(4)]
    text = '<?xml version="1.0" encoding="UTF-8"?>\n<mutations partial="true">\n'
    for tests in FAILING:
        killing = "|".join(names[n] for n in tests)
        others = "|".join(names[n] for n in range(4) if n not in tests)
        text += (
            f"<mutation detected='true' status='{'KILLED' if tests else 'SURVIVED'}'>"
            f"<sourceFile>A.java</sourceFile><lineNumber>7</lineNumber><killingTests>{killing}"
            f"</killingTests><succeedingTests>{others}</succeedingTests></mutation>\n"
        )
    return text + "".join(more) + "</mutations>"


def elements(failing=FAILING, completed=4, **more):
    mutants = [
        {
            "id": str(n),
            "mutatorName": "EqualityOperator",
            "status": "Killed" if tests else "Survived",
            "location": {"start": {"line": 7, "column": 1}, "end": {"line": 7, "column": 2}},
            "killedBy": [f"id{test}" for test in tests],
            "coveredBy": [f"id{test}" for test in range(4)],
            **({"testsCompleted": completed} if completed else {}),
        }
        for n, tests in enumerate(failing)
    ]
    tests = {"a.spec.js": {"tests": [{"id": f"id{n}", "name": f"it {n}"} for n in range(4)]}}
    return json.dumps({"files": {"a.js": {"mutants": mutants}}, "testFiles": tests, **more})


FORMS = {
    "sir": sir(FAILING, 4),
    "sir with CRLF": sir(FAILING, 4).replace("\n", "\r\n"),
    "elements": elements(),
    "elements that does not count its tests": elements(completed=None),
    "grid": "test,f1,f2,f3\na,1,0,0\nb,1,0,1\nc,0,0,1\nd,0,0,0\n",
    "grid of numbers": "test,1,2,3\n1,1,0,0\n2,1,0,1\n3,0,0,1\n4,0,0,0\n",
    "grid in words": "\ufeff;v3;v1;v2\na;pass;FAIL;ok\nb;FAIL;FAIL;ok\nc;FAIL;ok;ok\nd;ok;ok;ok\n",
    "grid of crosses, named last": "f1,f2,f3,test,\nx,,,a,\nx,,x,b,\n,,x,c,\n,,,d,\n",
    "grid by fault": "mutant,a,b,c,d\nx,1,1,0,0\ny,0,0,0,0\nz,0,1,1,0\n",
    "grid by fault, known by its names": "id,t1,t2,t3,t4\nx,1,1,0,0\ny,0,0,0,0\nz,0,1,1,0\n",
    "pairs": "test,fault\n1,1\n2,1\n2,3\n3,3\n4,\n",
    "pairs from pandas": ",test,fault\n0,1,1\n1,2,1\n2,2,3\n3,3,3\n4,4,\n",
    "pairs from 0": "fault,test\n1,0\n1,1\n3,1\n3,2\n,3\n",
    "verdicts": "test\tmutant\tkilled\n"
    + lines(*(f"t{t}\tm{f}\t{t in FAILING[f]}" for t in range(4) for f in range(3))),
}
DOUBTFUL = {
    "PIT names only": pit(),
    "PIT names": pit().replace("UTF-8", "UTF-16").encode("utf-16"),
    "line 3: an empty cell": "test,f1,f2,f3\na,1,0,0\nb,1,,1\nc,0,0,1\nd,0,0,0\n",
    "taken to have a row for each test": "1 0 0\n1 0 1\n0 0 1\n0 0 0\n",
}


@pytest.mark.parametrize("form", [*FORMS, *DOUBTFUL])
def test_each_format(form, tmp_path):
    result = faultbed.measure_matrix(subject(tmp_path, (FORMS | DOUBTFUL)[form]))
    assert (result.matrix.to_numpy().tolist(), len(result.tests)) == (PAIRS, 4)
    *doubts, unexposed = result.record.warnings
    assert "fault 2 " in unexposed
    assert [form in doubt for doubt in doubts] == [True] * (form in DOUBTFUL)


def test_sirs_versions_keep_their_numbers_though_listed_alphabetically(tmp_path):
    failing = [set(range(n % 5)) for n in range(1, 13)]
    result = faultbed.measure_graph(subject(tmp_path, sir(failing, 5)))
    assert failed(result) == list(map(len, failing))


def test_a_list_of_failures_cannot_know_the_tests_that_never_fail(tmp_path):
    pairs = "test,fault\n1,1\n2,1\n"
    assert warning(faultbed.measure_graph(subject(tmp_path, pairs)), "taken to have 2 tests")
    write_files(tmp_path, {"tests.txt": lines(*"abcde")})
    for text in (pairs, "test,fault\na,1\ne,1\n"):
        result = faultbed.measure_graph(subject(tmp_path, text, tests="tests.txt"))
        assert (result.graph.inputs, failed(result), result.warnings) == (5, [2], ())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pit().replace("killingTests", "killingTest"), "only the first test.*fullMutationMatrix"),
        (elements([{0}, {1}], completed=1), "only the first test.*--disableBail"),
        (elements([{0}, {1}], completed=None), "only the first test.*--disableBail"),
        (elements(completed=2, config={"disableBail": False}), "only the first test"),
        (elements().replace("killedBy", "other"), "no killedBy"),
        (elements()[:-9], "not a mutation-testing-elements report"),
        (pit()[:-20], "not whole XML"),
        (sir(FAILING, 4)[:-13], "line 28: this test should have one verdict of each of 3"),
        (sir(FAILING, 4).partition("unitest3")[0], "each of 4 tests.*there are 3"),
        (sir(FAILING, 4).replace("       1\n", "       2\n"), "line 8: expected a version's"),
        ("test,f1\na,1\nb,maybe\n", "line 3: expected 1 for a failure"),
        ("test,f1,f2\na,1\n", "line 2: it has 2 cells"),
        ("test,fault,seconds\n1,1,0.2\n", "the column seconds"),
        ("test,fault,failed\n1,1,1\n1,1,0\n", "line 3: an earlier line"),
        ("test,fault\n", "needs at least one"),
        ("", "is empty"),
    ],
)
def test_what_is_not_a_whole_matrix_is_refused(content, message, tmp_path):
    with pytest.raises(faultbed.InputError, match=message):
        faultbed.measure_graph(subject(tmp_path, content))


def test_single_killers_are_believed_if_every_test_ran(tmp_path):
    for report in (elements([{0}, {1}]), elements([{0}, {1}], None, config={"disableBail": True})):
        assert failed(faultbed.measure_graph(subject(tmp_path, report))) == [1, 1]


@pytest.mark.slow
def test_a_mutant_that_timed_out_is_left_out_and_the_others_keep_their_numbers(tmp_path):
    hung = "<mutation status='TIMED_OUT'><killingTests/><succeedingTests/></mutation>"
    killed = "<mutation status='KILLED'><killingTests>other</killingTests></mutation>"
    tables = subject(tmp_path, pit(hung, killed)) | {"debugger": {"removed": 1}}
    result = faultbed.run(tables | {"testing": {"runs": 200}})
    assert "(TIMED_OUT: 1), so they are left out: fault 4." in warning(result, "left out")
    assert result.faults["fault"].tolist() == [1, 2, 3, 5]
    assert sorted(result.failures["fault"]) == [1, 3, 5]
    faultbed.save(result, tmp_path / "run")
    assert faultbed.load(tmp_path / "run").faults.equals(result.faults)
    assert "assume that a variant fails" in report_page(result)
    study = faultbed.run_study(tables | {"study": {"replications": 2}}, tmp_path / "s", workers=1)
    assert list(study.tables["campaigns_truth"]["initial_failure_probability"]) == [0.8] * 2
    assert "assume that a variant fails" in report_page(study)


@pytest.mark.parametrize("graph", [{}, {"method": "separate"}, {"partial": True}])
def test_a_variant_fails_the_union_of_its_faults_tests(graph, tmp_path):
    table = np.random.default_rng(1).random((7, 60)) < 0.2
    failing = [set(np.flatnonzero(row)) for row in table]
    tables = subject(tmp_path, sir(failing, 60)) | {"graph": {"faults": 5, **graph}}
    result = faultbed.measure_graph(tables)
    for node in result.graph.nodes:
        repaired = result.graph.repairs(node)
        present = [tests for n, tests in enumerate(failing, start=1) if n not in repaired]
        union = set(itertools.chain(*present))
        assert result.graph.failures(repaired) == len(union)
        assert result.graph.failures(repaired, "surrogate") == len(set().union(*present[:-2]))
    assert set(faultbed.fail_set(result, [1, 2, 3, 4, 5])) == failing[5] | failing[6]
    assert result.interactions is None or result.interactions.empty


def test_the_folder_that_matrix_wrote_stands_in_for_the_program(tmp_path):
    script = "[ $1 = 0 ] && echo $$\n[ $1 -gt %s ]\necho $?\n"
    files = {"src/p.sh": script % 1, "v1.sh": script % 2, "v2.sh": "bad", "v3.sh": script % 3}
    files["tests.txt"] = lines(0, 1, 2, 3, "-4")
    measured = faultbed.measure_matrix(experiment(tmp_path, files, build="! grep bad p.sh"))
    faultbed.save(measured, tmp_path / "out")
    for path in ("out", "out/matrix.csv"):
        again = faultbed.measure_matrix({"subject": {"matrix": str(tmp_path / path)}})
        assert again.matrix.equals(measured.matrix)
        assert again.tests["name"].tolist() == ["1", "2", "3", "-4"]
        assert set(measured.record.warnings) < set(again.record.warnings)
    (tmp_path / "out/matrix.csv").write_text("test,fault\n3,1\n")
    with pytest.raises(faultbed.InputError, match=r"faults\.csv, line .*cut short or changed"):
        faultbed.measure_graph({"subject": {"matrix": str(tmp_path / "out")}})

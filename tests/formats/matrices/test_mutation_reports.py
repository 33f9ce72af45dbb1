"""The reports of PIT, Major and Stryker, laid out as those tools write them."""

import json

import pytest

import faultbed
from faultbed.formats.matrices.reading import read_matrix
from tests.projects import lines, write_files


def read(folder, files, matrix=None, tests=None):
    """Read the first file."""
    write_files(folder, files)
    return read_matrix(folder / (matrix or next(iter(files))), tests and folder / tests)


def failures(matrix):
    return {f.number: {matrix.tests[test] for test in f.failing} for f in matrix.measured}


def warns(matrix, words):
    return any(words in doubt for doubt in matrix.all_doubts())


def mutation(killing, succeeding=(), covering=()):
    lists = {"killing": killing, "succeeding": succeeding, "covering": covering}
    body = "".join(f"<{tag}Tests>{'|'.join(names)}</{tag}Tests>" for tag, names in lists.items())
    return f"<mutation status='{'KILLED' if killing else 'SURVIVED'}'>{body}</mutation>\n"


def pit(folder, *mutations):
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<mutations>\n{"".join(mutations)}</mutations>'
    return read(folder, {"mutations.xml": text})


CLASS = "p.T.[engine:junit-jupiter]/[class:p.T]"
ONE, TWO = f"{CLASS}/[method:one()]", f"{CLASS}/[method:two()]"
NESTED = f"{CLASS}/[nested-class:In]"
INNER = f"{NESTED}/[method:a | b()]"
TEMPLATE = f"{CLASS}/[test-template:each(int)]"
CALLS = [f"{TEMPLATE}/[test-template-invocation:#{n}]" for n in (1, 2)]
IN_THE_CLASS = [ONE, TWO, INNER, *CALLS]
ELSEWHERE = "p.T2.[engine:junit-jupiter]/[class:p.T2]/[method:one()]"
CONTAINERS = {
    "BeforeAll": (mutation([CLASS] * 5, [], IN_THE_CLASS), IN_THE_CLASS),
    "BeforeAll, covered by the first test": (mutation([CLASS], [], [ONE]), IN_THE_CLASS),
    "BeforeAll, with no coverage": (mutation([CLASS, ELSEWHERE]), [*IN_THE_CLASS, ELSEWHERE]),
    "a nested class": (mutation([NESTED], [ONE], [ONE, INNER]), [INNER]),
    "a source of arguments": (mutation([TEMPLATE] * 2, [TWO], [TWO, *CALLS]), CALLS),
    "AfterAll": (mutation([CLASS, TWO, CLASS], [ONE], [ONE, TWO]), [ONE, TWO]),
    "AfterAll after one of two tests": (mutation([CLASS], [ONE, TWO], [ONE, TWO]), None),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_container_that_fails_in_pit_fails_its_tests(kind, tmp_path):
    every, (killed, expected) = [*IN_THE_CLASS, ELSEWHERE], CONTAINERS[kind]
    matrix = pit(tmp_path, mutation([], every, every), killed)
    assert matrix.tests == sorted(every)
    assert failures(matrix).get(2) == (expected and set(expected))
    assert warns(matrix, "after only some of its tests") == (expected is None)
    assert not warns(matrix, "counts as one test")


@pytest.mark.parametrize("whole", ["p.SetUpTest", "p.Outer$Inner", CLASS])
def test_a_class_whose_tests_pit_never_names_is_one_test_with_a_warning(whole, tmp_path):
    matrix = pit(tmp_path, mutation([whole, "p.U.a(p.U)"]), mutation(["p.U.a(p.U)"]))
    assert failures(matrix) == {1: {whole, "p.U.a(p.U)"}, 2: {"p.U.a(p.U)"}}
    assert warns(matrix, f"counts as one test: {whole}.")


def test_a_junit_4_class_that_fails_in_pit_fails_the_tests_that_are_named(tmp_path):
    tests = ["p.T.a(p.T)", "p.T.b[0](p.T)"]
    matrix = pit(tmp_path, mutation(["p.T"], ["p.U.a(p.U)"], tests))
    assert (failures(matrix), len(matrix.tests)) == ({1: set(tests)}, 3)


def test_bars_and_brackets_in_pits_names_part_no_test(tmp_path):
    arguments = ["a|b", "c|d|e", "[x", "y]|z", "]", "|", "||[", "f(x)|g(X)|", "p.T|p.T.len", "a\nb"]
    names = [f"p.T.len[{n}: {text}](p.T)" for n, text in enumerate(arguments)]
    names += ["p.T.a|b(p.T)", "p.Whole", INNER, "Top.a[(](Top)", "p.T$In.b[|](p.T$In)"]
    orders = [names[n:] + names[:n] for n in range(len(names))]
    matrix = pit(tmp_path, *map(mutation, orders), *(mutation([name]) for name in names))
    assert matrix.tests == sorted(names)
    assert list(failures(matrix).values()) == [set(names)] * len(names) + [{n} for n in names]


def test_characters_that_pit_escapes_and_xml_forbids(tmp_path):
    written = ["&#27;[0m", "&#x1;", "&#0;", "&#55357;&#56832;", "&amp;#27;", "&#233;"]
    shown = [r"\u001b[0m", r"\u0001", r"\u0000", r"\ud83d\ude00", "&#27;", "é"]
    matrix = pit(tmp_path, mutation([f"p.T.len[{text}](p.T)" for text in written]))
    assert failures(matrix) == {1: {f"p.T.len[{text}](p.T)" for text in shown}}


KILL_MAP = lines(
    "TestNo,MutantNo,[FAIL | TIME | EXC]", "1,1,FAIL", "2,1,EXC", "2,3,TIME", "3,4,FAIL"
)
NAMES = ["p.T[a]", "p.T[b[1, 2]]", "p.T[c]", "p.T[never]"]
TEST_MAP = lines("TestNo,TestName,Runtime", *(f"{n},{t},7" for n, t in enumerate(NAMES, start=1)))
LOG = lines(
    "1:ROR:<=(int,int):<(int,int):p.A@f(int):11:191:a <= 0 |==> a < 0",
    "2:LVR:POS:0:p.A:45:2 |==> 0",
    '3:STD:<CALL>:<NO-OP>:p.A@f(int):12:say("é:1:") |==> <NO-OP>',
    "4:LVR:0:POS:p.A@<init>():13:0 |==> 1",
    "5:LVR:0:NEG:p.A@<init>():13:0 |==> -1",
).encode("latin-1")


def test_a_kill_map_alone_is_read_with_warnings(tmp_path):
    write_files(tmp_path, {"m.csv": KILL_MAP})
    result = faultbed.measure_matrix({"subject": {"matrix": str(tmp_path / "m.csv")}})
    assert result.matrix.to_numpy().tolist() == [[1, 1], [2, 1], [2, 3], [3, 4]]
    assert result.faults["failed"].tolist() == [2, 0, 1, 1]
    tests, mutants, _ = result.record.warnings
    assert "taken to have 3 tests" in tests
    assert "taken to be 4 in all" in mutants


@pytest.mark.parametrize(("prefix", "named"), [("", "."), ("1f.", "1f.killMap.csv")])
def test_the_files_beside_a_kill_map_give_every_test_and_mutant(prefix, named, tmp_path):
    files = {"killMap.csv": KILL_MAP, "testMap.csv": TEST_MAP, "mutants.log": LOG}
    matrix = read(tmp_path, {prefix + name: text for name, text in files.items()}, matrix=named)
    a, b, c, _ = NAMES
    assert failures(matrix) == {1: {a, b}, 2: set(), 3: {b}, 4: {c}, 5: set()}
    assert (matrix.tests, matrix.all_doubts()) == (NAMES, [])
    assert [fault.line for fault in matrix.faults] == [11, 45, 12, 13, 13]
    assert matrix.faults[0].origin == "p.A@f(int): ROR a <= 0 |==> a < 0"


def test_a_mutant_that_major_did_not_analyse_is_not_called_harmless(tmp_path):
    verdicts = lines("MutantNo,[FAIL | TIME | EXC | LIVE]", "1,FAIL", "2,LIVE", "3,TIME", "4,FAIL")
    matrix = read(tmp_path, {"killMap.csv": KILL_MAP, "mutants.log": LOG, "kill.csv": verdicts})
    assert list(failures(matrix)) == [1, 2, 3, 4]
    assert warns(matrix, "(not analysed: 1), so they are left out: fault 5.")


def test_the_tests_of_a_kill_map_may_be_listed_or_be_whole_classes(tmp_path):
    matrix = read(tmp_path, {"killMap.csv": KILL_MAP, "all": lines(*"abcde")}, tests="all")
    assert (len(matrix.tests), failures(matrix)[1]) == (5, {"a", "b"})
    assert not warns(matrix, "tests")
    classes = lines("TestNo,TestName", "1,p.A", "2,p.B", "3,p.C")
    assert warns(read(tmp_path, {"killMap.csv": KILL_MAP, "testMap.csv": classes}), "sort_methods")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"kill.csv": "MutantNo,[FAIL | TIME | EXC | LIVE]\n1,FAIL\n"}, "exportKillMap"),
        ({"covMap.csv": "TestNo,MutantNo\n1,1\n"}, "exportKillMap"),
        ({"m": KILL_MAP + "3,5,MAYBE\n"}, "line 6: expected FAIL, TIME or EXC"),
        ({"m": KILL_MAP + "0,5,FAIL\n"}, "line 6: expected a number from 1"),
        ({"m": KILL_MAP + "9,5,FAIL\n", "testMap.csv": TEST_MAP}, "test 9, which is not in"),
        ({"m": KILL_MAP + "3,6,FAIL\n", "mutants.log": LOG}, "mutant 6, which is not in"),
        ({"m": KILL_MAP.partition("\n")[0]}, "needs at least one"),
    ],
)
def test_what_is_no_whole_kill_map_is_refused(files, message, tmp_path):
    with pytest.raises(faultbed.InputError, match=message):
        read(tmp_path, files)


@pytest.mark.parametrize(
    ("mutant", "evidence"),
    [
        ({"killedBy": [0, 0], "coveredBy": [0], "testsCompleted": 2}, "these names: same."),
        ({"killedBy": [0], "coveredBy": [0], "testsCompleted": 2}, "Mutant 7 ran more tests"),
        ({"killedBy": [0], "testsCompleted": 4}, "Mutant 7 ran more tests"),
        ({"killedBy": [0], "coveredBy": [0], "testsCompleted": 3, "static": True}, None),
        ({"killedBy": [1], "coveredBy": [1], "testsCompleted": 2}, None),
    ],
)
def test_tests_that_stryker_merges_are_warned_of(mutant, evidence, tmp_path):
    tests = [{"id": n, "name": name} for n, name in enumerate(["same", "adds", "Adds well"])]
    report = {
        "files": {"a.js": {"mutants": [{"id": "7", "status": "Killed", **mutant}]}},
        "testFiles": {"a.test.js": {"tests": tests}},
        "config": {"disableBail": True},
    }
    matrix = read(tmp_path, {"mutation.json": json.dumps(report)})
    assert [evidence in doubt for doubt in matrix.all_doubts()] == [True] * bool(evidence)

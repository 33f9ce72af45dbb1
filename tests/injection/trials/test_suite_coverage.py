"""Which tests of a suite reach which statements, against what can be read off the program."""

import sys

import pytest

import faultbed
from tests.projects import lines, write_files

PROGRAMS = {
    "p.c": """\
#include <stdio.h>
#include <stdlib.h>
int main(int count, char **words)
{
    int n = atoi(words[1]);
    if (n > 7)
        n -= 7;
    for (int turn = 0; turn < n - 5; turn++)
        puts("again");
    return 0;
}
""",
    "p.py": """\
import sys


def main():
    n = int(sys.argv[1])
    if n > 7:
        n -= 7
    for turn in range(n - 5):
        print("again")
main()
""",
}


def experiment(folder, name):
    write_files(folder, {f"src/{name}": PROGRAMS[name], "tests.txt": lines(*range(1, 11))})
    commands = {"build": "cc -Wall -Werror -o p p.c", "run": "./p"}
    if name == "p.py":
        commands = {"run": f"{sys.executable} p.py"}
    subject = {"folder": str(folder), "source": "src", "tests": "tests.txt", **commands}
    return {"subject": subject | {"inject": {"count": 1, "weights": {"loop": 0}}}}


@pytest.mark.parametrize("name", ["p.c", pytest.param("p.py", marks=pytest.mark.slow)])
def test_the_matrix_says_which_tests_reach_each_site(tmp_path, name):
    tables = faultbed.measure_matrix(experiment(tmp_path, name)).tables
    reach = tables["reach"].merge(tables["sites"]).groupby("line")["test"].agg(list)
    assert [reach[line] for line in (6, 7, 9)] == [[*range(1, 11)], [8, 9, 10], [6, 7]]
    assert tables["sites"].set_index("line")["inputs_reached"][7] == 3


@pytest.mark.slow
def test_a_study_has_coverage_and_encounters(tmp_path):
    tables = experiment(tmp_path, "p.c") | {"testing": {"runs": 200}}
    study = faultbed.run_study(tables | {"study": {"replications": 1}}, tmp_path / "s").tables
    assert study["campaigns"][["statement_coverage", "branch_coverage"]].to_numpy().min() == 1
    (fault,) = study["faults"].itertuples()
    assert fault.encounters == {7: 0.3, 9: 0.2}.get(fault.line, 1)
    assert study["coverage"]["branch_coverage"][0] < 1

"""What an earlier build left in the source must not hide a change."""

import os
import subprocess

import pytest

import faultbed
from tests.projects import experiment, failed, lines

PROGRAM = """#include <stdio.h>
#include <stdlib.h>
#include "k.h"
int main(int argc, char **argv) {
    printf("%d", atoi(argv[1]) > TOP);
}
"""
FILES = {
    "src/p.c": PROGRAM,
    "src/k.h": "#define TOP 2\n",
    "v1/k.h": "#define TOP 3\n",
    "tests.txt": lines(1, 2, 3, 4),
}


def built_first(folder, files, **keys):
    tables = experiment(folder, files, **keys)
    for path in (folder / "src").iterdir():
        os.utime(path, (1e9, 1e9))
    subprocess.run(keys["build"], shell=True, cwd=folder / "src", check=True, capture_output=True)
    return faultbed.measure_graph(tables)


@pytest.mark.parametrize(
    "makefile", ["p: p.c\n\tgcc -o p p.c\n", "p: p.o\n", "p:\n\tgcc -o p p.c\n"]
)
def test_a_program_in_the_source_is_built_again(makefile, tmp_path):
    result = built_first(tmp_path, FILES | {"src/Makefile": makefile}, build="make", run="./p")
    assert failed(result) == [1]


def test_so_is_a_product_that_is_text(tmp_path):
    files = {
        "src/Makefile": "p.sh: main.sh\n\tcat top.sh main.sh > p.sh\n",
        "src/main.sh": "echo $(($1 > top))\n",
        "src/top.sh": "top=2\n",
        "v1/top.sh": "top=4\n",
        "tests.txt": lines(1, 2, 3, 4),
    }
    assert failed(built_first(tmp_path, files, build="make")) == [2]


def test_a_compiled_file_that_the_build_cannot_make_is_kept(tmp_path):
    files = FILES | {"src/Makefile": "p: p.c bought.o\n\tgcc -o p p.c bought.o\n"}
    (tmp_path / "src").mkdir()
    subprocess.run(["gcc", "-c", "-xc", os.devnull, "-o", tmp_path / "src/bought.o"], check=True)
    assert failed(built_first(tmp_path, files, build="make", run="./p")) == [1]

"""A new language is one file. The toy one is seeded, switched and run by a real shell."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import faultbed
from faultbed.injection import languages
from faultbed.injection.protocol.language import Language
from tests import brute_force
from tests.projects import write_files
from tests.seeding import seeding

SCRIPT = """n=$1 low=2 high=4 never=9
[ $n -lt $low ] && echo low
[ $n -ge $high ] && echo high
exit 0
[ $n -gt $never ] && echo never
"""
FILES = {"src/p.sh": SCRIPT, "tests.txt": "1\n2\n3\n4\n"}
BY_SHELL = {"run": "sh p.sh", "tests": "tests.txt"}


@pytest.fixture
def shell(monkeypatch):
    toys = str(Path(__file__).with_name("toy"))
    monkeypatch.setattr(languages, "__path__", [*languages.__path__, toys])
    yield importlib.import_module(f"{languages.__name__}.shell").LANGUAGE
    del sys.modules[f"{languages.__name__}.shell"]


@pytest.mark.parametrize("has_switches", [True, False], ids=["switches", "patches"])
def test_faults_are_seeded_into_a_toy_language(shell, has_switches, tmp_path, monkeypatch):
    if not has_switches:
        monkeypatch.setattr(shell, "switch", Language.switch)
    tables = seeding(tmp_path, FILES, BY_SHELL)
    result = faultbed.measure_matrix(tables)
    lines = dict(zip(result.faults["fault"], result.faults["line"], strict=True))
    assert {lines[n]: row for n, row in brute_force.rows_of(result).items()} == {2: {"2"}, 3: {"4"}}
    assert result.summary["program"]["dropped"] == {"unreached": 1}
    assert not [warning for warning in result.record.warnings if "switch" in warning]
    tests = {n: ([n], None) for n in "1234"}
    brute_force.assert_rows_by_output(result, tmp_path / "src", None, "sh p.sh", tests)
    assert sorted(faultbed.measure_graph(tables).graph.gold) == [0, 1, 1, 2]


@pytest.mark.slow
def test_a_project_in_python_does_not_load_the_parser_of_c(tmp_path):
    write_files(tmp_path, {"a.py": "x = 1\n"})
    code = (
        "import sys, pathlib; from faultbed.injection.sources import Sources; "
        "assert Sources(pathlib.Path(), ['a.py'], None, 1).sites; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert "tree_sitter" not in loaded.split()

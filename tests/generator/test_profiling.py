import json
import tomllib
from pathlib import Path

import pytest

import faultbed
from faultbed.examples import HOME
from faultbed.generator.rendering import SUFFIXES
from faultbed.generator.surveys import survey_c, survey_python
from tests.helpers import program

MIX = {"assignment": 0.5, "branch": 0.25, "loop": 0.05, "call": 0.2}


@pytest.mark.parametrize("language", ["c", "python"])
def test_generated_source_gives_back_its_spec(language, tmp_path):
    spec = {"statements": 1000, "functions": 14, "mix": MIX, "depth": 2}
    generated = program(3, language, program=spec)
    (tmp_path / f"program.{SUFFIXES[generated.language]}").write_text(generated.source())
    assert {
        key: value for key, value in faultbed.profile(tmp_path).program.items() if key in spec
    } == spec


def test_both_languages_are_counted_alike():
    in_c = (
        b"int f(int n) { int s = 0, t; while (n) { if (n > 2) s += g(n); "
        b"else if (n) s++; else { n = 0; break; } } return s; }"
    )
    in_python = (
        b"def f(n):\n s = 0\n while n:\n  if n > 2: s += g(n)\n"
        b"  elif n: s += 1\n  else:\n   n = 0\n   break\n return s"
    )
    expected = [
        ("assignment", 0),
        ("loop", 0),
        ("branch", 1),
        ("call", 2),
        ("branch", 1),
        ("assignment", 2),
        ("assignment", 2),
    ]
    assert survey_c(in_c) == survey_python(in_python)[1:] == [expected]


@pytest.mark.parametrize("source", [Path(json.__file__).parent, HOME / "interceptor" / "src"])
def test_real_source_gives_a_table_that_generates_its_like(source, tmp_path):
    measured = faultbed.profile(source)
    look_alike = faultbed.generate(tomllib.loads(measured.to_toml()), measure=False)
    (tmp_path / look_alike.program["file"]).write_text(look_alike.source)
    assert faultbed.profile(tmp_path).program["mix"] == pytest.approx(
        measured.program["mix"], abs=0.01
    )

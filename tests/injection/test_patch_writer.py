"""The real `patch` must make just the change that a fault stands for."""

import random

import pytest

from faultbed.injection.drawing import Fate, draw_faults
from faultbed.injection.patch_writer import patches_of
from faultbed.injection.rewriting import rewritten
from faultbed.injection.sources import Sources, program_files
from tests.brute_force import patched_copy
from tests.projects import shell, write_files
from tests.seeding import warnings_of

PYTHON = "# é\nx = 1\ndef f(a, b):\n\tif a < b:\n\t\tprint('é', a)\n\ta += 2\n\treturn a - b"
C = "#define N 3\n/* é */\nint f(int a, int b)\n{\n  if (a < b)\n    a++;\n  return a - N;\n}\n"
FILES = {
    "plain.py": PYTHON.encode(),
    "windows.py": PYTHON.replace("\n", "\r\n").encode(),
    "marked.py": PYTHON.encode("utf-8-sig"),
    "old.py": f"# coding: latin-1\n{PYTHON}\n".encode("latin-1"),
    "a folder/with space.c": C.encode(),
    'quo"te é.c': C.replace("\n", "\r\n").encode("latin-1"),
    "japanese.c": C.replace("é", "日本語").replace("a++", "/* 語 */ a++").encode("shift_jis"),
    "wide.c": C.replace("a++", "/* 語 😀 */ a++").encode("utf-8-sig"),
}


def drawn(sources, count, fate=lambda _: Fate.KEPT):
    fates = {}
    while (result := draw_faults(sources, sources.sites, count, fates)).untried:
        fates |= {fault: fate(fault) for fault in result.untried}
    return result


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("seed", range(3))
def test_any_of_the_patches_apply_in_any_order_and_keep_every_other_byte(name, seed, tmp_path):
    write_files(tmp_path, {name: FILES[name]})
    sources = Sources(tmp_path, [name], None, seed)
    faults = dict(enumerate(drawn(sources, 10).kept))
    chosen, patches = random.Random(seed).sample(list(faults), 3), patches_of(faults)
    with patched_copy(tmp_path, [patches[number] for number in chosen]) as copy:
        patched = (copy / name).read_bytes()
    assert patched == rewritten(sources, {}, [faults[n] for n in chosen], tmp_path)[name]
    pairs = enumerate(zip(FILES[name].split(b"\n"), patched.split(b"\n"), strict=True), start=1)
    changed = {line for line, (before, after) in pairs if before != after}
    assert changed <= {line for number in chosen for line in faults[number].lines}
    assert len(changed) >= len(chosen)
    assert patched.count(b"\r") == FILES[name].count(b"\r")


ODD_LINES = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "mixed": lambda text: text.replace("\n", "\r\n", 4),
    "lone returns": lambda text: text.replace("\n", "\r"),
    "some lone returns": lambda text: (
        text.replace("b\n", "b\r").replace("2\n", "2\r").replace(";\n", ";\r", 1)
    ),
    "form feeds": lambda text: text.replace("\ndef", "\n\f\ndef").replace("a < b", "a <\fb"),
}


@pytest.mark.parametrize("kind", ODD_LINES)
@pytest.mark.parametrize(("name", "text"), [("a.c", C), ("a.py", PYTHON)], ids=["c", "python"])
def test_git_applies_every_patch_whatever_the_line_ends(name, text, kind, tmp_path):
    # C's parser takes a directive to run on past a lone return.
    content = ODD_LINES[kind](text.removeprefix("#define N 3\n"))
    write_files(tmp_path, {name: content})
    sources = Sources(tmp_path, [name], None, seed=1)
    faults = [fault for site in sources.sites for fault in sources.faults_at(site)[:2]]
    assert faults
    for fault in faults:
        write_files(tmp_path, {name: content, "1.patch": patches_of({1: fault})[1]})
        shell("git apply 1.patch", tmp_path)
        assert (tmp_path / name).read_bytes() == rewritten(sources, {}, [fault], tmp_path)[name]
    # Faults on neighbouring lines leave each other no context, which git must be told.
    kept = drawn(sources, 10).kept
    patches = patches_of(dict(enumerate(kept)))
    write_files(tmp_path, {name: content, "all.patch": b"".join(patches.values())})
    shell("git apply --unidiff-zero all.patch", tmp_path)
    assert (tmp_path / name).read_bytes() == rewritten(sources, {}, kept, tmp_path)[name]


def test_a_higher_count_only_adds_faults_and_every_one_drawn_is_counted(tmp_path):
    write_files(tmp_path, FILES)
    sources = Sources(tmp_path, list(FILES), None, seed=1)

    def fate(fault):
        return Fate.TOO_LARGE if fault.key < "8" else Fate.KEPT

    few, many = drawn(sources, 4, fate), drawn(sources, 12, fate)
    assert many.kept[:4] == few.kept
    assert many.counts[Fate.KEPT] == 12
    assert many.counts[Fate.TOO_LARGE] > 0
    assert all(fate(fault) is Fate.KEPT for fault in many.kept)


@pytest.mark.parametrize(("name", "text"), [("a.c", C), ("a.py", PYTHON)], ids=["c", "python"])
def test_a_file_whose_lines_end_in_bare_carriage_returns_is_named(name, text, tmp_path):
    write_files(tmp_path, FILES | {name: text.replace("\n", "\r")})
    (warning,) = warnings_of(tmp_path, [*FILES, name])
    assert warning.startswith(f"{name} ends its lines with a bare carriage return")


def test_tests_and_what_lies_around_a_program_get_no_faults():
    others = ["setup.py", "docs/conf.py", "tests/util.py", "p/test_a.py", "conftest.py", "a_test.c"]
    assert program_files([*others, "p/a.py", "latest.c", "README"]) == ["p/a.py", "latest.c"]

"""Diffs made by the real tools, and copies, combined in every way."""

import itertools
import random
import subprocess

import pytest

from faultbed import InputError
from faultbed.patches.draft import ConflictError
from tests.projects import shell, write_files

LINES = [f"line {n}" for n in range(12)]


def text(lines, ending="\n"):
    return "".join(line + ending for line in lines).encode()


def changed(**new):
    return [part for n, line in enumerate(LINES) for part in new.get(f"at{n}", [line])]


CHANGES = [
    {"at4": ["four"]},
    {"at5": ["five", "and more"]},
    {"at6": []},
    {"at11": ["line 11", "the end"]},
]


def made_by(tool, folder, name, new):
    write_files(folder, {"b/f.c": new})
    if tool == "copy":
        return (folder / "b").rename(folder / name).name
    if tool == "file":
        return (folder / "b" / "f.c").rename(folder / f"{name}.c").name
    (folder / name).write_bytes(
        subprocess.run(tool.split(), cwd=folder, capture_output=True).stdout
    )
    return name


@pytest.fixture(autouse=True)
def source(tmp_path):
    write_files(tmp_path, {"a/f.c": text(LINES)})


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "tool",
    [
        "diff -ru a b",
        "diff -U0 a/f.c b/f.c",
        "git diff --no-index --no-prefix a b",
        "diff a/f.c b/f.c",
        "copy",
        "file",
    ],
)
def test_neighbouring_changes_combine_in_any_order(tool, ending, tmp_path, changes):
    write_files(tmp_path, {"a/f.c": text(LINES, ending)})
    copies = [text(changed(**change), ending) for change in CHANGES]
    _, variant = changes(*(made_by(tool, tmp_path, f"v{n}", new) for n, new in enumerate(copies)))
    for size in range(1, 5):
        for chosen in itertools.permutations(range(4), size):
            expected = changed(**{key: lines for n in chosen for key, lines in CHANGES[n].items()})
            assert variant(*(n + 1 for n in chosen)) == {"f.c": text(expected, ending)}


def test_a_unix_patch_fits_a_windows_source_that_has_moved_on(tmp_path, changes):
    patch = made_by("diff -ru a b", tmp_path, "p", text(changed(at5=["five"])))
    write_files(tmp_path, {"a/f.c": text(["new", *changed(at4=["four"])], "\r\n")})
    expected = text(["new", *changed(at4=["four"], at5=["five"])], "\r\n")
    assert changes(patch)[1](1) == {"f.c": expected}


def test_new_and_deleted_files_and_a_missing_last_newline(tmp_path, changes):
    write_files(tmp_path, {"a/old.h": "old\n", "b/new.h": b"\xff added\n"})
    patch = made_by("diff -ruN a b", tmp_path, "p", text(LINES)[:-1])
    assert changes(patch)[1](1) == {"f.c": text(LINES)[:-1], "new.h": b"\xff added\n"}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"at4": ["four"]}, {"at4": ["vier"]}),
        ({"at4": ["four"]}, {"at3": [], "at4": []}),
        ({"at3": ["line 3", "between"]}, {"at3": [], "at4": []}),
    ],
)
def test_changes_to_one_line_conflict_only_in_a_variant_with_both(one, other, tmp_path, changes):
    copies = text(changed(**one)), text(changed(**other))
    _, variant = changes(*(made_by("copy", tmp_path, f"v{n}", new) for n, new in enumerate(copies)))
    assert [variant(1)["f.c"], variant(2)["f.c"]] == list(copies)
    for order in (1, 2), (2, 1):
        with pytest.raises(ConflictError, match=r"\(fault \d\) both change f.c, line [45]"):
            variant(*order)


@pytest.mark.parametrize(
    "tool", ["diff -ru a b", "diff -U1 a/f.c b/f.c", "git diff --no-index a b"]
)
@pytest.mark.parametrize("change", [*CHANGES, {"at9": ["line 9", "added"]}, {"at0": []}])
def test_an_applied_patch_is_refused_as_such(tool, change, tmp_path, changes):
    patch = made_by(tool, tmp_path, "p", text(changed(**change)))
    write_files(tmp_path, {"a/f.c": text(changed(**change))})
    with pytest.raises(InputError, match="already applied"):
        changes(patch)


@pytest.mark.parametrize("seed", range(8))
def test_each_start_of_a_random_series_gives_what_patch_gives(seed, tmp_path, changes):
    draws, states = random.Random(seed), [LINES]
    for number in range(1, 7):
        lines, place = list(states[-1]), draws.randrange(len(states[-1]))
        removed = draws.randrange(3)
        added = [f"new {number}.{n}" for n in range(draws.randrange(not removed, 3))]
        lines[place : place + removed] = added
        write_files(tmp_path, {"old/f.c": text(states[-1]), "new/f.c": text(lines)})
        shell(f"diff -ru old new > {number}.patch || true", tmp_path)
        states.append(lines)
    _, variant = changes("*.patch")
    for count, lines in enumerate(states):
        assert variant(*range(1, count + 1)) == {"f.c": text(lines)}


def test_the_line_is_the_first_that_really_changes(tmp_path, changes):
    rewritten = "".join(f"-{line}\n" for line in LINES)
    rewritten += "".join(f"+{line}\n" for line in changed(at1=["line  1"], at7=["seven"]))
    write_files(tmp_path, {"p": f"--- a/f.c\n+++ b/f.c\n@@ -1,12 +1,12 @@\n{rewritten}"})
    assert changes("p")[0][0].place == ("f.c", 8)


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ("--- a/f.c\n+++ b/f.c\n@@ -1 +1 @@\n-other\n+x\n", "line 3: this hunk does not match f.c"),
        ("--- a/g.c\n+++ b/g.c\n@@ -1 +1 @@\n-line 0\n+x\n", "no file g.c"),
        ("--- a/f.c\n+++ b/f.c\n@@ -1,3 +1,3 @@\n-line 0\n+x\n", "shorter than its header"),
        ("--- /dev/null\n+++ b/../../x\n@@ -0,0 +1 @@\n+x\n", "outside the source"),
        ("Binary files a/f.c and b/f.c differ\n", "--binary"),
        ("*** a/f.c\n--- b/f.c\n***************\n", "diff -u"),
        ("hello\n", "not a diff"),
    ],
)
def test_a_bad_patch_is_named(patch, message, tmp_path, changes):
    (tmp_path / "p.patch").write_text(patch)
    with pytest.raises(InputError, match=message):
        changes("p.patch")

import itertools
import subprocess

import pytest

from faultbed import InputError
from faultbed.harness.changes.edits import apply_edits, read_change, require_compatible
from faultbed.harness.own.suite import split_line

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
    (folder / "b").mkdir(exist_ok=True)
    (folder / "b" / "f.c").write_bytes(new)
    if tool == "copy":
        return (folder / "b").rename(folder / name)
    if tool == "file":
        return (folder / "b" / "f.c").rename(folder / f"{name}.c")
    patch = subprocess.run(tool.split(), cwd=folder, capture_output=True).stdout
    (folder / name).write_bytes(patch)
    return folder / name


@pytest.fixture
def tree(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "f.c").write_bytes(text(LINES))
    return tmp_path / "a"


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
def test_neighbouring_changes_combine_in_any_order(tool, ending, tree):
    (tree / "f.c").write_bytes(text(LINES, ending))
    edits = [
        read_change(made_by(tool, tree.parent, f"v{n}", text(changed(**c), ending)), tree)
        for n, c in enumerate(CHANGES)
    ]
    require_compatible(edits, "abcd")
    for size in range(1, 5):
        for chosen in itertools.permutations(range(4), size):
            expected = changed(**{key: lines for n in chosen for key, lines in CHANGES[n].items()})
            assert apply_edits([e for n in chosen for e in edits[n]], tree) == {
                "f.c": text(expected, ending)
            }


def test_a_unix_patch_fits_a_windows_source_that_has_moved_on(tree):
    patch = made_by("diff -ru a b", tree.parent, "p", text(changed(at5=["five"])))
    (tree / "f.c").write_bytes(text(["new", *changed(at4=["four"])], "\r\n"))
    assert apply_edits(read_change(patch, tree), tree) == {
        "f.c": text(["new", *changed(at4=["four"], at5=["five"])], "\r\n")
    }


def test_new_files_and_a_missing_last_newline(tree):
    (tree.parent / "b").mkdir()
    (tree.parent / "b" / "new.h").write_bytes(b"\xff added\n")
    patch = made_by("diff -ruN a b", tree.parent, "p", text(LINES)[:-1])
    assert apply_edits(read_change(patch, tree), tree) == {
        "f.c": text(LINES)[:-1],
        "new.h": b"\xff added\n",
    }


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ("--- a/f.c\n+++ b/f.c\n@@ -1 +1 @@\n-other\n+x\n", "line 3: this hunk does not match f.c"),
        ("--- a/g.c\n+++ b/g.c\n@@ -1 +1 @@\n-line 0\n+x\n", "no file g.c"),
        ("--- a/f.c\n+++ b/f.c\n@@ -1,3 +1,3 @@\n-line 0\n+x\n", "shorter than its header"),
        ("--- /dev/null\n+++ b/../../x\n@@ -0,0 +1 @@\n+x\n", "outside the source"),
        ("hello\n", "not a diff"),
    ],
)
def test_a_bad_patch_is_named(patch, message, tree):
    (tree.parent / "p.patch").write_text(patch)
    with pytest.raises(InputError, match=message):
        read_change(tree.parent / "p.patch", tree)


@pytest.mark.parametrize(
    "line", ["a 'b c'  \"d 'e'\"", r"x\ y '' 'it'\''s'", r'"\"q\" \$ \n" -', "'a<b' é"]
)
def test_lines_split_as_the_shell_splits_them(line):
    words = subprocess.run(
        ["sh", "-c", f"printf '%s\\0' {line}"], capture_output=True, text=True
    ).stdout
    assert split_line(line) == words.split("\0")[:-1]

"""Carriage returns in patches, held to what `git apply` makes of them."""

import random
import shutil
import subprocess

import pytest

from faultbed import InputError
from tests.projects import shell, state_of, write_files

UNIFIED, GIT, NORMAL = "diff -ruN a b", "git diff --no-index --no-prefix a b", "diff a/f b/f"
LF, CRLF = b"\n", b"\r\n"


def diff(folder, old, new, tool=UNIFIED):
    write_files(folder, {"a/f": old, "b/f": new})
    return shell(f"{tool} || true", folder)


def by_git(folder, patch):
    """Return the files that git makes of the folder a, or None if it refuses the patch."""
    copy = shutil.copytree(folder / "a", folder / "by-git")
    done = subprocess.run(["git", "apply"], input=patch, cwd=copy, capture_output=True)
    files = None if done.returncode else state_of(copy)
    shutil.rmtree(copy)
    return files


@pytest.fixture
def applied(tmp_path, changes):
    def applied(patch):
        write_files(tmp_path, {"1.patch": patch})
        return changes("1.patch")[1](1)

    return applied


PAIRS = {
    "only a line end": (b"a\r\nb\r\n", b"a\nb\r\n"),
    "every line end": (b"a\nb\n", b"a\r\nb\r\n"),
    "a line end beside an edit": (b"a\r\nb\r\nc\r\n", b"a\nB\r\nc\n"),
    "a new line with another end": (b"a\nb\n", b"a\nnew\r\nb\n"),
    "a return inside a line": (b"a\rb\nc\n", b"a\r+B\r@@ -1 +1 @@\nc\n"),
    "only returns": (b"a\rb\rc\r", b"a\rB\rc\r"),
    "a return at the very end": (b"a\nb", b"a\nb\r"),
    "two returns": (b"a\r\nb\r\n", b"a\r\r\nb\r\n"),
    "the last line end beside an edit": (b"a\nb\n", b"A\nb"),
    "a form feed": (b"a\fb\n\f\nc\n", b"a\fB\n\f\nc\n"),
}


@pytest.mark.parametrize("pair", PAIRS)
def test_a_patch_gives_what_git_gives(pair, tmp_path, applied):
    old, new = PAIRS[pair]
    patch = diff(tmp_path, old, new)
    assert applied(patch) == by_git(tmp_path, patch) == {"f": new}
    assert applied(diff(tmp_path, old, new, NORMAL)) == {"f": new}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_random_patches_give_what_git_gives(seed, tmp_path, applied):
    draws = random.Random(seed)

    def line():
        text = draws.choice([b"a", b"b", b"c", b"", b"x\ry", b"\r-z", b"\f"])
        return text + draws.choice([LF, LF, CRLF, CRLF, b"\r\r\n"])

    old = [line() for _ in range(draws.randrange(1, 30))]
    new = [*old, b"end" + draws.choice([LF, CRLF, b"\r", b""])]
    for _ in range(3):
        at = draws.randrange(len(new))
        new[at : at + draws.randrange(2)] = [line() for _ in range(draws.randrange(3))]
    patch = diff(tmp_path, b"".join(old), b"".join(new), draws.choice([UNIFIED, GIT]))
    assert applied(patch) == by_git(tmp_path, patch) == {"f": b"".join(new)}


def test_a_moved_hunk_goes_where_the_line_ends_match_too(tmp_path, applied):
    block = b"1\n2\n3\nx\n4\n5\n6\n"
    patch = diff(tmp_path, b"0\n" + block + b"7\n", b"0\n" + block.replace(b"x", b"y") + b"7\n")
    write_files(tmp_path, {"a/f": block.replace(LF, CRLF) + block})
    assert applied(patch) == by_git(tmp_path, patch)


@pytest.mark.parametrize(
    ("new", "tool"),
    [(b"a\nB\nB\nC", UNIFIED), (b"a\nb\nnew\nc", UNIFIED), (b"a\nB\nB\nC", NORMAL)],
)
@pytest.mark.parametrize(("of_source", "of_patch"), [(LF, CRLF), (CRLF, LF), (CRLF, CRLF)])
def test_a_converted_patch_keeps_the_sources_ends(
    of_source, of_patch, new, tool, tmp_path, applied
):
    patch = diff(tmp_path, b"a\nb\nc", new, tool).replace(LF, of_patch)
    write_files(tmp_path, {"a/f": b"a\nb\nc".replace(LF, of_source)})
    assert applied(patch) == {"f": new.replace(LF, of_source)}


@pytest.mark.parametrize("ending", [LF, CRLF])
def test_a_crlf_patch_that_quotes_no_old_line_takes_the_sources_ends(ending, tmp_path, applied):
    patch = diff(tmp_path, b"a\nb\n", b"a\nnew\nb\n", NORMAL).replace(LF, CRLF)
    write_files(tmp_path, {"a/f": b"a\nb\n".replace(LF, ending)})
    assert applied(patch) == {"f": b"a\nnew\nb\n".replace(LF, ending)}


def test_a_new_file_has_crlf_unless_the_patch_shows_that_it_was_converted(tmp_path, applied):
    write_files(tmp_path, {"b/created": b"new\n"})
    patch = diff(tmp_path, b"a\n", b"a\n").replace(LF, CRLF)
    assert applied(patch) == by_git(tmp_path, patch) == {"created": b"new\r\n", "f": b"a\n"}
    patch = diff(tmp_path, b"a\n", b"b\n").replace(LF, CRLF)
    assert applied(patch) == {"created": b"new\n", "f": b"b\n"}


@pytest.mark.parametrize("new", [b"a\nb\r\n", b"a\nB\r\n"])
def test_a_change_of_ends_that_the_source_lacks_is_refused(new, tmp_path, applied):
    patch = diff(tmp_path, b"a\r\nb\r\n", new)
    write_files(tmp_path, {"a/f": b"a\nb\r\n"})
    assert by_git(tmp_path, patch) is None
    with pytest.raises(InputError, match=r"line 4: this hunk changes line ends.*already applied"):
        applied(patch)


def test_changed_ends_combine_with_other_changes_and_are_shown(tmp_path, changes):
    old = b"a\r\nb\r\nc\r\nd\r\n"
    write_files(tmp_path, {"1.patch": diff(tmp_path, old, b"a\nb\nC\nd\r\n")})
    write_files(tmp_path, {"2.patch": diff(tmp_path, old, b"a\r\nb\r\nc\r\nD\r\n")})
    (first, _), variant = changes("*.patch")
    assert variant(1, 2) == variant(2, 1) == {"f": b"a\nb\nC\nD\r\n"}
    assert first.place == ("f", 3)
    assert "  - a^M\n  - b^M\n  + a\n  + b\n" in first.steps[0].text()


def test_a_copy_keeps_mixed_line_ends_but_not_a_conversion(tmp_path, changes):
    write_files(tmp_path, {"a/f": b"a\nb\n", "mixed/f": b"a\r\nB\n", "converted/f": b"a\r\nB\r\n"})
    _, variant = changes("mixed", "converted")
    assert (variant(1), variant(2)) == ({"f": b"a\r\nB\n"}, {"f": b"a\nB\n"})

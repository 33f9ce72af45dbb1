"""A history with every kind of change, held against git's own checkouts of it."""

import pytest

from faultbed import InputError
from faultbed.patches.draft import ConflictError
from tests.projects import shell, state_of, write_files

MESSAGE = """Mend it

3c3
diff the two files, and see:
--- a/util.py
+++ b/util.py
@@ -1 +1 @@
-1
+quoted
"""
COMMITS = [
    "sed -i.bak s/^2$/two/ lib/util.py; rm lib/*.bak",
    "sed -i.bak s/^two$/zwei/ lib/util.py; rm lib/*.bak",
    "git mv util.py 'new name.py'; echo more >> 'new name.py'",
    "sed -i.bak s/^15$/fifteen/ 'new name.py'; rm *.bak",
    "chmod +x lib/util.py; : > empty; ln -s lib link; echo new > lib/é.py",
    "cp lib/util.py twin.py; echo twin >> twin.py; echo own >> lib/util.py",
    "git rm -q only/file; printf 'a\\0\\r\\nb' > data.bin",
    "printf 'a\\0\\r\\nc\\n' > data.bin; rm empty",
]


def commit_all(folder):
    """Returns the files before any commit, and after each."""
    shell("mkdir lib only; seq 9 > lib/util.py; seq 20 > util.py; echo x > only/file", folder)
    shell("git add -A; git commit -qm start; git tag start", folder)
    states = [state_of(folder)]
    for command in COMMITS:
        shell(f"{command}; git add -A; git commit -qm '{MESSAGE}'", folder)
        states.append(state_of(folder))
    return states


@pytest.fixture
def states(tmp_path):
    shell("git init -q a", tmp_path)
    return commit_all(tmp_path / "a")


@pytest.mark.parametrize("options", ["", "--no-prefix", "-C --cover-letter", "--no-renames -U0"])
def test_a_series_of_format_patch_files(options, states, tmp_path, changes):
    shell(
        f"git format-patch -q {options} -o ../series start; git checkout -q start", tmp_path / "a"
    )
    _, variant = changes("series/*")
    assert [variant(*range(1, count + 1)) for count in range(len(states))] == states


def test_commits_by_name_and_any_that_do_not_depend_on_others(states, tmp_path, changes):
    with pytest.raises(InputError, match=r"(?s)already applied.*subject.revision"):
        changes("HEAD")
    read, variant = changes("HEAD~7", "HEAD~7..HEAD", revision="start")
    assert [variant(*range(1, count + 1)) for count in range(len(states))] == states
    assert variant(4)["util.py"] == states[0]["util.py"].replace(b"15", b"fifteen")
    assert [change.place for change in read[1:4]] == [
        ("lib/util.py", 2),
        ("util.py", 21),
        ("util.py", 15),
    ]
    with pytest.raises(ConflictError, match="without the change of fault 1"):
        variant(2)
    assert shell("git status --short", tmp_path / "a") == b""


def test_one_file_of_several_commits_is_one_change(states, tmp_path, changes):
    shell("git format-patch --stdout start > ../all.mbox; git checkout -q start", tmp_path / "a")
    assert changes("all.mbox")[1](1) == states[-1]


def test_the_source_may_be_a_folder_of_the_repository(tmp_path, changes):
    shell("git init -q repository; mkdir repository/a", tmp_path)
    states = commit_all(tmp_path / "repository/a")
    shell("git format-patch -q -o ../series start", tmp_path / "repository")
    for name in "start..HEAD", "series/*":
        _, variant = changes(name, source="repository/a", revision="start")
        assert variant(*range(1, len(states))) == states[-1]


def test_a_name_that_is_neither_a_file_nor_a_commit(tmp_path, changes):
    write_files(tmp_path, {"a/f": ""})
    with pytest.raises(InputError, match="does not exist, and --help is no commit"):
        changes("--help")


def test_what_commits_and_patches_do_outside_the_source_is_passed_over(tmp_path, changes):
    shell(
        "git init -q; mkdir a; echo 1 > a/p; echo 1 | tee README > a/README; git add .;"
        "git commit -qm 0; git tag start; echo 2 > README; git commit -qam docs;"
        "echo 3 | tee README NEWS > a/p; git add .; git commit -qm both; git format-patch -q -1",
        tmp_path,
    )
    for name in ("start..HEAD", "0001-both.patch"):
        read, variant = changes(name, revision="start")
        assert (len(read), variant(1)) == (1, {"p": b"3\n", "README": b"1\n"})

"""A file that cannot be parsed gets a warning, which names the versions of Python that differ."""

import sys

import pytest

import faultbed
from faultbed.injection.languages.python.version import python_version
from faultbed.subjects.protocol.specs import SubjectSpec
from faultbed.support.workspace import Workspace
from tests.projects import warning, write_files
from tests.seeding import warnings_of

OWN = f"faultbed runs on Python 3.{sys.version_info.minor}"
# It stands for a Python that is newer than any on which these tests may run.
NEWER = f'#!/bin/sh\n[ "$1" = --version ] && echo Python 3.99.1 || exec {sys.executable} "$@"\n'


def write_scripts(folder, scripts):
    write_files(folder, scripts)
    for name in scripts:
        (folder / name).chmod(0o755)


@pytest.mark.parametrize(
    ("run", "required", "version"),
    [
        (f"{sys.executable} -m pytest", "", sys.version_info[:2]),
        (".venv/bin/python -m pytest", ">=3.8", (3, 99)),
        (".venv/bin/pytest -q", "", (3, 99)),
        ("./tests.sh", "", ()),
        ("missing/python -m pytest", "", ()),
        (None, "<=3.99, >= 3.98", (3, 98)),
    ],
)
def test_the_projects_version_is_found_without_running_its_tests(run, required, version, tmp_path):
    scripts = {".venv/bin/python": NEWER, ".venv/bin/pytest": f"#!{tmp_path}/.venv/bin/python\n"}
    write_scripts(tmp_path, scripts | {"tests.sh": "#!/bin/sh\necho Python 3.50\n"})
    write_files(tmp_path, {"pyproject.toml": f'[project]\nrequires-python = "{required}"\n'})
    spec = SubjectSpec(source=str(tmp_path), run=run, framework="pytest", inject={})
    workspace = Workspace()
    assert python_version(spec, workspace) == version
    workspace.close()


@pytest.mark.slow
def test_newer_syntax_is_reported_with_both_versions(tmp_path):
    write_scripts(tmp_path, {".venv/bin/python": NEWER})
    files = {"p.py": "print(1 + 2)\n", "new.py": "x = 1\nunless x: pass\n", "tests.txt": "a\n"}
    write_files(tmp_path, files)
    subject = {"folder": str(tmp_path), "source": ".", "run": ".venv/bin/python p.py"}
    subject |= {"tests": "tests.txt", "inject": {"count": 1}}
    said = warning(faultbed.measure_graph({"subject": subject}), "new.py, line 2 cannot be read")
    assert f"The project uses Python 3.99, but {OWN}" in said
    subject["inject"]["files"] = ["new.py"]
    with pytest.raises(faultbed.InputError, match=f"Python 3.99, but {OWN}"):
        faultbed.measure_graph({"subject": subject})


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.py", b"unless x: pass\n", f"{OWN}. If the file needs a newer Python"),
        ("a.py", b"x = " + b"-" * 50_000 + b"1\n", "cannot be read"),
        ("a.h", "int f(int a) { return a + 1; }\n".encode("utf-16"), "UTF-16"),
        ("a.c", b"FUNCTION f BEGIN RETURN 1 + 2 END\n", "macros"),
    ],
    ids=["syntax", "depth", "encoding", "macros"],
)
def test_no_file_is_skipped_in_silence(name, content, words, tmp_path):
    write_files(tmp_path, {name: content})
    (said,) = warnings_of(tmp_path, [name])
    assert said.startswith(name)
    assert words in said

"""On real source, every operator gives code that parses, with its lines where they were."""

import subprocess
import sysconfig
import warnings
from pathlib import Path

import pytest

from faultbed.examples import HOME
from faultbed.harness.runtime_paths import RUNTIME
from faultbed.injection.languages.c.parser import below, tree_of
from faultbed.injection.operators import OPERATORS, faults_by
from faultbed.injection.rewriting import rewritten
from faultbed.injection.sources import Sources
from tests.projects import write_files
from tests.seeding import warnings_of

LIBRARY = Path(sysconfig.get_path("stdlib"))
HEADERS = Path(sysconfig.get_path("include"))
# Each edit needs its whole file read again, so a file's edits are tried in this many rounds.
ROUNDS = 12


def every_fault(sources):
    return [
        [f for each in OPERATORS for f in faults_by(each, site, sources.language_of[site.file])]
        for site in sources.sites
    ]


def rounds_of(by_site):
    """Sets of faults that share no line. A site's faults take turns."""
    for turn in range(ROUNDS):
        taken, chosen = set(), []
        for faults in by_site[:: 1 if turn % 2 else -1]:
            fault = faults[turn * len(faults) // ROUNDS] if faults else None
            if fault and not fault.places & taken:
                taken |= fault.places
                chosen.append(fault)
        yield chosen


def check(path, is_sound):
    """Returns the operators that were used."""
    sources = Sources(path.parent, [path.name], [path.name], seed=1)
    by_site, board, original = every_fault(sources), Path("/board"), path.read_bytes()
    for chosen in filter(None, rounds_of(by_site)):
        patched = rewritten(sources, {}, chosen, board)[path.name]
        assert patched.count(b"\n") == original.count(b"\n"), path
        assert is_sound(patched, original), path
    offered = [fault for site in sources.sites for fault in sources.faults_at(site)]
    if switched := dict(enumerate(filter(sources.can_switch, offered), start=1)):
        assert is_sound(rewritten(sources, switched, (), board)[path.name], original), path
    return {fault.operator for faults in by_site for fault in faults}


def compiles(text, _):
    with warnings.catch_warnings(action="ignore"):
        return compile(text, "faulty.py", "exec", dont_inherit=True)


def has_no_new_errors(text, original):
    def errors(content):
        root = tree_of(content)
        return sum(node.is_error or node.is_missing for node in below(root))

    return errors(text) <= errors(original)


def test_every_operator_is_used_on_a_few_modules():
    used = set()
    for name in ("colorsys.py", "shlex.py", "textwrap.py", "json/decoder.py"):
        used |= check(LIBRARY / name, compiles)
    assert used == {operator.__name__.replace("_", " ") for operator in OPERATORS}


@pytest.mark.slow
@pytest.mark.parametrize("part", range(4))
def test_the_standard_library(part):
    paths = sorted([*LIBRARY.glob("*.py"), *LIBRARY.glob("asyncio/*.py")])[part::4]
    assert set().union(*(check(path, compiles) for path in paths))


@pytest.mark.slow
def test_the_headers_of_python_which_are_full_of_macros():
    paths = sorted(HEADERS.rglob("*.h"))
    if not paths:
        pytest.skip("Python's headers are not installed.")
    assert set().union(*(check(path, has_no_new_errors) for path in paths))


def test_c_with_macros_and_pointers():
    assert len(check(RUNTIME / "driver.c", has_no_new_errors)) > len(OPERATORS) / 2


SPLIT_STATEMENTS = b"""
#define CHECK(x) { if (x) return 1; }
int go(int);
int f(int a, int b)
{
#ifdef __STDC__
    if (a > b)
        go(a);
    else
#endif
        go(b);
    if (a < 2) CHECK(b)
    (void)go(a);
    a = a ? 0 :
#ifdef __STDC__
        go(a);
#else
        go(b);
#endif
    return a;
}
"""


def test_statements_that_macros_and_directives_split_stay_whole(tmp_path):
    def builds(text, _):
        return not subprocess.run(["cc", "-fsyntax-only", "-w", "-xc", "-"], input=text).returncode

    (tmp_path / "split.c").write_bytes(SPLIT_STATEMENTS)
    assert check(tmp_path / "split.c", builds)


def test_a_compiler_takes_every_switch(tmp_path):
    path = HOME / "interceptor/src/interceptor.c"
    sources = Sources(path.parent, [path.name], [path.name], seed=1)
    offered = [fault for site in sources.sites for fault in sources.faults_at(site)]
    switched = dict(enumerate(filter(sources.can_switch, offered), start=1))
    assert len(switched) > 0.8 * len(offered) > 100
    (tmp_path / "all.c").write_bytes(rewritten(sources, switched, (), tmp_path)[path.name])
    subprocess.run(["cc", "-fsyntax-only", "-w", "-I", path.parent, tmp_path / "all.c"], check=True)


@pytest.mark.parametrize("content", [b"def f(:\n", b"x = '\xff'\n", b"\0", b"(" * 500])
def test_a_file_that_cannot_be_read_is_skipped_and_named(content, tmp_path):
    (tmp_path / "bad.py").write_bytes(content)
    sources = Sources(tmp_path, ["bad.py"], None, seed=1)
    assert not sources.sites
    assert warnings_of(tmp_path, ["bad.py"])[0].startswith("bad.py")


def test_a_first_assignment_is_never_left_out(tmp_path):
    """In C the result would depend on the build, and in Python the name would turn global."""
    c = "int f(int n) {\n int a;\n a = n;\n a = a * n;\n return a;\n}\n"
    python = "a = 1\ndef f(n):\n a = n\n n = a * n\n return n\n"
    write_files(tmp_path, {"a.c": c, "a.py": python})
    for name in ("a.c", "a.py"):
        sites = Sources(tmp_path, [name], None, seed=1).sites
        omitted = {site.line for site in sites if site.omission is not None}
        assert omitted & {3, 4} == {4}

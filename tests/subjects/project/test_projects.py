"""Small programs with real builds and real processes."""

import difflib
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import faultbed as api
from faultbed.examples import write_example
from faultbed.report import describe
from tests.helpers import FAULTBED, contents, processes_in, wait_until

PROGRAM = r"""#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int argc, char **argv) {
    int n = atoi(argv[1]);
    /* one */
    /* two */
    /* three */
    /* four */
    printf("%d %s ", n, argc > 2 ? argv[2] : "");
    for (int c; (c = getchar()) != EOF;) putchar(c);
    return n % 2;
}
"""
SLOTS = ["/* one */", "/* two */", "/* three */", "/* four */"]


def project(folder, faults, tests=range(6), slots=SLOTS, **keys):
    (folder / "src").mkdir()
    (folder / "src" / "p.c").write_text(PROGRAM)
    for number, (slot, code) in enumerate(zip(slots, faults, strict=False), start=1):
        lines = (text.splitlines(keepends=True) for text in (PROGRAM, PROGRAM.replace(slot, code)))
        (folder / f"f{number}.patch").write_text(
            "".join(difflib.unified_diff(*lines, "a/p.c", "b/p.c"))
        )
    (folder / "tests.txt").write_text("".join(f"{line}\n" for line in tests))
    subject = {
        "folder": str(folder),
        "source": "src",
        "faults": "f*.patch",
        "build": "gcc -o p p.c",
        "run": "./p",
        "tests": "tests.txt",
    }
    return {"subject": {key: value for key, value in (subject | keys).items() if value is not None}}


def test_exit_status_quotes_and_input_files_with_no_shell(tmp_path):
    (tmp_path / "in put.txt").write_bytes(b"\xfe\xff")
    tests = ["1 'a b'", '3 "$(touch hit); `touch hit` *"', "5 < 'in put.txt'", "6 ';' touch hit"]
    faults = ["if (n == 5) return 1;", 'if (n == 6) { printf("6 ; "); return 4; }']
    tables = project(tmp_path, faults, tests)
    before = contents(tmp_path / "src")
    result = api.measure_graph(tables)
    assert result.graph.gold.tolist() == [2, 1, 1, 0]
    assert api.replay(result, 1)["output"][0] == "'3 $(touch hit); `touch hit` * ', status 1"
    assert api.replay(result, 2)["expected"][0] == r"'5  \xfe\xff', status 1"
    assert contents(tmp_path / "src") == before
    assert not list(tmp_path.rglob("hit"))


WILD = [
    "if (n == 0) { fork(); for (;;) pause(); }",
    "if (n == 1) abort();",
    'if (n == 2) for (;;) puts("flood flood flood flood flood flood flood flood flood");',
    'if (n == 3) fputs("\\xff\\xfe", stdout); if (n == 4 && !fork()) for (;;) pause();',
]


@pytest.mark.parametrize("switches", [False, True])
@pytest.mark.slow
def test_hangs_crashes_floods_and_raw_bytes_each_cost_one_test(switches, tmp_path, monkeypatch):
    tables = project(tmp_path, WILD, run="./wild_p", build="gcc -o wild_p p.c", timeout=0.25)
    if switches:
        marked = '#include "faultbed.h"\n' + PROGRAM
        for number, (slot, code) in enumerate(zip(SLOTS, WILD, strict=True), start=1):
            marked = marked.replace(
                slot, f"if ((n == {number - 1} || n == {number}) && FAULT({number})) {{ {code} }}"
            )
        (tmp_path / "src" / "p.c").write_text(marked)
        del tables["subject"]["faults"]
        tables["subject"] |= {
            "switches": "c",
            "build": 'gcc -o wild_p p.c "$FAULTBED"',
            "timeout": 1.0,
        }
    result = api.measure_graph(tables)
    assert list(result.graph.gold) == list(4 - result.graph.levels)
    assert list(result.incidents["timeouts"]) == [1, 0] * 8
    assert not processes_in("wild_p ")


@pytest.mark.slow
def test_the_time_out_scales_with_the_baseline(tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src" / "p.sh").write_text("sleep 0.25\n")
    (tmp_path / "slower.sh").write_text("sleep 1.2\n")
    (tmp_path / "t").write_text("x\n")
    subject = {
        "folder": str(tmp_path),
        "source": "src",
        "faults": ["slower.sh"],
        "run": "sh p.sh",
        "tests": "t",
    }
    assert api.measure_graph({"subject": subject}).graph.gold.tolist() == [0, 0]


def test_a_variant_that_does_not_build_is_recorded(tmp_path):
    result = api.measure_graph(
        project(tmp_path, ["int twice = n++;", "int twice = 0;", "if (n > 4) n = 0;"])
    )
    api.save(result, tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "graph.csv")
    assert (
        list(table["failures_gold"].isna())
        == list(table["build_error"].notna())
        == [True, False, False, False] * 2
    )
    assert "twice" in table["build_error"][0]
    assert "2 of 8 variants could not be built" in result.warnings[0]
    assert "No test exposes fault 2 " in result.warnings[1]
    saved = contents(tmp_path / "out")
    api.save(api.load(tmp_path / "out"), tmp_path / "out", overwrite=True)
    assert contents(tmp_path / "out") == saved


def test_a_subject_that_is_not_deterministic_is_found_out(tmp_path):
    result = api.measure_graph(project(tmp_path, ['printf("%d", getpid());']))
    assert "not deterministic: 6 of the 6 tests" in result.warnings[0]


@pytest.mark.slow
def test_repairs_with_no_gold_and_with_a_gold_command(tmp_path):
    tables = project(
        tmp_path, ["if (n == 1) n = 3;", "if (n == 2) n = 4;"], repairs=["f1.patch", "f2.patch"]
    )
    del tables["subject"]["faults"]
    alone = api.measure_graph(tables).graph
    assert (alone.gold, alone.surrogate.tolist()) == (None, [2, 1, 1, 0])
    unjudged = api.run(tables | {"testing": {"runs": 100}})
    assert "no gold oracle" in unjudged.warnings[0]
    assert describe(unjudged).title.startswith("Models against the surrogate")
    assert api.replay(unjudged, 0)["fired"].tolist() == ["unknown"]
    (tmp_path / "gold.sh").write_text(
        'n=$1; case $n in 1) n=3;; 2) n=4;; 5) n=7;; esac; printf "$n  "; exit $((n % 2))'
    )
    tables["subject"]["gold"] = "sh gold.sh"
    result = api.run(tables | {"testing": {"runs": 100}, "debugger": {"removed": 1}})
    assert result.graph.gold.tolist() == [3, 2, 2, 1]
    assert set(result.failures["fault"]) == {0, 1, 2}
    assert result.campaign.failure_probability == pytest.approx(1 / 6, rel=1e-5)


def test_a_tolerance_and_a_folder_of_inputs(tmp_path):
    for name, text in {
        "src/p.py": "print(float(input()) / 3)\n",
        "near.py": "print(float(input()) / 3.0001)\n",
        "in/a": "1",
        "in/b": "0",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    subject = {
        "folder": str(tmp_path),
        "source": "src",
        "faults": ["near.py"],
        "run": f"{sys.executable} -S p.py",
        "tests": "in",
    }
    counts = [
        api.measure_graph({"subject": subject | extra}).graph.failures()
        for extra in ({}, {"tolerance": 1e-3}, {"tolerance": 1e-6})
    ]
    assert counts == [1, 0, 1]


@pytest.mark.slow
def test_an_interrupted_graph_resumes(tmp_path):
    log, gate = tmp_path / "builds", tmp_path / "gate"
    build = (
        f"echo >> {log}; if [ $(wc -l < {log}) -gt 9 ] && [ ! -e {gate} ]; then exec sleep 60; "
        "fi; gcc -o p p.c"
    )
    subject = project(tmp_path, [f"if (n == {n}) n = 9;" for n in range(4)], build=build)["subject"]
    (tmp_path / "e.toml").write_text(
        "[subject]\n" + "".join(f"{key} = {value!r}\n" for key, value in subject.items())
    )
    command = [*FAULTBED, "graph", tmp_path / "e.toml", "--out", tmp_path / "out", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: log.exists() and len(log.read_text()) > 9)
        process.send_signal(signal.SIGTERM)
        assert "16 builds and 96 runs" in process.stderr.read()
    gate.touch()
    subprocess.run(command, check=True, capture_output=True)
    # The reference is built twice at the start and once at the end, so seven variants were done.
    assert len(log.read_text()) == 10 + 3 + (15 - 7)
    assert list(api.load(tmp_path / "out").graph.gold) == [
        4 - node.bit_count() for node in range(16)
    ]
    assert "runs.sqlite" not in contents(tmp_path / "out")


@pytest.mark.parametrize("keys", [{"run": "python p.py"}, {"function": "p:f"}])
def test_python_switches(keys, tmp_path):
    (tmp_path / "p.py").write_text(
        "import sys\nfrom faultbed import fault, pick\nseen = []\n"
        "def f(n):\n    return pick(1, n > 2, n >= 2), n == 4 and fault(2) and 1 // 0\n"
        "if __name__ == '__main__':\n    seen.append(1)\n    print(f(int(sys.argv[1])), seen)\n"
    )
    subject = {
        "folder": str(tmp_path),
        "source": "p.py",
        "switches": "python",
        "generator": "seq {seed} {count}",
        "count": 6,
    }
    result = api.measure_graph({"subject": subject | keys})
    assert (result.graph.gold.tolist(), result.warnings) == ([2, 1, 1, 0], ())


@pytest.mark.slow
def test_the_example_by_patches_by_switches_and_by_a_shell_loop(tmp_path):
    home = write_example("interceptor", tmp_path)
    changes = {"subject.count": 120, "graph.faults": 3}
    in_process = {"subject.generator": "seq {count}"}
    patches, switches, function = (
        api.measure_graph(api.Experiment.load(home / f"{name}.toml", changes | extra))
        for name, extra in (("patches", {}), ("switches", {}), ("function", in_process))
    )
    for other in (switches, function):
        assert other.graph.to_frame().equals(patches.graph.to_frame())
        assert other.interactions.equals(patches.interactions)
        assert list(other.faults["failed"]) == list(patches.faults["failed"])
    assert ("partial-compensation", 2, 3) in set(
        map(tuple, patches.interactions[["kind", "first", "second"]].to_numpy())
    )

    def by_shell(present):
        apply = "".join(f"patch -s -F3 -p1 < ../faults/{n:02}-*; " for n in present)
        loop = "cc -O1 interceptor.c -lm; for n in $(seq 120); do ./a.out $n; done"
        script = f"set -e; rm -rf w; cp -r src w; cd w; {apply}{loop}"
        return subprocess.run(
            ["bash", "-c", script], cwd=home, check=True, capture_output=True, env=os.environ
        ).stdout.splitlines()

    gold = by_shell([])
    for repaired in ([], [1, 3], [2]):
        lines = by_shell([n for n in range(1, 11) if n not in repaired])
        assert sum(a != b for a, b in zip(lines, gold, strict=True)) == patches.graph.failures(
            repaired
        )

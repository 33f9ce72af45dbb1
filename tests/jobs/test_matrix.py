"""`matrix`, on every kind of subject."""

import itertools
import json
import math
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.stats import fisher_exact

import faultbed
from faultbed.debugging_graph.overlap import as_matrix, overlap_in_draws, overlap_of
from faultbed.jobs import faults_alone as job
from tests import helpers
from tests.projects import experiment, lines

GENERATED = {
    "program": {"statements": 80, "functions": 3},
    "faults": {"count": 5, "exposure": 0.1, "kind": "mixed"},
    "graph": {"inputs": 300},
}


@pytest.mark.parametrize("language", ["c", "python"])
def test_a_generated_matrix_is_what_each_variant_prints(language, tmp_path):
    tables = GENERATED | {"program": GENERATED["program"] | {"language": language}}

    def printed(present):
        repaired = [fault for fault in range(1, 6) if fault not in present]
        source = faultbed.generate(tables, repaired=repaired, measure=False).source
        return helpers.printed(helpers.build(source, tmp_path), 300)

    right, each = printed([]), {fault: printed([fault]) for fault in range(1, 6)}
    expected = [[t + 1, f] for t in range(300) for f in each if each[f][t] != right[t]]
    assert faultbed.measure_matrix(tables).matrix.to_numpy().tolist() == expected != []


SCRIPT = "[ $1 = 0 ] && echo $$\necho $(($1 > %s))\n"
FILES = {
    "src/p.sh": SCRIPT % 1,
    "v1.sh": SCRIPT % 3,
    "v2.sh": SCRIPT % "2 ; unbuildable",
    "v3.sh": SCRIPT % 2,
    "tests.txt": lines(0, 1, "2 =SUM(A1) '<b>'", 3, 4),
}


@pytest.mark.slow
def test_the_files_of_a_program_with_a_flaky_test_and_a_fault_that_does_not_build(tmp_path):
    keys = experiment(tmp_path, FILES, build="! grep -q unbuildable p.sh")["subject"]
    toml = "[subject]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    (tmp_path / "e.toml").write_text(toml)
    out = tmp_path / "out"
    summary = json.loads(
        helpers.faultbed("matrix", tmp_path / "e.toml", "--out", out, "--json").stdout
    )
    assert (summary["tests"], summary["faults"], len(summary["warnings"])) == (4, 3, 2)
    assert (out / "matrix.csv").read_text() == "test,fault\n3,1\n3,3\n4,1\n"
    faults, tests = pd.read_csv(out / "faults.csv"), pd.read_csv(out / "tests.csv")
    assert faults["failed"].fillna(-1).tolist() == [2, -1, 1]
    assert tests["left_out"].tolist() == [True, False, False, False, False]
    assert tests["failed_by"].fillna(-1).tolist() == [-1, 0, 2, 1, 0]
    assert "<b>" not in (out / "report.html").read_text()
    saved = helpers.contents(out)
    assert sorted(saved) == ["faults.csv", "matrix.csv", "report.html", "summary.json", "tests.csv"]
    faultbed.save(faultbed.load(out), out, overwrite=True)
    assert helpers.contents(out) == saved


@pytest.mark.slow
def test_switches_and_a_function_give_the_same_matrix(tmp_path):
    code = "import sys\nfrom faultbed import pick\ndef f(n):\n"
    code += "    return pick(1, n > 1, n > 3), pick(2, n % 2, 0)\n"
    code += "if __name__ == '__main__':\n    print(f(int(sys.argv[1])))\n"
    files = {"src/p.py": code, "tests.txt": lines(1, 2, 3, 4)}
    for keys in ({"run": "p.py"}, {"run": None, "function": "p:f"}):
        tables = experiment(tmp_path, files, faults=None, switches="python", **keys)
        rows = faultbed.measure_matrix(tables).matrix.to_numpy().tolist()
        assert rows == [[1, 2], [2, 1], [3, 1], [3, 2]]


def test_a_generated_matrix_resumes(tmp_path, monkeypatch):
    class Interrupting(faultbed.Progress):
        def __init__(self, after):
            self.after, self.steps = after, []

        def stage(self, title, total=None):
            return self.advance

        def advance(self, count):
            self.steps.append(count)
            if len(self.steps) > self.after:
                raise KeyboardInterrupt

    monkeypatch.setattr(job, "SAVE_SECONDS", 0)
    options = {"cache": tmp_path / "runs", "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        faultbed.measure_matrix(GENERATED, progress=(first := Interrupting(3)), **options)
    resumed = faultbed.measure_matrix(GENERATED, progress=(second := Interrupting(99)), **options)
    assert second.steps[0] == sum(first.steps[:3]) > 0
    assert resumed.matrix.equals(faultbed.measure_matrix(GENERATED).matrix)


@pytest.mark.slow
def test_a_matrix_of_patches_resumes_after_a_kill(tmp_path):
    log, gate = tmp_path / "log", tmp_path / "gate"
    script = f"echo %d >> {log}; [ %d -lt 5 -o -e {gate} ] || exec sleep 60; echo $(($1 > %d))\n"
    files = {f"v{n}.sh": script % (n, n, n) for n in range(1, 7)}
    files |= {"src/p.sh": script % (0, 0, 0), "tests.txt": lines(*range(1, 7))}
    keys = experiment(tmp_path, files, timeout=100)["subject"]
    toml = "[subject]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    (tmp_path / "e.toml").write_text(toml)
    command = [*helpers.FAULTBED, "matrix", "e.toml", "--out", "out", "--workers", "1"]
    scratch = {"TMPDIR": str(tmp_path), "PATH": "/usr/bin:/bin"}
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL, env=scratch) as process:
        helpers.wait_until(lambda: log.exists() and "5" in log.read_text())
        process.send_signal(signal.SIGKILL)
    helpers.wait_until(lambda: not helpers.processes_in(tmp_path))
    gate.touch()
    log.unlink()
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert set(log.read_text().split()) == {"0", "5", "6"}
    assert faultbed.load(tmp_path / "out").faults["failed"].tolist() == [1, 2, 3, 4, 5, 6]


def measured(table):
    return overlap_of(as_matrix(*np.nonzero(table), table.shape), seed=1)


def test_the_measures_of_overlap_against_their_definitions():
    draws = np.random.default_rng(1)
    hard = draws.random((400, 1)) < 0.1
    table = draws.random((400, 12)) < np.where(hard, np.linspace(0.05, 0.7, 12), 0.02)
    pairs = [(table[:, f], table[:, g]) for f, g in itertools.combinations(range(12), 2)]

    def overlaps(a, b):
        chance = fisher_exact(pd.crosstab(a, b), alternative="greater").pvalue
        return (a & b).mean() >= 3 * a.mean() * b.mean() and chance < 0.01

    overlap, sizes = measured(np.column_stack([table, np.zeros(400)])), table.mean(axis=0)
    assert 0 < overlap.overlapping_pairs == pytest.approx(np.mean([overlaps(*p) for p in pairs]))
    joint, product = np.sum([((a & b).mean(), a.mean() * b.mean()) for a, b in pairs], axis=0)
    assert overlap.joint_over_product == pytest.approx(joint / product)
    assert overlap.concentration == pytest.approx(table.sum(1).var() / np.sum(sizes * (1 - sizes)))


def test_independent_faults_do_not_overlap():
    table = np.random.default_rng(2).random((6000, 200)) < 0.03
    matrix = as_matrix(*np.nonzero(table), table.shape)
    # The variance of a near-Poisson count with a mean of 6 has this relative error.
    error = math.sqrt((2 + 1 / 6) / 6000)
    for overlap in (overlap_of(matrix, 1), overlap_in_draws(matrix, 1)):
        assert overlap.overlapping_pairs < 0.01
        assert overlap.concentration == pytest.approx(1, abs=4.5 * error)
        assert overlap.joint_over_product == pytest.approx(1, abs=4.5 * error / 6)


@pytest.mark.parametrize("rows", ["", "1,1\n"])
def test_a_matrix_with_next_to_nothing_in_it_has_a_report(rows, tmp_path):
    (tmp_path / "m.csv").write_text("test,1\na,0\n" + rows)
    result = faultbed.measure_matrix({"subject": {"matrix": str(tmp_path / "m.csv")}})
    faultbed.save(result, tmp_path / "out")
    assert (
        json.loads((tmp_path / "out/summary.json").read_text())["overlap"]["concentration"] is None
    )

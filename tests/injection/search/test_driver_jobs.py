"""Graphs, campaigns, studies and commands, on faults that were seeded for a usage driver."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import faultbed
from tests import fresh_calls
from tests.fresh_calls import stream
from tests.helpers import faultbed as command
from tests.injection.search.programs import (
    DATES,
    PROGRAMS,
    TARIFF,
    USE_C,
    USE_PYTHON,
    seeded,
    some_slow,
)
from tests.study.helpers import cluster


@pytest.mark.parametrize(
    ("name", "seed"),
    some_slow(
        itertools.product(["tariff.py", "lazy table.c", "import time.py", "leak.c"], (1, 2)),
        [("tariff.py", 1)],
    ),
)
def test_every_variant_of_the_graph_equals_brute_force(tmp_path, name, seed):
    described = seeded(tmp_path, name, {"count": 4, "size": [0.005, 0.9]}, inputs=100, seed=seed)
    described["graph"]["faults"] = 3
    result, function = faultbed.measure_graph(described), described["subject"]["function"]

    def run(repaired):
        patches = [patch for fault, patch in result.patches.items() if fault not in repaired]
        return fresh_calls.results(tmp_path / "src", function, stream(100, seed), patches)

    gold, surrogate = run(result.patches), run(result.graph.faults)
    for repaired in map(result.graph.repairs, result.graph.nodes):
        runs = run(repaired)
        counts = [result.graph.failures(repaired, oracle) for oracle in ("gold", "surrogate")]
        assert counts == [(runs != gold).sum(), (runs != surrogate).sum()]
    assert faultbed.fail_set(result).tolist() == np.flatnonzero(run([]) != gold).tolist()


@pytest.mark.slow
def test_splitting_equals_running_every_variant():
    subject = DATES | {"inject": {"count": 7, "size": [0.01, 0.5]}}
    graphs = [
        faultbed.measure_graph({"subject": subject, "graph": {"inputs": 3000, "faults": 6} | keys})
        for keys in ({}, {"method": "separate"}, {"partial": True})
    ]
    split, separate, partial = (result.graph for result in graphs)
    assert split.to_frame().equals(separate.to_frame())
    assert graphs[0].interactions.equals(graphs[1].interactions)
    assert len(graphs[0].interactions)
    for oracle in ("gold", "surrogate"):
        nodes = partial.nodes
        assert partial.counts_at(nodes, oracle).tolist() == split.counts_at(nodes, oracle).tolist()


@pytest.mark.slow
def test_a_campaign_with_bad_repairs_has_the_truth_and_the_failures_of_brute_force(tmp_path):
    described = seeded(tmp_path, "tariff.py", {"count": 2, "size": [0.002, 1]}, inputs=300)
    described |= {"testing": {"runs": 600}, "debugger": {"introduced": 0.7}}
    result = faultbed.run(described)
    faults, source = result.faults.set_index("fault"), tmp_path / "src"
    assert result.campaign.faults_introduced
    left = [result.patches[fault] for fault in faults.index[faults["removed_run"].isna()]]
    runs = [fresh_calls.results(source, "use:run", stream(300), each) for each in (left, [])]
    assert result.campaign.failure_probability == pytest.approx(np.mean(runs[0] != runs[1]), 1e-5)
    assert result.campaign.failure_probability_upper > result.campaign.failure_probability
    assert result.coverage["statement_coverage"].is_monotonic_increasing
    assert result.coverage.iloc[0, 1:].tolist() == [5 / 8, 3 / 6]


@pytest.mark.parametrize("name", ["tariff.py", "lazy table.c"])
def test_the_matrix_says_which_inputs_reach_each_site(tmp_path, name):
    result = faultbed.measure_matrix(seeded(tmp_path, name, {"count": 1}, timeout=0.05))
    sites, reach = result.tables["sites"].set_index("line"), result.tables["reach"]
    # In a new process, every input fills the lazy table.
    line, reaching = (
        (4, stream(300) % 1000 > 900) if name == "tariff.py" else (7, np.ones(300, bool))
    )
    assert sites["inputs_reached"][line] == reaching.sum()
    tests = reach["test"][reach["site"] == sites["site"][line]]
    assert tests.tolist() == (np.flatnonzero(reaching) + 1).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["live", "matrix"])
def test_each_program_of_a_study_has_other_faults(tmp_path, method):
    subject = DATES | {"inject": {"count": 6, "size": [1e-3, 0.1]}}
    study = {"method": method, "programs": 2, "replications": 2, "models": ["jm"]}
    tables = {"subject": subject, "graph": {"inputs": 5_000}, "testing": {"runs": 500}}
    result = faultbed.run_study(tables | {"study": study}, tmp_path / "s")
    campaigns, faults = result.tables["campaigns"], result.tables["faults"]
    assert campaigns["status"].tolist() == ["ok"] * 4
    for program, campaign in ((1, 1), (2, 3)):
        seed = int(campaigns["program_seed"][campaign - 1])
        alone = faultbed.measure_matrix(tables | {"seed": seed})
        theirs = faults[faults["campaign"] == campaign]
        assert theirs["line"].tolist() == alone.faults["line"].tolist()
        assert theirs["size"].tolist() == pytest.approx(alone.faults["size"].tolist())
        (patch,) = (tmp_path / "s/patches").rglob(f"program-{program}/1.patch")
        assert patch.read_bytes() == alone.patches[1]
    assert faults["line"][:6].tolist() != faults["line"][12:18].tolist()
    if method == "live":
        assert (faults["encounters"] >= faults["size"] / 2).all()
        assert campaigns["branch_coverage"].between(0.5, 1).all()
    command("verify", tmp_path / "s", "--trust")


@pytest.mark.slow
def test_a_study_on_dask_equals_one_here(tmp_path):
    tables = seeded(tmp_path, "tariff.py", {"count": 3, "size": [0.002, 0.5]})
    tables |= {"testing": {"runs": 100}, "debugger": {"introduced": 0.3}}
    tables["study"] = {"programs": 2, "replications": 3, "models": ["jm"]}
    here = faultbed.run_study(tables, tmp_path / "here", workers=1)
    with cluster(tmp_path) as (address, _):
        result = faultbed.run_study(tables, tmp_path / "there", scheduler=address)
    assert result.summary["failed"] == 0
    for name in ("campaigns", "campaigns_truth", "failures_truth", "faults", "coverage", "scores"):
        assert result.tables[name].equals(here.tables[name])


@pytest.mark.slow
def test_from_a_library_and_a_driver_to_a_witness(tmp_path):
    fresh_calls.write_files(tmp_path / "my lib", {"src/lib.py": TARIFF, "use.py": USE_PYTHON})
    command("inject", "my lib", "--function", "use:run", cwd=tmp_path)
    small = ["--set=graph.inputs=2000", "--set=subject.inject.count=2"]
    command("matrix", "faultbed.toml", "--out", "m", *small, cwd=tmp_path)
    witness = pd.read_csv(tmp_path / "m/faults.csv", dtype=str)["witness"][0]
    for way in ([witness], ["--witness", "1"]):
        run = json.loads(command("replay", "m", *way, "--json", cwd=tmp_path).stdout)["runs"][0]
        scope = {}
        exec(TARIFF, scope)
        assert run["expected"] == str(scope["work"](int(witness) % 1000)) != run["output"]
    assert "has no witness" in command("replay", "m", "--witness=9", cwd=tmp_path, status=2).stderr
    with (tmp_path / "my lib/src/lib.py").open("a") as file:
        file.write("# A change.\n")
    assert "changed" in command("replay", "m", witness, cwd=tmp_path, status=1).stderr


@pytest.mark.slow
def test_inject_writes_a_build_for_c_in_several_folders(tmp_path):
    files = {
        "src/lib.c": '#include "lib.h"\n' + PROGRAMS["leak.c"],
        "src/tool.c": "int main(void)\n{\n    return 0;\n}\n",
        "src/other_tool.c": "int main(void)\n{\n    return 1;\n}\n",
        "include/lib.h": "int work(int);\n",
        "tests/use.c": USE_C,
    }
    fresh_calls.write_files(tmp_path / "p", files)
    missing = command("inject", "p", "--function", "nope", cwd=tmp_path, status=2)
    assert "no C file in p has the function nope" in missing.stderr
    command("inject", "p", "--function", "run", cwd=tmp_path)
    changes = {"graph.inputs": 2000, "subject.inject.count": 1}
    result = faultbed.measure_matrix(faultbed.Experiment.load(tmp_path / "faultbed.toml", changes))
    assert result.faults["file"].tolist() == ["src/lib.c"]

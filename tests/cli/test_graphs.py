import json

import pytest

import faultbed as api
from tests.helpers import faultbed


@pytest.fixture(scope="module")
def folder(small_run, tmp_path_factory):
    api.save(small_run, path := tmp_path_factory.mktemp("run"))
    return path


def test_a_stored_run_is_analysed_with_no_compiler(folder, tmp_path):
    flags = [
        "--path",
        "greedy",
        "--oracles",
        "surrogate/gold",
        "--window",
        2,
        "--orders",
        10,
        "--replications",
        5,
    ]
    done = faultbed("paths", folder, *flags, "--json", "--out", tmp_path, CC="none", PATH="")
    rows = json.loads(done.stdout, parse_constant=pytest.fail)["predictions"]
    assert (len(rows), list(rows[0])) == (12, ["model", "path", "stage", "status", "log10_ratio"])
    assert api.load(tmp_path).tables["predictions"]["stage"].tolist() == [
        row["stage"] for row in rows
    ]


@pytest.mark.slow
def test_fail_sets_replays_and_export(folder, small_run):
    fault = small_run.order[0]
    inputs = faultbed("replay", folder, "--present", fault, "--oracle", "surrogate").stdout.split()
    assert len(inputs) == small_run.graph.failures(small_run.order[1:], "surrogate")
    runs = json.loads(faultbed("replay", folder, inputs[0], "--present", fault, "--json").stdout)[
        "runs"
    ]
    assert str(fault) in runs[0]["fired"].split()
    assert faultbed("export", folder, "--format", "dot").stdout.startswith("digraph")

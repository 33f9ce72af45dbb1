"""Scenarios as a user meets them: files, commands, logs and messages."""

import json

import pandas as pd
import pytest

import faultbed
from faultbed.examples import HOME
from tests.helpers import faultbed as command

QUICK = {"replications": 20}


@pytest.mark.parametrize("kind", ["events", "life-cycle", "debugging", "testing", "operation"])
def test_an_example_is_stored_whole_and_fit_reads_its_log(kind, tmp_path):
    overrides = {"runs": 2000} if kind == "operation" else QUICK
    result = faultbed.simulate(HOME / f"{kind}.toml", overrides=overrides)
    faultbed.save(result, tmp_path)
    stored, again = faultbed.load(tmp_path), faultbed.simulate(result.summary["scenario"])
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(
            stored.tables[name], table.reset_index(drop=True), check_dtype=False
        )
        pd.testing.assert_frame_equal(again.tables[name], table)
    data = faultbed.read_failures(tmp_path / "failures.csv")
    assert data.failures == len(result.tables["failures"]) > 10
    assert data.end == pytest.approx(
        {"events": 400, "life-cycle": 41.2, "operation": 2000}.get(kind, 1000)
    )


@pytest.mark.slow
def test_the_command_line(tmp_path):
    done = command("simulate", HOME / "operation.toml", "--out", tmp_path, "--seed", 4, "--json")
    stored = json.loads((tmp_path / "summary.json").read_text())
    assert json.loads(done.stdout)["reliability"] == stored["reliability"]
    assert stored["exact_reliability"] == pytest.approx(0.82994, abs=5e-6)
    assert stored["scenario"]["seed"] == 4


@pytest.mark.parametrize(
    ("kind", "key", "value", "message"),
    [
        (
            "operation",
            "components.c1.next.c2",
            0.5,
            "components.c1.next: the probabilities must sum to 1",
        ),
        (
            "operation",
            "components.c10.next",
            {"c1": 1},
            "components.c1.next: there is no way from here to the end",
        ),
        (
            "operation",
            "components.c3.next",
            {"c55": 1},
            "components.c3.next: there is no component c55",
        ),
        ("operation", "components.c11.reliability", 1, "components.c11: no run can reach it"),
        ("operation", "components.c1.rate", 1, "components.c1: give either"),
        ("operation", "kind", "operations", "Did you mean operation"),
        ("events", "rate", -1, "rate.constant: must be greater than or equal to 0"),
        ("events", "rate", "1 - t/100", "rate.formula: the rate is -.* at t = 100"),
        ("events", "rate", "1 - n/7.5", "rate.formula: the rate is -.* n = 8"),
        ("events", "rate", "1 + n^2", "rate.formula: the rate explodes"),
        ("events", "rate", "1/t", "rate.formula: the rate explodes"),
        ("events", "rate", "1/abs(t - 33.3)", "rate.formula: the rate explodes"),
        ("events", "rate", "exp(t)", "rate.formula: the rate explodes"),
        ("events", "rate", 1e9, "rate: the rate explodes, or is too high"),
        (
            "events",
            "rate",
            {"model": "gde", "parameters": {"D": 1, "k": 2}},
            "rate: the rate explodes",
        ),
        ("events", "rate", "open('x')", r"rate.formula: open\('x'\) has no meaning here"),
        (
            "events",
            "rate",
            {"model": "musa", "parameters": {"b": 1}},
            "rate.parameters: musa takes b0, b1",
        ),
        (
            "events",
            "rate",
            {"model": "musa", "parameters": {"a": -1, "b": 1}},
            "rate.parameters.a: must be above 0",
        ),
        ("debugging", "repair.p", 0.5, "repair: the probabilities must sum to 1"),
        ("debugging", "repair", {"formula": "0.1 - j"}, "repair.formula: the rate is -0.9"),
        ("debugging", "rate", 0.1, "costs.faults: field_repair needs the number of faults"),
        ("testing", "end", 1e9, "end: it takes about 1,000,000,000 visits"),
        (
            "life-cycle",
            "schedule",
            [{"activity": "repair", "begin": 9, "end": 3, "staff": 1}],
            "schedule, item 1.end: it ends at 3, but begins at 9",
        ),
        (
            "life-cycle",
            "parameters.code_per_workday",
            0,
            "parameters.code_per_workday: code-construction is scheduled",
        ),
    ],
)
def test_a_bad_scenario_names_the_key_and_the_cause(kind, key, value, message):
    with pytest.raises(faultbed.InputError, match=message):
        faultbed.simulate(HOME / f"{kind}.toml", overrides={key: value})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("opened,closed\n3,1\n1,5\n", "line 3: 6 reports are closed by now, of 4 opened"),
        ("opened,closed\n3,1\n-1,0\n", "line 3: -1 reports cannot be opened"),
        ("time,opened,closed\n2,3,1\n2,1,0\n", "line 3: the period ends at 2"),
        ("opened,shut\n3,1\n", "closed is not a column"),
    ],
)
def test_bad_reports_are_placed(tmp_path, text, message):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(faultbed.InputError, match=message):
        faultbed.simulate(
            {"kind": "debugging", "end": 9, "reports": {"file": str(tmp_path / "r.csv")}}
        )


def test_a_model_of_counts_cannot_be_given_its_parameters():
    rate = {"model": "ph-geometric", "parameters": {"a": 30, "b": 0.1}}
    with pytest.raises(faultbed.InputError, match=r"rate\.parameters: ph-geometric is defined on"):
        faultbed.simulate({"kind": "events", "end": 9, "rate": rate})

"""The catalogue's files, and its matrices as subjects."""

import json
import tomllib

import numpy as np
import pytest

import faultbed
from faultbed.api import report_page
from faultbed.catalogue.entries import HOME, INPUTS, entry_of, program_names
from faultbed.catalogue.measurements import FaultSets, MeasuredAs, measurements_of
from faultbed.examples import HOME as EXAMPLES
from tests import fresh_calls, helpers

PERMISSIVE = {"MIT", "ISC", "BSD-2-Clause", "BSD-3-Clause", "Apache-2.0"}


def test_the_listing_has_enough_programs_of_each_language():
    programs = json.loads(helpers.faultbed("catalogue", "--json").stdout)["programs"]
    languages = [program["language"] for program in programs]
    assert len(programs) >= 12
    assert min(languages.count("c"), languages.count("python")) >= 5
    for program in programs:
        assert program["licence"] in PERMISSIVE
        assert program["faults"] >= 100
        assert program["inputs"] == INPUTS[program["language"]]
        assert program["lines"] > 500
        assert program["version"]
    assert all(name in helpers.faultbed("catalogue").stdout for name in ("erfa", "tomli"))


def test_the_whole_catalogue_is_under_eight_megabytes():
    assert sum(path.stat().st_size for path in HOME.rglob("*") if path.is_file()) < 8e6


def test_the_example_and_the_manual_have_every_program():
    cases = tomllib.loads((EXAMPLES / "catalogue.toml").read_text())["study"]["cases"]
    assert [case["subject"]["catalogue"] for case in cases.values()] == program_names()
    manual = (HOME.parents[2] / "docs" / "catalogue.md").read_text()
    for name in program_names():
        entry, measured = entry_of(name), measurements_of(name)
        (row,) = [line for line in manual.splitlines() if line.startswith(f"| `{name}` |")]
        lines, smallest = f"{measured.settings.lines:,}", measured.faults["failed"].min()
        stated = entry.version, entry.licence, entry.authors, lines
        assert all(f"| {each} |" in row for each in stated)
        assert float(row.split("|")[-2]) == pytest.approx(smallest / measured.settings.inputs)


@pytest.mark.parametrize("name", program_names())
def test_a_programs_files_agree_with_each_other(name):
    measured = measurements_of(name)
    faults, matrix, inputs = measured.faults, measured.matrix, measured.settings.inputs
    assert (matrix.counts @ matrix.sets).tolist() == faults["failed"].tolist()
    assert matrix.counts.sum() == inputs
    assert faults["fault"].tolist() == list(range(1, len(faults) + 1))
    assert np.log10(faults["failed"].max() / faults["failed"].min()) >= 2.5
    kept = measured.changes.dropna(subset="fault").sort_values("fault")
    assert kept["failed"].tolist() == faults["failed"].tolist()
    assert set(kept["inputs"]) == {inputs}
    assert set(faults["file"]) <= set(entry_of(name).source.seeded)


def test_grouping_inputs_by_their_faults_loses_nothing():
    fails = np.random.default_rng(1).random((500, 11)) < 0.1
    grouped = FaultSets.of(*np.nonzero(fails), MeasuredAs(seed=1, inputs=500, faults=11, lines=1))
    assert np.array_equal(grouped.sets[grouped.of_input], fails)
    assert len(grouped.sets) == len(set(map(tuple, fails)))


def test_a_sample_of_a_shipped_matrix_is_a_subject(tmp_path):
    result = faultbed.measure_matrix({"seed": 3, "subject": {"catalogue": "tomli", "sample": 5}})
    shipped = measurements_of("tomli").faults.set_index("fault").loc[result.faults["fault"]]
    assert result.faults["failed"].tolist() == shipped["failed"].tolist()
    assert result.faults["operator"].tolist() == shipped["operator"].tolist()
    numbers = fresh_calls.stream(100_000)
    firsts = [str(numbers[fresh_calls.row_of(result, fault)[0]]) for fault in shipped.index]
    assert result.faults["witness"].tolist() == firsts
    assert np.array_equal(result.tests["number"], numbers)
    with pytest.raises(faultbed.InputError, match="live = true to replay a witness"):
        faultbed.replay_witness(result)
    other = faultbed.measure_graph({"seed": 4, "subject": {"catalogue": "tomli", "sample": 5}})
    assert set(other.faults["fault"]) != set(shipped.index)


@pytest.mark.slow
def test_a_c_programs_graph_has_all_its_inputs_and_its_report_gives_credit(tmp_path):
    result = faultbed.run({"subject": {"catalogue": "lz4", "sample": 8}, "testing": {"runs": 999}})
    assert result.graph.inputs == 1_000_000
    assert not result.warnings
    faultbed.save(result, tmp_path / "out")
    page = report_page(faultbed.load(tmp_path / "out"), 1)
    assert "Yann Collet" in page
    assert "No program was run" in page


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"catalogue": "tomly"}, "subject.catalogue: .*Did you mean tomli"),
        ({"catalogue": "../examples"}, "subject.catalogue: .*no program"),
        ({"catalogue": "tomli", "function": "a:b"}, "subject.function: .*Leave it out"),
        ({"catalogue": "tomli", "matrix": "m.csv"}, "give one of"),
        ({"catalogue": "tomli", "cache": "c"}, "subject.cache: it goes with live = true"),
        ({"matrix": "m.csv", "live": True}, "subject.live: it goes with subject.catalogue"),
        ({"catalogue": "tomli", "sample": 101}, "subject.sample: .*only 100 faults"),
    ],
)
def test_a_mistake_is_refused_by_name(keys, message):
    with pytest.raises(faultbed.InputError, match=message):
        faultbed.measure_matrix({"subject": keys})

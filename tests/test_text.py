"""Users' text stays text, from a file's name or a cell to the results."""

import json
import os
import tomllib

import pytest

import faultbed
from faultbed.settings import to_toml
from tests.helpers import SMALL
from tests.helpers import faultbed as command
from tests.projects import experiment, write_files

LATIN, LATIN_AS_SHOWN = os.fsdecode(b"caf\xe9"), r"caf\xe9"


def test_toml_holds_every_control_character():
    text = "".join(map(chr, range(0xA0)))
    assert tomllib.loads(f"table = {to_toml({text: text})}") == {"table": {text: text}}


def test_half_a_surrogate_pair_in_json_is_read_as_an_escape(tmp_path):
    rows = [{"time": time, "team\ud83d": "cut short \ud83d"} for time in (3, 8, 20, 44, 90)]
    (tmp_path / "data.json").write_text(json.dumps(rows))
    data = faultbed.read_failures(tmp_path / "data.json", where=[r"team\ud83d=cut short \ud83d"])
    assert data.failures == 5


@pytest.mark.slow
def test_a_carriage_return_in_a_tests_name_survives_saving_and_reporting(tmp_path):
    files = {"src/p.sh": "echo right", "v1/p.sh": "echo wrong", "inputs/a\r=1+1": ""}
    result = faultbed.measure_matrix(experiment(tmp_path, files, tests="inputs"), workers=1)
    faultbed.save(result, tmp_path / "out")
    command("report", tmp_path / "out")
    assert faultbed.load(tmp_path / "out").tests["name"].tolist() == ["a\r=1+1"]


@pytest.mark.slow
def test_a_data_file_and_a_folder_of_results_need_not_be_named_in_utf_8(tmp_path):
    write_files(tmp_path, {f"{LATIN}.csv": "time\n3\n8\n20\n44\n90\n"})
    command("fit", f"{LATIN}.csv", "--model", "musa", "--out", LATIN, cwd=tmp_path)
    command("report", LATIN, "--figures", "svg", cwd=tmp_path)
    assert f"{LATIN_AS_SHOWN}.csv" in (tmp_path / LATIN / "report.html").read_text()


@pytest.mark.slow
def test_inject_matches_a_file_that_toml_cannot_name_and_refuses_such_a_folder(tmp_path):
    files = {f"{LATIN}.py": "x = 1\n", "test_x.py": ""}
    write_files(tmp_path / LATIN, files)
    refusal = command("inject", LATIN, cwd=tmp_path, status=2).stderr
    assert f"{LATIN_AS_SHOWN} is not UTF-8" in refusal
    assert not (tmp_path / "faultbed.toml").exists()

    command("inject", cwd=tmp_path / LATIN)
    written = tomllib.loads((tmp_path / LATIN / "faultbed.toml").read_text())
    assert written["subject"]["inject"]["files"] == ["caf?.py"]


def test_a_key_that_is_not_utf_8_is_refused_by_name():
    with pytest.raises(faultbed.InputError, match="caf"):
        faultbed.Experiment.load({"faults": {LATIN: 1}})


@pytest.mark.slow
def test_a_studys_own_names_come_back_and_stay_in_the_data_cards_table(tmp_path):
    name, key = "=a\r|b\n", "faults.severity.c|\nd"
    study = {"programs": 1, "replications": 2, "models": ["musa"], "vary": {key: [1.0]}}
    study["cases"] = {name: {"testing.runs": 100}, "other": {"testing.runs": 200}}
    faultbed.run_study(SMALL | {"study": study}, tmp_path, workers=1)
    campaigns = faultbed.load(tmp_path).tables["campaigns"]
    assert campaigns["case"].unique().tolist() == [name, "other"]
    assert key in campaigns
    assert r"| `faults.severity.c\|\nd` |" in (tmp_path / "DATACARD.md").read_text()

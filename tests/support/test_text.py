"""Users' text stays text, from a file's name or a cell to the results."""

import json
import os
import tomllib

import pytest

import faultbed
from faultbed.support.settings import to_toml
from faultbed.support.text import read_text, unmarked
from tests.helpers import SMALL
from tests.helpers import faultbed as command
from tests.projects import experiment, write_files

LATIN, LATIN_AS_SHOWN = os.fsdecode(b"caf\xe9"), r"caf\xe9"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize(
    "text",
    ["", "é", "a\0b\0", "# coding: latin-1\nµ±°§¤\r\n", "+/v8 \x1b[0m", "Ã©" * 3000],
    ids=len,
)
def test_unicode_is_read_exactly_whatever_it_holds(tmp_path, text, encoding):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "file") == text
    assert unmarked(text.encode(encoding)) == text.encode()


def test_a_legacy_encoding_is_refused_as_text_and_kept_as_bytes(tmp_path):
    content = 'seed = 1\nname = "café"\n'.encode("cp1252")
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(faultbed.InputError, match="line 2: this is not UTF-8"):
        read_text(tmp_path / "file")
    assert unmarked(content) == unmarked(b"\xef\xbb\xbf" + content) == content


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


@pytest.mark.slow
def test_a_project_whose_names_are_not_utf_8_is_measured_saved_and_studied(tmp_path):
    files = {f"src/{LATIN}.sh": "echo right\n", "src/p.sh": "sh c*.sh\n", f"inputs/{LATIN}": ""}
    files |= {f"v{LATIN}/{LATIN}.sh": "echo wrong\n", f"v{LATIN}/p.sh": "sh c*.sh\n"}
    tables = experiment(tmp_path / LATIN, files, tests="inputs") | {"testing": {"runs": 5}}
    faultbed.save(faultbed.run(tables, workers=1), tmp_path / "run")
    faults = faultbed.load(tmp_path / "run").faults
    assert faults[["file", "failed"]].to_numpy().tolist() == [[f"{LATIN_AS_SHOWN}.sh", 1]]

    study = tmp_path / f"{LATIN}-study"
    faultbed.run_study(tables | {"study": {"replications": 2}}, study, workers=1)
    assert set(faultbed.verify(study, trust=True, workers=1).values()) == {"ok"}


@pytest.mark.slow
def test_a_source_file_whose_name_is_not_utf_8_gets_faults(tmp_path):
    program = "#include <stdio.h>\nint main(void) {\nint a = getchar();\nputchar(a + 3);\n}\n"
    keys = {"faults": None, "build": "cc -o p *.c", "run": "./p", "inject": {"count": 1}}
    files = {f"src/{LATIN}.c": program, "inputs/a": "a"}
    result = faultbed.measure_matrix(experiment(tmp_path, files, tests="inputs", **keys), workers=1)
    assert result.faults["file"].tolist() == [f"{LATIN_AS_SHOWN}.c"]


@pytest.mark.slow
def test_the_terminal_is_sent_no_control_character_of_the_users(tmp_path):
    name, shown = f"{LATIN}\x1b[2J", rf"{LATIN_AS_SHOWN}\x1b[2J"
    rows = "".join(f"{name},{stage},{1 - 0.1 / (stage + 1)}\n" for stage in range(4))
    content = "path,stage,reliability\n" + rows.replace(LATIN, "")
    write_files(tmp_path, {name: content})
    done = command("paths", name, "--out", f"{name}-out", cwd=tmp_path)
    assert "\x1b" not in done.stdout + done.stderr
    assert f"{shown}-out" in done.stdout
    assert f"{shown}.csv: " in command("fit", f"{name}.csv", cwd=tmp_path, status=2).stderr

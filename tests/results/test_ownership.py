"""Only files that faultbed can show that it wrote are replaced or deleted."""

import contextlib
import errno
import hashlib
import io
import json
import os
import shutil
import sqlite3
from pathlib import Path
from xml.etree import ElementTree

import PIL.Image
import pytest

import faultbed
from faultbed.analysis.forecast.forecaster import BUILT_IN
from faultbed.examples import HOME, write_example
from faultbed.harness.runners.run_cache import RunCache
from faultbed.results.folder import check_destination, write_folder, write_report
from faultbed.results.ownership import sealed
from faultbed.results.storage import USUAL_FILES
from faultbed.support.progress import SILENT
from tests.helpers import contents
from tests.helpers import faultbed as command
from tests.projects import write_files
from tests.results.test_transaction import visible

STORED = Path(__file__).parents[1] / "release" / "format-1"
RELEASED_PAGE = "<html><footer>Made by faultbed 0.1.0.</footer>\n</main>\n</body>\n</html>\n"
THESIS = {"thesis.tex": hashlib.sha256(b"mine").hexdigest()}
FILES = {
    "failures.csv": "run\n1\n",
    "program.c": "int main;\n",
    "patches/1.patch": b"--- a/x\r\n",
    "report.html": sealed(b"<html>\n</html>\n", ".html"),
    "timing.json": '{\n  "cpu_seconds": {\n    "graph": 1e-05,\n    "truth": 0.5\n  }\n}\n',
}


def assert_refused(folder, name, kind="run", files=FILES):
    before = visible(folder)
    with pytest.raises(faultbed.InputError, match=f"{name} is in the way"):
        write_folder(folder, kind, {}, files, overwrite=True)
    assert visible(folder) == before


def released(name, folder, **more):
    """A copy of a stored result as the release left it, with its report and all of one age."""
    shutil.copytree(STORED / name, folder, dirs_exist_ok=True)
    summary = json.loads((folder / "summary.json").read_text())
    if "report.html" in summary["files"]:
        (folder / "report.html").write_text(RELEASED_PAGE)
    summary["files"] += more.pop("files", [])
    summary["sha256"] |= more.pop("sha256", {})
    (folder / "summary.json").write_text(json.dumps(summary))
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    return summary


@pytest.mark.parametrize(
    "summary",
    [
        "{",
        "[]",
        "[" * 5000,
        {"accuracy": 0.9},
        {"format": 1, "files": ["thesis.tex"]},
        {"format": 99, "kind": "run"},
        {"format": 1, "kind": "run", "version": "0.1.0", "files": ["thesis.tex"], "sha256": THESIS},
        {"format": 1, "kind": "run", "files": ["thesis.tex"], "sha256": THESIS, "seal": "0"},
    ],
    ids=lambda summary: str(summary)[:40],
)
def test_a_users_summary_does_not_make_a_folder_ours(tmp_path, summary):
    text = summary if isinstance(summary, str) else json.dumps(summary)
    write_files(tmp_path, {"summary.json": text, "thesis.tex": "mine", "report.html": "mine"})
    assert_refused(tmp_path, "summary.json")


@pytest.mark.parametrize("name", FILES)
def test_an_edited_file_is_neither_replaced_nor_deleted(tmp_path, name):
    write_folder(tmp_path, "run", {}, FILES)
    write_folder(tmp_path, "run", {}, FILES, overwrite=True)
    edited = (tmp_path / name).read_bytes() + b"My note"
    (tmp_path / name).write_bytes(edited)
    assert_refused(tmp_path, name)
    write_folder(tmp_path, "run", {}, {}, overwrite=True)
    left = visible(tmp_path)
    assert (set(left), left[name]) == ({name, "summary.json"}, edited)


def test_an_edited_summary_is_not_replaced(tmp_path):
    write_folder(tmp_path, "run", {"experiment": {}}, FILES)
    summary = json.loads((tmp_path / "summary.json").read_text())
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"note": "mine"}))
    assert_refused(tmp_path, "summary.json")


def test_line_ends_that_version_control_changed_are_no_edit(tmp_path):
    write_folder(tmp_path, "run", {}, FILES)
    for path in tmp_path.glob("*.*"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    write_folder(tmp_path, "run", {}, {}, overwrite=True)
    assert set(contents(tmp_path)) == {"summary.json"}


@pytest.mark.parametrize("name", ["failures.csv", "patches", "summary.json"])
def test_a_link_in_place_of_a_file_is_the_users(tmp_path, name):
    write_folder(out := tmp_path / "out", "run", {}, FILES)
    (out / name).symlink_to((out / name).rename(tmp_path / name))
    before = visible(tmp_path)
    assert_refused(out, name)
    assert visible(tmp_path) == before


def test_a_result_cannot_name_a_file_outside_its_folder(tmp_path):
    with pytest.raises(faultbed.InputError, match="not the name of a file inside"):
        write_folder(tmp_path / "out", "run", {}, {"../mine.csv": ""})
    assert not contents(tmp_path)


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.iterdir()))
def test_a_released_result_is_replaced_whole(tmp_path, name):
    kind = released(name, tmp_path)["kind"]
    write_folder(tmp_path, kind, {}, {}, overwrite=True)
    assert set(contents(tmp_path)) == {"summary.json"}


def test_a_released_list_of_files_proves_nothing_by_itself(tmp_path):
    mine = ["outside.csv", "out/thesis.tex", "out/data.csv", "elsewhere/linked.csv"]
    write_files(tmp_path, dict.fromkeys(mine, "mine"))
    (tmp_path / "out" / "link").symlink_to(tmp_path / "elsewhere")
    names = ["../outside.csv", str(tmp_path / "outside.csv"), "link/linked.csv", "thesis.tex"]
    sums = dict.fromkeys(names, THESIS["thesis.tex"])
    released("run", tmp_path / "out", files=[*names, "data.csv", "", ".", "\0", 7], sha256=sums)
    write_folder(tmp_path / "out", "run", {}, {}, overwrite=True)
    assert set(visible(tmp_path)) == {*mine, "out/summary.json"}


@pytest.mark.parametrize("name", ["program.c", "report.html", "failures.csv"])
def test_a_released_file_that_was_edited_or_swapped_is_kept(tmp_path, name):
    released("run", tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace("1", "2"))
    assert_refused(tmp_path, name)
    (tmp_path / name).write_text("An old file of mine")
    os.utime(tmp_path / name, (0, 0))
    assert_refused(tmp_path, name)


def test_a_report_is_written_again_only_over_faultbeds_own(tmp_path):
    released("run", tmp_path)
    page = FILES["report.html"].decode()
    for _ in range(2):
        write_report(tmp_path, page)
    (tmp_path / "report.html").write_text(edited := page.replace("<html>", "<html>Mine"))
    with pytest.raises(faultbed.InputError, match=r"report\.html is in the way"):
        write_report(tmp_path, page)
    assert (tmp_path / "report.html").read_text() == edited


@pytest.mark.slow
@pytest.mark.parametrize("form", ["svg", "pdf", "png"])
def test_figures_replace_only_figures_that_faultbed_drew(tmp_path, form):
    for runs in 1000, 2000:
        scenario = {"kind": "operation", "runs": runs}
        scenario["components"] = {"parse": {"reliability": 0.9}}
        path, *_ = faultbed.save_figures(faultbed.simulate(scenario), tmp_path, form)
    figure = path.read_bytes()
    if form == "svg":
        assert ElementTree.fromstring(figure).tag.endswith("svg")
    elif form == "png":
        PIL.Image.open(io.BytesIO(figure)).verify()
    else:
        assert figure[int(figure.split()[-2]) :].startswith(b"xref")
    path.write_bytes(figure + b"edited")
    with pytest.raises(faultbed.InputError, match=f"{path.name} is in the way"):
        faultbed.save_figures(faultbed.simulate(scenario), tmp_path, form)
    assert path.read_bytes() == figure + b"edited"


@pytest.mark.parametrize("name", ["runs.sqlite-wal", "runs.sqlite-journal"])
def test_sqlite_is_not_left_to_delete_a_users_file(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(faultbed.InputError, match=f"{name} is in the way"):
        RunCache(tmp_path / "runs.sqlite", SILENT)
    assert (tmp_path / name).read_text() == "mine"


def test_a_users_database_is_not_taken_for_saved_runs(tmp_path):
    RunCache(tmp_path / "ours" / "runs.sqlite", SILENT).close()
    check_destination(tmp_path / "ours", "matrix", False, USUAL_FILES["matrix"])
    with contextlib.closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database:
        database.execute("CREATE TABLE marathons (minutes)")
    with pytest.raises(faultbed.InputError, match=r"runs\.sqlite is in the way"):
        check_destination(tmp_path, "matrix", True, USUAL_FILES["matrix"])


def test_an_example_is_not_written_through_a_link(tmp_path):
    (tmp_path / "plan.toml").symlink_to("elsewhere.toml")
    with pytest.raises(faultbed.InputError, match="already exists"):
        write_example("plan", tmp_path)
    assert not (tmp_path / "elsewhere.toml").exists()


def test_an_example_that_does_not_fit_leaves_nothing(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        for name in "plan", "interceptor":
            with pytest.raises(faultbed.FaultbedError, match="The disk is full"):
                write_example(name, tmp_path)
    assert visible(write_example("interceptor", tmp_path)) == visible(HOME / "interceptor")
    assert [path.name for path in tmp_path.iterdir()] == ["interceptor"]


def test_a_forecaster_replaces_only_a_forecaster(tmp_path):
    forecaster = faultbed.Forecaster.load(BUILT_IN)
    forecaster.save(shutil.copyfile(BUILT_IN, tmp_path / "old.npz"))
    (tmp_path / "mine.npz").write_text("mine")
    with pytest.raises(faultbed.InputError, match="is no forecaster"):
        forecaster.save(tmp_path / "mine.npz")
    assert set(contents(tmp_path)) == {"old.npz", "mine.npz"}
    assert (tmp_path / "mine.npz").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["run"],
        ["graph"],
        ["generate"],
        ["fit", HOME / "sys1.csv"],
        ["paths", HOME / "lic.csv"],
        ["simulate", HOME / "operation.toml"],
        ["plan", HOME / "plan.toml"],
        ["study", HOME / "study.toml"],
        ["export", STORED / "run", "--format", "sfrat"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_command_refuses_a_users_summary(tmp_path, arguments):
    summary = json.dumps({"format": 1, "files": ["thesis.tex"]})
    write_files(tmp_path, {"summary.json": summary, "thesis.tex": "mine", "report.html": "mine"})
    before = contents(tmp_path)
    done = command(*arguments, "--out", tmp_path, "--overwrite", status=2)
    assert "summary.json is in the way" in done.stderr
    assert contents(tmp_path) == before


def test_saving_keeps_the_seal_out_of_a_result(tmp_path):
    faultbed.save(faultbed.TabularResult("mine", {"files": ["thesis.tex"], "n": 1}, {}), tmp_path)
    assert faultbed.load(tmp_path).summary == {"n": 1}
    assert json.loads((tmp_path / "summary.json").read_text())["files"] == []

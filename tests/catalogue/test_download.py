"""Fetching a source, with a folder of our own in place of the package index."""

import hashlib
import os
import zipfile

import pytest

import faultbed
from faultbed.catalogue.download import CACHE_VARIABLE, lay_out
from faultbed.catalogue.entries import entry_of
from faultbed.support.progress import SILENT
from tests import helpers

pytestmark = pytest.mark.slow
WHEEL = "toy-1-py3-none-any.whl"


@pytest.fixture
def index(tmp_path, monkeypatch):
    (tmp_path / "index").mkdir()
    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path / "index"))
    return tmp_path / "index"


def publish(index, code):
    """Write a wheel, and return an entry that pins it."""
    with zipfile.ZipFile(index / WHEEL, "w") as wheel:
        wheel.writestr("toy/lib.py", code)
        wheel.writestr("toy/unused.py", "")
        wheel.writestr("toy-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: toy\nVersion: 1\n")
        wheel.writestr("toy-1.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any\n")
    pinned = {"requirement": "toy==1", "archive": WHEEL, "seeded": ["toy/lib.py"], "others": []}
    pinned["sha256"] = hashlib.sha256((index / WHEEL).read_bytes()).hexdigest()
    entry = entry_of("tomli")
    return entry.model_copy(update={"source": entry.source.model_copy(update=pinned)})


def test_a_source_is_downloaded_once_and_again_if_its_copy_is_damaged(index, tmp_path):
    entry = publish(index, "x = 1")
    lay_out(entry, tmp_path / "first", SILENT)
    (tmp_path / "cache" / WHEEL).write_text("damaged")
    lay_out(entry, tmp_path / "second", SILENT)
    (index / WHEEL).unlink()
    lay_out(entry, tmp_path / "third", SILENT)
    files = {path.name for path in (tmp_path / "third").rglob("*.py")}
    assert files == {"usage.py", "lib.py", "__init__.py"}
    assert (tmp_path / "third" / "toy" / "lib.py").read_text() == "x = 1"


def test_a_source_with_another_checksum_is_refused(index, tmp_path):
    entry = publish(index, "x = 1")
    publish(index, "x = 2")
    with pytest.raises(faultbed.FaultbedError, match="DO NOT MATCH THE HASHES"):
        lay_out(entry, tmp_path / "source", SILENT)
    assert not (tmp_path / "cache" / WHEEL).exists()


def test_with_no_index_the_message_gives_the_ways_out(index, tmp_path):
    keys = "--set=subject.catalogue=tomli", "--set=subject.live=true", f"--out={tmp_path}/out"
    said = helpers.faultbed("matrix", *keys, status=1).stderr
    assert "the source of tomli could not be downloaded" in said
    assert f"put tomli-2.2.1-py3-none-any.whl into {tmp_path / 'cache'}" in said
    assert "needs no download" in said

"""Fetches a program's source from the package index, and lays it out beside our driver."""

import hashlib
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import platformdirs

from faultbed.catalogue.entries import CatalogueEntry, PinnedSource
from faultbed.support.disk import make_folder, replace_file
from faultbed.support.errors import FaultbedError
from faultbed.support.progress import Progress

CACHE_VARIABLE = "FAULTBED_CACHE"
# With no network, pip would otherwise try for minutes.
PATIENCE = ("--retries", "1", "--timeout", "20")


def lay_out(entry: CatalogueEntry, into: Path, progress: Progress) -> None:
    """Fill a folder with the files that the program needs, and with its driver."""
    source, archive = entry.source, fetch(entry, progress)
    with tempfile.TemporaryDirectory() as unpacked:
        _unpack(archive, Path(unpacked))
        root = Path(unpacked, source.folder)
        for pattern in (*source.seeded, *source.others):
            for path in root.glob(pattern):
                copy = into / path.relative_to(root)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
    # A folder with no such file would lose to an installed package of the same name.
    for package in {path.parent for path in into.glob("*/*.py")}:
        (package / "__init__.py").touch()
    for path in entry.driver_files:
        shutil.copyfile(path, into / path.name)


def fetch(entry: CatalogueEntry, progress: Progress) -> Path:
    """Return the program's archive, which is downloaded unless the cache has a sound copy."""
    cache = os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("faultbed")
    source, path = entry.source, Path(cache, entry.source.archive)
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == source.sha256:
        return path
    progress.stage(f"Downloading {source.archive}")
    with tempfile.TemporaryDirectory() as folder:
        if problem := _download(source, Path(folder)):
            raise FaultbedError(
                f"subject.live: the source of {entry.name} could not be downloaded from the "
                f"package index. Check the network, or put {source.archive} into {cache}. Without "
                f"live = true, the shipped matrix is used, which needs no download.\n{problem}"
            )
        make_folder(path.parent)
        replace_file(path, Path(folder, source.archive).read_bytes())
    return path


def _download(source: PinnedSource, folder: Path) -> str | None:
    """Return what went wrong, if anything. pip checks the hash before it runs any of the code."""
    listed = folder / "requirements.txt"
    listed.write_text(f"{source.requirement} --hash=sha256:{source.sha256}\n")
    form = ["--no-binary", source.requirement.partition("==")[0]]
    if source.archive.endswith(".whl"):
        form = ["--only-binary", ":all:", "--platform", "any"]
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-input", "--no-deps", *PATIENCE]
    done = subprocess.run(
        [*pip, *form, "--requirement", listed], cwd=folder, capture_output=True, text=True
    )
    if not done.returncode:
        return None
    errors = done.stderr[max(done.stderr.lower().find("error:"), 0) :]
    return f"pip said: {errors.strip()}"


def _unpack(archive: Path, into: Path) -> None:
    if archive.suffix == ".whl":
        with zipfile.ZipFile(archive) as wheel:
            wheel.extractall(into)
        return
    with tarfile.open(archive) as sources:
        # Python has had this filter only since 3.11.4, and the archive's checksum is known.
        sources.extraction_filter = getattr(tarfile, "data_filter", None)
        sources.extractall(into)

"""The job behind `faultbed verify`."""

import tempfile
from pathlib import Path

from faultbed.analysis.models.files import ModelFiles
from faultbed.errors import InputError
from faultbed.progress import SILENT, Progress
from faultbed.study.dataset import file_checksum, read_manifest
from faultbed.study.design import Design
from faultbed.study.studies import Page, Study
from faultbed.version import __version__


def verify(
    source: str | Path,
    *,
    workers: int | None = None,
    progress: Progress = SILENT,
    into: Path | None = None,
    page: Page | None = None,
) -> dict[str, str]:
    """Make a data set again from its manifest, and say of each file whether it is "ok".

    Files beside the manifest must match their checksums, and so must the new CSV tables. Parquet's
    bytes change with the library, so the new ones are not compared.
    """
    folder = Path(source) if Path(source).is_dir() else Path(source).parent
    manifest = read_manifest(Path(source))
    if manifest["version"] != __version__:
        progress.note(
            f"The data set was made by faultbed {manifest['version']}, and this is {__version__}."
        )
    study = Study(Design(manifest["spec"]), ModelFiles(sources=manifest["model_files"]))
    if missing := set(manifest["models"]) - set(study.definition["models"]):
        raise InputError(
            f"The model {min(missing)} was passed in from Python, so the manifest lacks it."
        )
    with tempfile.TemporaryDirectory(prefix="faultbed-") as scratch:
        study.run(
            out := into or Path(scratch), page if into else None, workers=workers, progress=progress
        )
        fresh = read_manifest(out)["sha256"]
    any_stored = any((folder / Path(name).name).exists() for name in manifest["sha256"])

    def verdict(name: str, expected: str) -> str:
        if any_stored and not (path := folder / Path(name).name).exists():
            return "missing"
        if any_stored and file_checksum(path) != expected:
            return "changed since it was written"
        return (
            "comes out differently now"
            if name.endswith(".csv") and fresh.get(name) != expected
            else "ok"
        )

    return {name: verdict(name, expected) for name, expected in manifest["sha256"].items()}

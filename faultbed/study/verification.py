"""The job behind `faultbed verify`."""

import csv
import hashlib
import io
import itertools
import tempfile
from pathlib import Path

from faultbed.analysis.models.files import ModelFiles
from faultbed.errors import InputError
from faultbed.progress import Progress
from faultbed.study.dataset import Page, file_checksum
from faultbed.study.design import Design
from faultbed.study.manifest import read_manifest
from faultbed.study.schema import BOUND
from faultbed.study.studies import Study
from faultbed.version import __version__


def verify(
    source: str | Path, out: str | Path | None, page: Page, workers: int | None, progress: Progress
) -> dict[str, str]:
    """Make a data set again from its manifest, and say of each file whether it is "ok".

    Files beside the manifest must match their checksums, and so must the new CSV tables. Parquet's
    bytes change with the library, so the new ones are not compared.
    """
    folder = Path(source) if Path(source).is_dir() else Path(source).parent
    manifest = read_manifest(Path(source))
    if manifest.version != __version__:
        progress.note(
            f"The data set was made by faultbed {manifest.version}, and this is {__version__}."
        )
    files = ModelFiles(sources=manifest.model_files)
    study = Study(Design(manifest.spec), files, workers=workers, progress=progress)
    if missing := set(manifest.models) - set(study.models):
        raise InputError(
            f"The model {min(missing)} was passed in from Python, so the manifest lacks it."
        )
    if manifest.subjects != study.definition.subjects:
        raise InputError(
            f"{source}: the program, its faults or its tests have changed since the data set was "
            "made. Restore them in order to verify it."
        )
    with tempfile.TemporaryDirectory(prefix="faultbed-") as scratch:
        study.run(Path(out or scratch), page if out else None)
        fresh = {
            name: _checksums(Path(out or scratch, name), checksum, manifest.sha256.get(name))
            for name, checksum in read_manifest(Path(out or scratch)).sha256.items()
        }
    any_stored = any((folder / Path(name).name).exists() for name in manifest.sha256)

    def verdict(name: str, expected: str) -> str:
        if any_stored and not (path := folder / Path(name).name).exists():
            return "missing"
        if any_stored and file_checksum(path) != expected:
            return "changed since it was written"
        if name.endswith(".csv") and expected not in fresh.get(name, ()):
            return "comes out differently now"
        return "ok"

    return {name: verdict(name, expected) for name, expected in manifest.sha256.items()}


def _checksums(path: Path, checksum: str, expected: str | None) -> list[str]:
    """A table's own and, if that differs, the one without upper bounds, as some data sets are."""
    if checksum == expected or path.suffix != ".csv":
        return [checksum]
    with path.open(encoding="utf-8", newline="") as file:
        rows, without_bounds = csv.reader(file), io.StringIO()
        header = next(rows)
        kept = [place for place, name in enumerate(header) if not name.endswith(BOUND)]
        writer = csv.writer(without_bounds, lineterminator="\n")
        writer.writerows([row[place] for place in kept] for row in itertools.chain([header], rows))
    return [checksum, hashlib.sha256(without_bounds.getvalue().encode()).hexdigest()]

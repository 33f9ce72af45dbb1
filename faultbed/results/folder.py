"""Writes result folders whole or not at all, and never over a file that is not faultbed's."""

import hashlib
import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from faultbed.results.ownership import (
    PAGE,
    TIMING,
    file_checksum,
    is_our_database,
    is_our_summary,
    is_sealed,
    own_files,
    sealed,
    sealed_summary,
)
from faultbed.results.transaction import (
    SUMMARY,
    WORK,
    Files,
    check_subfolder,
    check_writable,
    is_inside,
    replace_files,
    sole_writer,
    subfolders,
)
from faultbed.support.disk import JOURNAL
from faultbed.support.errors import InputError
from faultbed.support.text import read_bytes, read_text, to_json
from faultbed.support.version import __version__

FORMAT = 1
MOVE_IT = "Move it, or choose another folder."


def check_destination(
    folder: Path, kind: str, overwrite: bool, names: Collection[str] = (PAGE,)
) -> None:
    """Refuse a folder that cannot take those files, before any time is spent on making them."""
    check_writable(folder)
    if folder.exists():
        with sole_writer(folder):
            _replaceable(folder, kind, overwrite, names)


def write_folder(
    folder: Path,
    kind: str,
    summary: Mapping[str, Any],
    files: Files,
    *,
    overwrite: bool = False,
) -> None:
    """Write a result. Overwriting replaces the earlier one's files and leaves any others alone."""
    header = {"format": FORMAT, "kind": kind, "version": __version__, "files": sorted(files)}
    with sole_writer(folder):
        earlier = _replaceable(folder, kind, overwrite, files)
        # The header comes first, and no key of the summary can change it.
        whole = header | dict(summary) | header
        replace_files(folder, earlier, {**files, SUMMARY: _summary_text(whole, files)})


def add_to_folder(folder: Path, summary: Mapping[str, Any], files: Files) -> None:
    """Add files to a result, or replace some of its own. `summary` is the whole of the new one."""
    with sole_writer(folder):
        earlier = _replaceable(folder, summary["kind"], True, files)
        kept = {name: folder / name for name in sorted(earlier - {SUMMARY})}
        whole = {**summary, "files": sorted({*summary["files"], *files})}
        contents = {**files, SUMMARY: _summary_text(whole, {**kept, **files})}
        replace_files(folder, earlier & set(contents), contents)


def write_report(folder: Path, page: str) -> None:
    """Write a stored result's report again."""
    path = folder / PAGE
    with sole_writer(folder):
        is_there = os.path.lexists(path)
        if is_there and not is_sealed(path):
            summary = read_summary(folder)
            if not (is_our_summary(summary) and PAGE in own_files(folder, summary)):
                raise _not_ours(path, "Move it, and try again.")
        replace_files(folder, [PAGE] if is_there else [], {PAGE: page})


def write_figures(folder: Path, figures: Mapping[str, bytes]) -> None:
    """Write figures by their files' names, in place of any that faultbed wrote before."""
    with sole_writer(folder):
        earlier = [name for name in figures if os.path.lexists(folder / name)]
        for name in earlier:
            path = folder / name
            # Version 0.1.0 sealed no figures. One of its own is known only by being the same.
            is_same = path.is_file() and not path.is_symlink() and read_bytes(path) == figures[name]
            if not (is_same or is_sealed(path)):
                raise _not_ours(path, "Move it, and try again.")
        files = {name: sealed(content, Path(name).suffix) for name, content in figures.items()}
        replace_files(folder, earlier, files)


def read_summary(folder: Path, name: str = SUMMARY) -> dict[str, Any]:
    path = folder / name
    if (folder / WORK).exists() and not os.path.lexists(folder / SUMMARY):
        with sole_writer(folder):
            pass  # On a drive with no links, a killed writer leaves a move to be finished.
    if not path.is_file():
        raise InputError(f"{folder} holds no faultbed results: it has no {name}.")
    try:
        summary: dict[str, Any] = json.loads(read_text(path))
        newer = summary["format"] > FORMAT
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged, or was not written by faultbed.") from None
    if newer:
        raise InputError(
            f"{path} has format {summary['format']}, and this faultbed reads up to {FORMAT}. "
            "Upgrade faultbed."
        )
    return summary


def _replaceable(folder: Path, kind: str, overwrite: bool, names: Collection[str]) -> set[str]:
    """Return the earlier result's own files, or refuse a folder that cannot take the new ones.

    A command's input is often another's result, or a file of the user's beside the output. So
    `overwrite` replaces an earlier result of the same kind, and nothing else.
    """
    earlier = _earlier_summary(folder)
    kinds = {earlier.get("kind", kind), "study" if is_our_database(folder / JOURNAL) else kind}
    if others := kinds - {kind}:
        raise InputError(
            f"{folder} holds the results of `{min(others)}`, which `{kind}` does not replace.\n"
            "Choose another folder."
        )
    if earlier and not overwrite:
        raise InputError(
            f"{folder} already holds results ({SUMMARY}).\n"
            "Choose another folder, or pass --overwrite to replace them."
        )
    for inner in subfolders(names):
        check_subfolder(folder / inner)
    own = own_files(folder, earlier) if earlier else set()
    for name in names:
        path = folder / name
        if not is_inside(folder, name):
            raise InputError(f"{name} is not the name of a file inside {folder}.")
        if name in own or not os.path.lexists(path) or is_our_database(path):
            continue
        if name in earlier.get("files", ()):
            raise _not_ours(path, MOVE_IT)
        raise InputError(f"{path} is in the way, and is not part of an earlier result.\n{MOVE_IT}")
    return own


def _earlier_summary(folder: Path) -> dict[str, Any]:
    """Return the folder's summary, which is empty if it has none. Refuse one that is not ours."""
    path = folder / SUMMARY
    if not os.path.lexists(path):
        return {}
    try:
        summary = read_summary(folder)
    except InputError:
        summary = {}
    if path.is_symlink() or not is_our_summary(summary):
        raise _not_ours(path, "Choose another folder, or move it and any results beside it.")
    return summary


def _not_ours(path: Path, way_out: str) -> InputError:
    return InputError(
        f"{path} is in the way. Either faultbed did not write it, or it may have been changed "
        f"since, so it is not replaced.\n{way_out}"
    )


def _summary_text(summary: Mapping[str, Any], files: Files) -> str:
    """Add the checksums that a summary lacks, and its seal."""
    sums = dict(summary.get("sha256", {}))
    for name, content in files.items():
        if name in sums or name in (PAGE, TIMING):
            continue
        if isinstance(content, Path):
            sums[name] = file_checksum(content)
        else:
            data = content.encode() if isinstance(content, str) else content
            sums[name] = hashlib.sha256(data).hexdigest()
    return to_json(sealed_summary({**summary, "sha256": sums}))

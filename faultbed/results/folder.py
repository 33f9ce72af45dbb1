"""Result folders: written whole or not at all, and never over other results unasked."""

import contextlib
import json
import os
import signal
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from faultbed.disk import UNFINISHED, make_folder, staging, sync, write_synced
from faultbed.errors import FaultbedError, InputError
from faultbed.text import read_text, to_json
from faultbed.version import __version__

FORMAT = 1
SUMMARY = "summary.json"
PAGE = "report.html"
JOURNAL = "progress.sqlite"

Files = Mapping[str, str | bytes | Path]
"""Their contents by name, or scratch files that are to be moved. A name may have a folder."""


def check_destination(
    folder: Path, kind: str, overwrite: bool, names: Collection[str] = (PAGE,)
) -> None:
    """Refuse a folder that cannot take those files, before any time is spent on making them.

    A command's input is often another's result, or a file of the user's beside the output. So
    `overwrite` replaces an earlier result of the same kind, and nothing else.
    """
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Give --out the name of a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is read-only. Give --out a folder that you can write to.")
    earlier = _earlier_summary(folder)
    studying = (folder / JOURNAL).exists()
    if (other := "study" if studying else earlier.get("kind", kind)) != kind:
        raise InputError(
            f"{folder} holds the results of `{other}`, which `{kind}` does not replace.\n"
            "Choose another folder."
        )
    for inner in _subfolders(names):
        if os.path.lexists(path := folder / inner) and (path.is_symlink() or not path.is_dir()):
            raise InputError(f"{path} is in the way. Move it, or choose another folder.")
    clashes = [name for name in (SUMMARY, *names) if os.path.lexists(folder / name)]
    # Without a sound summary, there is no telling which files a damaged or half-moved result has.
    untold = not earlier and (SUMMARY in clashes or any(folder.glob(f"{UNFINISHED}*")))
    strangers = [name for name in clashes if name not in (SUMMARY, *earlier.get("files", ()))]
    if strangers and not (untold or studying):
        raise InputError(
            f"{folder / strangers[0]} is in the way, and is not part of an earlier result.\n"
            "Move it, or choose another folder."
        )
    if clashes and not overwrite:
        raise InputError(
            f"{folder} already holds results ({clashes[0]}).\n"
            "Choose another folder, or pass --overwrite to replace them."
        )


def write_folder(
    folder: Path,
    kind: str,
    summary: Mapping[str, object],
    files: Files,
    *,
    overwrite: bool = False,
) -> None:
    """Overwriting replaces the earlier result's files and leaves any others alone."""
    check_destination(folder, kind, overwrite, files)
    header = {"format": FORMAT, "kind": kind, "version": __version__, "files": sorted(files)}
    contents = {**files, SUMMARY: to_json(header | dict(summary))}
    created = not folder.exists()
    try:
        make_folder(folder)
        with staging(folder) as scratch:
            for name, content in contents.items():
                write_synced(scratch / name, content)
            with _uninterrupted():
                # The summary leaves first and arrives last, so it vouches only for a whole result.
                _remove(folder, [SUMMARY, *_earlier_files(folder)])
                for names in (files, [SUMMARY]):
                    sync(folder)
                    _move(names, scratch, folder)
                sync(folder)
    except OSError as error:
        raise FaultbedError(f"{folder}: the results cannot be written: {error.strerror}.") from None
    finally:
        if created:
            with contextlib.suppress(OSError):
                folder.rmdir()  # Succeeds only if nothing arrived.


def add_to_folder(folder: Path, summary: Mapping[str, Any], files: Files) -> None:
    """Add files to a result, or replace some of its own. `summary` is the whole of the new one."""
    check_destination(folder, summary["kind"], True, [name for name in files if name != PAGE])
    listed = sorted({*summary["files"], *files})
    with staging(folder) as scratch:
        for name, content in {**files, SUMMARY: to_json({**summary, "files": listed})}.items():
            write_synced(scratch / name, content)
        with _uninterrupted():
            _move([*files, SUMMARY], scratch, folder)
            sync(folder)


def read_summary(folder: Path, name: str = SUMMARY) -> dict[str, Any]:
    path = folder / name
    if not path.is_file():
        raise InputError(f"{folder} holds no faultbed results: it has no {name}.")
    try:
        summary: dict[str, Any] = json.loads(read_text(path))
        newer = summary["format"] > FORMAT
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or was not written by faultbed.") from None
    if newer:
        raise InputError(
            f"{path} has format {summary['format']}, and this faultbed reads up to {FORMAT}. "
            "Upgrade faultbed."
        )
    return summary


def _earlier_summary(folder: Path) -> dict[str, Any]:
    try:
        return read_summary(folder)
    except InputError:
        return {}


def _earlier_files(folder: Path) -> list[str]:
    """A summary may have been edited, so only what is really inside the folder counts."""
    listed, root = _earlier_summary(folder).get("files", []), folder.resolve()
    paths = {name: root / name for name in listed if isinstance(name, str) and "\0" not in name}
    return [
        name
        for name, path in paths.items()
        if ".." not in path.parts
        and path.parent.resolve().is_relative_to(root)
        and os.path.lexists(path)
    ]


def _subfolders(names: Iterable[str]) -> list[Path]:
    """Each comes before the one that holds it."""
    return sorted({above for name in names for above in Path(name).parents[:-1]}, reverse=True)


def _remove(folder: Path, names: Collection[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
    for inner in _subfolders(names):
        with contextlib.suppress(OSError):
            (folder / inner).rmdir()  # Succeeds only if the user keeps nothing there.


def _move(names: Collection[str], scratch: Path, folder: Path) -> None:
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).replace(folder / name)
    for inner in _subfolders(names):
        sync(folder / inner)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM until the block is over."""
    caught: list[int] = []
    handlers = {}
    with contextlib.suppress(ValueError):  # Only the main thread has signals to put off.
        for number in (signal.SIGINT, signal.SIGTERM):
            handlers[number] = signal.signal(number, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])

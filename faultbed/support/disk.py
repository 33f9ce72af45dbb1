"""Writes files and opens databases so that they survive a power cut."""

import contextlib
import errno
import glob
import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from faultbed.support.errors import FaultbedError, InputError
from faultbed.support.progress import Progress

if TYPE_CHECKING:
    import sqlite3

# The errors by which a file system says that it has no way to sync this kind of file.
CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP)
# How long to wait while another process writes to the same database.
BUSY_SECONDS = 60
# The databases in which a job saves its runs, and a study its campaigns.
RUN_CACHE, JOURNAL = "runs.sqlite", "progress.sqlite"
# SQLite deletes any files with these endings beside a new database.
SQLITE_COMPANIONS = ("-journal", "-shm", "-wal")
DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT)


def sync(path: Path) -> None:
    """Wait until a file's content, or the names in a folder, are on the disk."""
    is_folder = path.is_dir()
    if is_folder and not (os.name == "posix" and os.access(path, os.R_OK)):
        return  # It cannot be opened.
    descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Create a folder and any parents, and sync them. A file is lost if its folder is."""
    missing = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        sync(path.parent)


def write_synced(path: Path, content: str | bytes | Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, Path):
        content.replace(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    sync(path)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors into a message that names the place and the cause."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        way_out = " The disk is full. Make room on it." if error.errno in DISK_IS_FULL else ""
        raise FaultbedError(f"{path} cannot be written: {cause}.{way_out}") from None


def create_file(path: Path, content: bytes) -> None:
    """Write a new file. It fails if the name is taken, and leaves no part of a file behind."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
        try:
            write_synced(path, content)
        except OSError:
            path.unlink()
            raise


def replace_file(path: Path, content: str | bytes) -> None:
    """Write one file, which at every moment is either the old one or the new one."""
    prefix = f".{path.name}.faultbed-unfinished-"
    scratch = path.with_name(prefix + secrets.token_hex(4))
    with writing(path):
        try:
            scratch.touch(exist_ok=False)
            write_synced(scratch, content)
            scratch.replace(path)
            sync(path.parent)
        finally:
            # This also clears what a killed writer of the same file left.
            for leftover in path.parent.glob(glob.escape(prefix) + "*"):
                leftover.unlink(missing_ok=True)


def connect(path: Path, progress: Progress) -> "sqlite3.Connection":
    """Open a database that any thread may use, even on a file system with no locks."""
    import sqlite3

    for companion in (path.with_name(path.name + ending) for ending in SQLITE_COMPANIONS):
        if companion.exists() and not path.exists():
            raise InputError(f"{companion} is in the way. Move it, or choose another folder.")
    with writing(path):
        make_folder(path.parent)
        has_locks = _has_locks(path.parent)
    address = path.absolute().as_uri()
    if not has_locks:
        progress.note(no_locks(path.parent))
        address += "?nolock=1"
    return sqlite3.connect(address, uri=True, check_same_thread=False, timeout=BUSY_SECONDS)


def no_locks(folder: Path) -> str:
    return f"{folder} does not support file locks. Take care that no other faultbed writes there."


def _has_locks(folder: Path) -> bool:
    import fcntl  # Windows lacks it, and can still fit models.

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True

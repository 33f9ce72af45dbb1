"""Replaces several files of a folder in one step, with one writer at a time.

No system call renames several files at once, and the folder itself cannot be swapped, since the
user may keep files in it or be working in it. So each name first becomes a symbolic link through
`WORK/current`, which leads to the old files. One rename points `current` at the new files. Each
link is then replaced by the file that it leads to. Wherever the process is killed, every name
shows the same side, and the next writer has only that last part left to do.
"""

import contextlib
import os
import shutil
import tempfile
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

from faultbed.support.disk import make_folder, no_locks, sync, write_synced, writing
from faultbed.support.errors import InputError
from faultbed.support.progress import SILENT, Progress

SUMMARY = "summary.json"
WORK = ".faultbed-unfinished"
OLD, NEW, CURRENT, SPARE_LINK = "old", "new", "current", "link"

Files = Mapping[str, str | bytes | Path]
"""The contents of files by their names, or scratch files to move. A name may have a folder."""

_writing_threads: dict[Path, int] = {}
_lock_descriptors: set[int] = set()


@contextlib.contextmanager
def sole_writer(folder: Path, progress: Progress = SILENT) -> Iterator[None]:
    """Keep other processes and threads from writing to a folder, and clear what a killed one left.

    The thread that holds the folder may enter again. A folder that is made here is removed again
    if nothing was written to it.
    """
    check_writable(folder)
    key, thread = folder.resolve(), threading.get_ident()
    if _writing_threads.get(key) == thread:
        yield
        return
    if _writing_threads.setdefault(key, thread) != thread:
        raise _busy(folder)
    with contextlib.ExitStack() as stack:
        stack.callback(_writing_threads.pop, key)
        is_new = not folder.exists()
        with writing(folder):
            make_folder(folder)
            _lock(folder, progress, stack)
        if is_new:
            stack.callback(_remove_if_empty, folder)
        _recover(folder)
        stack.callback(_recover, folder)
        yield


def check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Give --out the name of a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is read-only. Give --out a folder that you can write to.")
    check_subfolder(folder / WORK)


def check_subfolder(path: Path) -> None:
    if path.is_symlink() or (path.exists() and not path.is_dir()):
        raise InputError(f"{path} is in the way. Move it, or choose another folder.")


def scratch_folder(folder: Path) -> Path:
    """Make a place for the sole writer's unfinished files. It lasts until `replace_files` ends."""
    (folder / WORK).mkdir(exist_ok=True)
    return Path(tempfile.mkdtemp(dir=folder / WORK))


def replace_files(folder: Path, old: Collection[str], new: Files) -> None:
    """Take the `old` files out of a folder and put the `new` ones in. Only its sole writer may."""
    work = folder / WORK
    try:
        with writing(folder):
            for name, content in new.items():
                write_synced(work / NEW / name, content)
            _sync_folders(work, [f"{NEW}/{name}" for name in new])
            try:
                _link_old_files(folder, old)
            except OSError:
                _switch_without_links(folder, old)
            else:
                _switch_with_links(folder, old, new)
            sync(work)
    finally:
        _recover(folder)


def is_inside(folder: Path, name: str) -> bool:
    """Return whether a name stays inside a folder, and passes through no symbolic link."""
    path = Path(name)
    if "\0" in name or not path.name or path.anchor or ".." in path.parts:
        return False
    return not any((folder / above).is_symlink() for above in path.parents[:-1])


def subfolders(names: Iterable[str]) -> list[Path]:
    """Return the folders in some relative names, each before the one that holds it."""
    return sorted({above for name in names for above in Path(name).parents[:-1]}, reverse=True)


def _link_old_files(folder: Path, old: Collection[str]) -> None:
    work = folder / WORK
    (work / CURRENT).symlink_to(OLD, target_is_directory=True)
    for name in old:
        _with_parent(work / OLD / name).hardlink_to(folder / name)
    _sync_folders(work, [f"{OLD}/{name}" for name in old])


def _switch_with_links(folder: Path, old: Collection[str], new: Collection[str]) -> None:
    spare = folder / WORK / SPARE_LINK
    sync(folder)
    for name in old:
        spare.symlink_to(_link_text(name))
        spare.replace(folder / name)
    for name in new:
        if name not in old:
            # Unlike a rename, this fails if someone has just put a file there.
            _with_parent(folder / name).symlink_to(_link_text(name))
    _sync_folders(folder, [*old, *new])
    spare.symlink_to(NEW, target_is_directory=True)
    spare.replace(folder / WORK / CURRENT)


def _switch_without_links(folder: Path, old: Collection[str]) -> None:
    """Move the old files aside, on a drive such as a memory stick that has no links.

    The summary leaves first and arrives last, so that a part never looks like a whole result.
    """
    work = folder / WORK
    shutil.rmtree(work / OLD, ignore_errors=True)
    (work / CURRENT).unlink(missing_ok=True)
    for name in sorted(old, key=lambda name: name != SUMMARY):
        (folder / name).replace(_with_parent(work / OLD / name))
    _sync_folders(folder, [*old, *(f"{WORK}/{OLD}/{name}" for name in old)])
    (work / CURRENT).touch()


def _recover(folder: Path) -> None:
    """Leave plain files only: the new ones if the switch was made, and otherwise the old ones."""
    work = folder / WORK
    if not work.is_dir():
        return
    with writing(folder):
        current = work / CURRENT
        is_switched = current.readlink().name == NEW if current.is_symlink() else current.exists()
        names = {name for side in (OLD, NEW) for name in _names_in(work / side)}
        names = {name for name in names if is_inside(folder, name)}
        for name in sorted(names, key=lambda name: (name == SUMMARY, name)):
            _recover_file(folder, name, NEW if is_switched else OLD)
        for inner in subfolders(names):
            _remove_if_empty(folder / inner)
        _sync_folders(folder, names)
        # These go first. If `current` went before them, the next writer would put them back.
        if _names_in(work / OLD):
            shutil.rmtree(work / OLD)
            sync(work)
        shutil.rmtree(work)


def _recover_file(folder: Path, name: str, side: str) -> None:
    path, kept = folder / name, folder / WORK / side / name
    is_our_link = path.is_symlink() and path.readlink() == _link_text(name)
    if os.path.lexists(path) and not is_our_link:
        return
    if is_inside(folder / WORK, f"{side}/{name}") and kept.is_file():
        kept.replace(_with_parent(path))
    elif is_our_link:
        path.unlink()


def _link_text(name: str) -> Path:
    way_up = [".."] * (len(Path(name).parts) - 1)
    return Path(*way_up, WORK, CURRENT, name)


def _names_in(side: Path) -> list[str]:
    paths = [] if side.is_symlink() else side.rglob("*")
    return [path.relative_to(side).as_posix() for path in paths if path.is_file()]


def _with_parent(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _sync_folders(folder: Path, names: Iterable[str]) -> None:
    for inner in (*subfolders(names), Path()):
        if (folder / inner).is_dir():
            sync(folder / inner)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _lock(folder: Path, progress: Progress, stack: contextlib.ExitStack) -> None:
    """Lock a folder until the stack closes. The system ends the lock if its holder is killed."""
    try:
        import fcntl  # Windows lacks it, and can still fit models.

        descriptor = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        _lock_descriptors.add(descriptor)
        stack.callback(_lock_descriptors.discard, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
    except BlockingIOError:
        raise _busy(folder) from None
    except (ImportError, OSError):
        progress.note(no_locks(folder))


def _busy(folder: Path) -> InputError:
    return InputError(
        f"{folder} is being written by another faultbed. Wait for it, or choose another folder."
    )


def _forget_locks() -> None:
    """Give up the parent's locks in a fork, which would otherwise keep them after its death."""
    _writing_threads.clear()
    while _lock_descriptors:
        os.close(_lock_descriptors.pop())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_locks)

"""Puts a folder back as it was, so that no test sees what another has left."""

import filecmp
import os
import shutil
import stat
import time
from typing import NamedTuple

from faultbed.harness.runtime.launching.change_watcher import ChangeWatcher

BYTECODE = "__pycache__"
# Some file systems keep times this roughly. A file younger than this may change and keep its time.
ROUGH_NS = 2 * 10**9


class Stamp(NamedTuple):
    """A file's status, which any change to the file alters. A folder has only the first two."""

    mode: int
    inode: int
    size: int = 0
    modified_ns: int = 0
    changed_ns: int = 0


class FolderRestorer:
    """Compares a folder with a `pristine` copy, which is made now unless it exists."""

    def __init__(self, folder: str, pristine: str, watch: ChangeWatcher) -> None:
        self._folder, self._pristine, self._watch = folder, pristine, watch
        if not os.path.exists(pristine):
            shutil.copytree(folder, pristine, symlinks=True, copy_function=_copy_if_regular)
        self._stamps: dict[str, dict[str, Stamp]] = {}
        self._mode = os.lstat(folder).st_mode
        self._checked_ns = time.time_ns()
        self._note(folder)

    def written(self) -> list[str] | None:
        """Return the files that are new or changed, or None if nothing has changed."""
        if not self._watch.saw_change():
            return None
        differing = self._differences(self._folder)
        files = [path for top in differing for path in _files_at(top)]
        return files if differing else None

    def restore(self) -> None:
        for path in self._differences(self._folder):
            self._put_back(path)
        self._checked_ns = time.time_ns()
        self._watch.saw_change()

    def _note(self, folder: str) -> None:
        self._watch.add(folder)
        self._stamps[folder] = stamps = _stamps_in(folder)
        for name, stamp in stamps.items():
            if stat.S_ISDIR(stamp.mode) and name != BYTECODE:
                self._note(os.path.join(folder, name))

    def _differences(self, folder: str) -> list[str]:
        """Return the topmost paths that are new, changed or gone."""
        if folder == self._folder and not _has_mode(folder, self._mode):
            return [folder]
        before, now, found = self._stamps[folder], _stamps_in(folder), []
        for name in sorted((before.keys() | now.keys()) - {BYTECODE}):
            path, stamp = os.path.join(folder, name), before.get(name)
            if not stamp or stamp != now.get(name) or self._changed_unseen(path, stamp):
                found.append(path)
            elif stat.S_ISDIR(stamp.mode):
                found += self._differences(path)
        # Python's bytecode stays, since it is slow to make again, unless its source may not.
        if BYTECODE in now and self._has_stale_bytecode(folder, found):
            found.append(os.path.join(folder, BYTECODE))
        return found

    def _has_stale_bytecode(self, folder: str, differing: list[str]) -> bool:
        bytecode = os.path.join(folder, BYTECODE)
        names = os.listdir(bytecode) if os.path.isdir(bytecode) else []
        sources = {name.partition(".")[0] + ".py" for name in names}
        is_changed = any(os.path.join(folder, source) in differing for source in sources)
        return is_changed or not sources <= self._stamps[folder].keys()

    def _changed_unseen(self, path: str, stamp: Stamp) -> bool:
        if not stat.S_ISREG(stamp.mode) or stamp.modified_ns + ROUGH_NS < self._checked_ns:
            return False
        filecmp.clear_cache()
        return not filecmp.cmp(path, self._original(path), shallow=False)

    def _original(self, path: str) -> str:
        return self._pristine + path.removeprefix(self._folder)

    def _put_back(self, path: str) -> None:
        parent, name = os.path.split(path)
        original, mode = self._original(path), os.lstat(parent).st_mode
        os.chmod(parent, mode | stat.S_IRWXU)
        _remove(path)
        if os.path.isdir(original) and not os.path.islink(original):
            shutil.copytree(original, path, symlinks=True)
            if name != BYTECODE:
                self._note(path)
        elif os.path.lexists(original):
            shutil.copy2(original, path, follow_symlinks=False)
        os.chmod(parent, mode)
        stamps = self._stamps.get(parent, {})
        stamps.pop(name, None)
        if os.path.lexists(path):
            stamps[name] = _stamp(os.lstat(path))


def _stamp(about: os.stat_result) -> Stamp:
    if stat.S_ISDIR(about.st_mode):
        return Stamp(about.st_mode, about.st_ino)
    return Stamp(about.st_mode, about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns)


def _stamps_in(folder: str) -> dict[str, Stamp]:
    with os.scandir(folder) as entries:
        return {entry.name: _stamp(entry.stat(follow_symlinks=False)) for entry in entries}


def _has_mode(path: str, mode: int) -> bool:
    return os.path.lexists(path) and os.lstat(path).st_mode == mode


def _files_at(path: str) -> list[str]:
    if os.path.islink(path) or os.path.basename(path) == BYTECODE:
        return []
    if os.path.isfile(path):
        return [path]
    return [os.path.join(parent, name) for parent, _, names in os.walk(path) for name in names]


def _copy_if_regular(source: str, copy: str) -> None:
    """Copy a file, but not a socket or a named pipe that a build has left."""
    if os.path.isfile(source):
        shutil.copy2(source, copy)


def _remove(path: str) -> None:
    """Delete a path, even if a test has made some of its folders read-only."""
    if os.path.isdir(path) and not os.path.islink(path):
        os.chmod(path, stat.S_IRWXU)
        for name in os.listdir(path):
            _remove(os.path.join(path, name))
        os.rmdir(path)
    elif os.path.lexists(path):
        os.unlink(path)

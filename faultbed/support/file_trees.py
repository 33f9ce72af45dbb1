"""Lists, hashes and copies a user's source tree. The originals are only ever read."""

import hashlib
import os
import shutil
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from faultbed.support.disk import JOURNAL, RUN_CACHE
from faultbed.support.errors import InputError
from faultbed.support.text import read_bytes

SKIPPED = {".git", ".hg", ".svn", ".venv", "__pycache__"}
MAX_MEGABYTES = 1_000
# The folder of a job or a study that is under way has one of these.
UNDER_WAY = (RUN_CACHE, JOURNAL)
# A folder that CMake or Meson has set up holds the source's full path. A build in a copy of it
# would compile the original, and write there.
SIGNS_OF_A_BUILD = {"CMakeCache.txt", "meson-private"}
CONFIGURED = SIGNS_OF_A_BUILD | {"CMakeFiles"}
# Where one of these stands too, the build was made in the source's own folder.
SIGNS_OF_A_SOURCE = {"CMakeLists.txt", "meson.build"}
# How programs, object files, libraries and Java's classes begin, on Linux and on macOS.
COMPILED = (b"\x7fELF", b"!<arch>\n", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")


class Tree(NamedTuple):
    """A folder, with a hash of its files' names and contents, and one of its modes and links."""

    folder: Path
    digest: str
    layout: str


class Entry(NamedTuple):
    """A file, a folder, or a link that is to point at `link` in a copy."""

    name: str
    path: Path
    link: str | None = None

    @property
    def is_file(self) -> bool:
        return self.link is None and self.path.is_file()


def entries_of(tree: Path) -> list[Entry]:
    """List a tree, each folder before its contents, leaving out version control and results.

    A link that leads out of the tree counts as what it leads to, so that nothing done in a copy
    can write through it.
    """
    try:
        return list(_walk(tree, "", tree.resolve(), ()))
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None


def is_compiled(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(max(map(len, COMPILED))).startswith(COMPILED)


def files_of(tree: Path) -> list[str]:
    """Return the sorted relative names of a tree's regular files."""
    return sorted(entry.name for entry in entries_of(tree) if entry.is_file)


def _walk(folder: Path, prefix: str, root: Path, above: tuple[Path, ...]) -> Iterator[Entry]:
    above = (*above, folder.resolve())
    for path in _worth_copying(folder):
        name = prefix + path.name
        if path.is_symlink() and (link := _link_in_a_copy(path, name, root, above)):
            yield Entry(name, path, link)
        elif path.is_file():
            yield Entry(name, path)
        elif path.is_dir() and not _holds_results(path):
            yield Entry(name, path)
            yield from _walk(path, f"{name}/", root, above)


def _worth_copying(folder: Path) -> list[Path]:
    names = {path.name for path in folder.iterdir()}
    if names & SIGNS_OF_A_BUILD and not names & SIGNS_OF_A_SOURCE:
        return []
    unwanted = SKIPPED | CONFIGURED
    return [folder / name for name in sorted(names - unwanted) if not name.startswith(UNDER_WAY)]


def _holds_results(folder: Path) -> bool:
    finished = (folder / "summary.json").exists() and (folder / "report.html").exists()
    return finished or any((folder / name).exists() for name in UNDER_WAY)


def _link_in_a_copy(path: Path, name: str, root: Path, above: tuple[Path, ...]) -> str | None:
    """Return where a link is to point in a copy, or None if its target is copied instead."""
    text, target = str(path.readlink()), Path(os.path.realpath(path))
    if target.is_relative_to(root) and not SKIPPED & set(target.relative_to(root).parts):
        by_way_of = Path(os.path.normpath(Path(name).parent / text))
        stays_inside = not by_way_of.is_absolute() and by_way_of.parts[:1] != ("..",)
        return text if stays_inside else os.path.relpath(target, (root / name).parent)
    loops = any(folder.is_relative_to(target) for folder in above)
    return None if (target.is_file() or target.is_dir()) and not loops else text


def snapshot(source: Path, extras: Iterable[Path], into: Path) -> Tree:
    """Copy the source into a folder, together with some extra files and folders."""
    entries = entries_of(source) if source.is_dir() else [Entry(source.name, source)]
    for extra in extras:
        entries.append(Entry(extra.name, extra))
        inner = entries_of(extra) if extra.is_dir() else []
        entries += [entry._replace(name=f"{extra.name}/{entry.name}") for entry in inner]
    entries = list({entry.name: entry for entry in entries}.values())
    size = sum(entry.path.stat().st_size for entry in entries if entry.is_file) / 2**20
    if size > MAX_MEGABYTES:
        raise InputError(
            f"{source} holds {size:,.0f} MB, past the limit of {MAX_MEGABYTES:,}. Each variant "
            "needs a copy."
        )
    # A source that is read-only as a whole is being kept safe, and must still build in a copy.
    unlocked = 0 if source.stat().st_mode & stat.S_IWUSR else stat.S_IWUSR
    for entry in entries:
        if entry.link is not None:
            (into / entry.name).symlink_to(entry.link)
        elif entry.is_file:
            shutil.copy2(entry.path, into / entry.name)
        else:
            (into / entry.name).mkdir()
    layout = []
    for entry in reversed(entries):
        if entry.link is None:
            (into / entry.name).chmod(entry.path.stat().st_mode | unlocked)
        if entry.link is not None or entry.is_file:
            layout.append((entry.name, entry.link or entry.path.stat().st_mode))
    return Tree(into, _digest(entries), hashlib.sha256(repr(layout).encode()).hexdigest())


def _digest(entries: list[Entry]) -> str:
    digest = hashlib.sha256()
    for name, path, _ in sorted(entries):
        if path.is_file():
            digest.update(os.fsencode(name) + b"\0" + hashlib.sha256(read_bytes(path)).digest())
    return digest.hexdigest()


def copy_tree(tree: Path, into: Path) -> Path:
    """Copy a scratch tree with its links, modes and times."""
    shutil.copytree(tree, into, symlinks=True, dirs_exist_ok=True)
    return into

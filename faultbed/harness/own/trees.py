"""Scratch copies of a user's source. The originals are only ever read."""

import hashlib
import os
import shutil
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from faultbed.errors import InputError

SKIPPED = {".git", ".hg", ".svn", ".venv", "__pycache__"}
MAX_MEGABYTES = 1_000
RUN_CACHE = "runs.sqlite"
# The folder of a job or a study that is under way has one of these.
UNDER_WAY = (RUN_CACHE, "progress.sqlite")


class Tree(NamedTuple):
    """A folder, and a hash of the names and contents of its files."""

    folder: Path
    digest: str


def files_of(tree: Path) -> list[str]:
    """Without version control's folders, or faultbed's own results."""
    files = []
    for folder, folders, names in os.walk(tree, followlinks=True):
        finished = {"summary.json", "report.html"} <= set(names)
        if (finished or any(name in names for name in UNDER_WAY)) and Path(folder) != tree:
            folders.clear()
            continue
        folders[:] = [name for name in folders if name not in SKIPPED]
        paths = [Path(folder, name) for name in names if not name.startswith(UNDER_WAY)]
        files += [path.relative_to(tree).as_posix() for path in paths if path.is_file()]
    return sorted(files)


def snapshot(source: Path, extras: Iterable[Path], into: Path) -> Tree:
    """Copy the source, with other files and folders beside its own."""
    copies = {source.name: source}
    if source.is_dir():
        copies = {file: source / file for file in files_of(source)}
    for extra in extras:
        inner = files_of(extra) if extra.is_dir() else [""]
        copies |= {str(Path(extra.name, file)): extra / file for file in inner}
    if (size := sum(path.stat().st_size for path in copies.values()) / 2**20) > MAX_MEGABYTES:
        raise InputError(
            f"{source} holds {size:,.0f} MB, past the limit of {MAX_MEGABYTES:,}. Each variant "
            "needs a copy."
        )
    digest = hashlib.sha256()
    for name, path in sorted(copies.items()):
        (into / name).parent.mkdir(parents=True, exist_ok=True)
        # Links are followed, so that no build can write through one.
        shutil.copy2(path, into / name)
        (into / name).chmod(path.stat().st_mode | stat.S_IWUSR)
        digest.update(os.fsencode(name) + b"\0" + hashlib.sha256(path.read_bytes()).digest())
    return Tree(into, digest.hexdigest())

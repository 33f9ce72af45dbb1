"""A project as plain bytes, which can travel to a worker that shares no files."""

import os
import stat
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from faultbed.harness.builds.project_files import ProjectFiles
from faultbed.support.file_trees import Tree, entries_of
from faultbed.support.text import read_bytes


class File(NamedTuple):
    """A file, folder or link, with the time of its last change, which `make` goes by."""

    content: bytes
    mode: int
    changed_ns: int


@dataclass(frozen=True)
class Archive:
    """A project with the content of its folders `source`, `gold`, `inputs` and perhaps `home`."""

    project: ProjectFiles
    files: dict[str, File]

    @classmethod
    def of(cls, project: ProjectFiles) -> Self:
        files = _read_tree("source", project.source.folder)
        if project.gold_source:
            files |= _read_tree("gold", project.gold_source.folder)
        for given, name in _input_names(project).items():
            files[name] = _read(Path(given))
        return cls(project, files)

    def for_a_cluster(self, home: Tree | None) -> Self:
        """Add a copy of `home` if a command runs there, and drop the local cache."""
        files = self.files | _read_tree("home", home.folder) if home else self.files
        return replace(self, project=replace(self.project, cache=None), files=files)

    def unpack(self, folder: Path) -> ProjectFiles:
        for name, file in self.files.items():
            (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
            if stat.S_ISLNK(file.mode):
                path.symlink_to(os.fsdecode(file.content))
            elif stat.S_ISDIR(file.mode):
                path.mkdir()
            else:
                path.write_bytes(file.content)
        for name, file in reversed(self.files.items()):
            if not stat.S_ISLNK(file.mode):
                (folder / name).chmod(file.mode)
                os.utime(folder / name, ns=(file.changed_ns, file.changed_ns))
        project = self.project
        inputs = {given: str(folder / name) for given, name in _input_names(project).items()}
        tests = [test._replace(stdin=inputs.get(test.stdin, os.devnull)) for test in project.tests]
        source = project.source._replace(folder=folder / "source")
        gold = project.gold_source and project.gold_source._replace(folder=folder / "gold")
        home = folder / "home" if (folder / "home").exists() else project.home
        return replace(project, source=source, gold_source=gold, home=home, tests=tests)


def _input_names(project: ProjectFiles) -> dict[str, str]:
    """Return a name in the archive for each file that a test reads on standard input."""
    given = sorted({test.stdin for test in project.tests} - {os.devnull})
    return {path: f"inputs/{number}" for number, path in enumerate(given)}


def _read_tree(name: str, folder: Path) -> dict[str, File]:
    return {f"{name}/{entry.name}": _read(entry.path, entry.link) for entry in entries_of(folder)}


def _read(path: Path, link: str | None = None) -> File:
    if link is not None:
        return File(os.fsencode(link), stat.S_IFLNK, 0)
    content = b"" if path.is_dir() else read_bytes(path)
    return File(content, path.stat().st_mode, path.stat().st_mtime_ns)

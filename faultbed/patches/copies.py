"""Reads a change from a changed copy of the source, or of one of its files."""

import stat
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from faultbed.patches.change import Change, Step
from faultbed.patches.draft import Draft, creation_step
from faultbed.patches.edits import compare, compare_exactly
from faultbed.patches.line_ends import endings, split_lines, with_ending
from faultbed.support.errors import InputError
from faultbed.support.file_trees import files_of, is_compiled
from faultbed.support.text import read_bytes


@dataclass(frozen=True)
class CopyReader:
    """Compares copies with the source. They may lack the `optional` files, such as built ones."""

    source: Draft
    optional: Collection[str]
    is_built: bool

    def read_file(self, path: Path, number: int, origin: str) -> Change:
        known = sorted(self.source.names())
        same_name = [file for file in known if Path(file).name == path.name]
        same_suffix = [file for file in known if Path(file).suffix == path.suffix]
        names = {self.source.behind_links(name) for name in same_name or same_suffix}
        if len(names) != 1:
            raise InputError(
                f"{path} is not a diff, and it is not clear which source file it is a copy of."
            )
        step = self._step(names.pop(), path, number)
        return Change(number, origin, (step,) if step else ())

    def read_folder(self, folder: Path, number: int, origin: str) -> Change:
        names = [name for name in files_of(folder) if not self._is_build_product(name, folder)]
        # A copy made by following links has their targets twice.
        paths = {self.source.behind_links(name): folder / name for name in names}
        paths |= {name: folder / name for name in names if name in paths}
        by_file = [self._step(name, path, number) for name, path in sorted(paths.items())]
        steps = [step for step in by_file if step]
        repeats_files = len(steps) < len(by_file)
        lacking = sorted(set(files_of(self.source.folder)) - {*paths, *self.optional})
        deletions = [self._deletion(name, number) for name in lacking]
        if not steps:
            steps = self._new_modes(paths)
        return Change(number, origin, tuple(steps), tuple(deletions), repeats_files)

    def _is_build_product(self, name: str, folder: Path) -> bool:
        is_source = self.source.find(name) and name not in self.optional
        return self.is_built and not is_source and is_compiled(folder / name)

    def _step(self, name: str, path: Path, number: int) -> Step | None:
        content, file = read_bytes(path), self.source.find(name)
        lines = split_lines(content)
        if not file:
            return creation_step(name, path.stat().st_mode | stat.S_IWUSR, lines, number)
        if lines == file.texts:
            return None
        if b"\0" in content:
            edits = file.replace_all(lines)
        elif len(endings(lines)) > 1:
            edits = list(compare_exactly(file.texts, lines))
        else:
            # An editor may have converted the whole copy, so its line ends say nothing.
            edits = list(compare(file.texts, [with_ending(line, file.ending) for line in lines]))
        return Step(file.key, name, file.splices(edits, number)) if edits else None

    def _deletion(self, name: str, number: int) -> Step:
        file = self.source.find(name)
        assert file
        return Step(file.key, name, file.splices(file.replace_all([]), number), deletes=True)

    def _new_modes(self, paths: dict[str, Path]) -> list[Step]:
        """Return the changes to executable bits. Copying often loses them, so they count last."""
        steps = []
        for name, path in sorted(paths.items()):
            file, mode = self.source.find(name), path.stat().st_mode
            if file and (file.mode ^ mode) & stat.S_IXUSR:
                steps.append(Step(file.key, name, mode=mode))
        return steps

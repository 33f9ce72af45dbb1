"""Lays out a copy of the source so that a path such as ../data still leads to its file."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self

from faultbed.support.file_trees import copy_tree


class CopyLayout(NamedTuple):
    """The `place` of the copy, and the `links` that lead to the extra files inside it."""

    place: str
    links: dict[str, str]

    @classmethod
    def of(cls, source: Path, extras: Iterable[Path]) -> Self:
        paths = [extra.parent.resolve() / extra.name for extra in extras]
        paths = [path for path in paths if not source.is_relative_to(path.resolve())]
        top = os.path.commonpath([source.parent, *(path.parent for path in paths)])
        links = {os.path.relpath(path, top): path.name for path in paths}
        return cls(os.path.relpath(source, top), links)

    def copy(self, tree: Path, area: Path) -> Path:
        folder = copy_tree(tree, area / self.place)
        for name, extra in sorted(self.links.items()):
            if not os.path.lexists(link := area / name):
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(os.path.relpath(folder / extra, link.parent))
        return folder

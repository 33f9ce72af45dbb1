"""Finds what a table's rows have in common, which tells them from the text around them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

from faultbed.formats.tables.cells import is_value

Cells = Sequence[object]

_RULE = re.compile(r"[-=_*~`+:|#.\u2013\u2014\u2500-\u257f ]*")
_SHORTEST_RULE = 3


class Shape(NamedTuple):
    """The usual number of cells in a row, and the columns that usually hold values."""

    width: int
    valued: tuple[int, ...]

    @classmethod
    def of(cls, rows: Sequence[Cells]) -> Self:
        shapes = [
            cls(len(cells), tuple(place for place, cell in enumerate(cells) if is_value(cell)))
            for cells in rows
        ]
        # In a tie the later rows win, since titles come first.
        widths = Counter(shape.width for shape in reversed(shapes) if shape.valued)
        if not widths:
            return cls(0, ())
        # Lines of prose may be many, but unlike a table's rows they seldom match their neighbours.
        alike = Counter(one.width for one, other in pairwise(shapes) if one.valued and one == other)
        width = max(widths, key=lambda width: (alike[width], widths[width]))
        typical = [shape for shape in reversed(shapes) if shape.valued and shape.width == width]
        columns = Counter(place for shape in typical for place in shape.valued)
        usual = [place for place, values in columns.items() if 2 * values > len(typical)]
        return cls(width, tuple(sorted(usual)) or (columns.most_common(1)[0][0],))

    def values_in(self, cells: Cells) -> int:
        """Return how many of the usual columns hold a value in this row."""
        return sum(place < len(cells) and is_value(cells[place]) for place in self.valued)

    def fits(self, cells: Cells) -> bool:
        return len(cells) == self.width and self.values_in(cells) == len(self.valued)

    def is_prose(self, cells: Cells) -> bool:
        """Return whether the row is a split sentence that happens to hold a number."""
        words = sum(not is_value(cell) for cell in cells if cell != "")
        return len(cells) > self.width + 1 and 2 * words > len(cells)


def is_rule(cells: Cells) -> bool:
    """Return whether the row is a line drawn across the page."""
    if not all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in cells):
        return False
    return max(len(str(cell)) for cell in cells) >= _SHORTEST_RULE

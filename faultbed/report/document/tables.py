"""The tables of a report."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import pandas as pd

from faultbed.report.document.wording import number

MAX_UNFOLDED, TOP_ROWS = 12, 6
T = TypeVar("T")
Column = tuple[str, Callable[[T], object]]
"""A heading, and a function that gives an item's cell."""


@dataclass(frozen=True)
class TableBlock:
    """A table whose first `labels` columns are text and the rest numbers. Row `strong` is bold.

    A page folds a long table away under its `title`, but shows the top of one that `is_ranked`.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    labels: int = 1
    strong: int | None = None
    title: str = "The table"
    is_ranked: bool = False

    @classmethod
    def from_items(
        cls, items: Iterable[T], columns: Sequence[Column[T]], caption: str, **options: Any
    ) -> Self:
        rows = [[cell(item) for _, cell in columns] for item in items]
        return cls([heading for heading, _ in columns], rows, caption, **options)

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, headings: Mapping[str, str], caption: str, **options: Any
    ) -> Self:
        """Make a table of every column. One that is not in `headings` is headed by its name."""
        columns = [
            headings.get(name, name.replace("_", " ").capitalize()) for name in frame.columns
        ]
        return cls(columns, frame.astype(object).to_numpy().tolist(), caption, **options)

    @property
    def top(self) -> Self:
        """The table with only its first few rows."""
        if len(self.rows) <= TOP_ROWS:
            return self
        caption = f"The first {TOP_ROWS} of {len(self.rows):,} rows. {self.caption}"
        return replace(self, rows=self.rows[:TOP_ROWS], caption=caption.strip())

    @property
    def is_long(self) -> bool:
        return len(self.rows) > MAX_UNFOLDED

    @property
    def cells(self) -> list[list[str]]:
        return [[number(cell) for cell in row] for row in self.rows]


def thin_out(items: Sequence[T], most: int) -> Sequence[T]:
    """Return evenly spaced items, which include the last.

    >>> thin_out([1, 2, 3, 4, 5, 6], 3)
    [2, 4, 6]
    """
    step = max(math.ceil(len(items) / most), 1)
    return items[(len(items) - 1) % step :: step]

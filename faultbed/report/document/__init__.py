"""What a report is made of. All text is plain: whoever shows it escapes it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

UNKNOWN = "–"
# Enough to reproduce a fit from its printed parameters.
PARAMETER_DIGITS = 6
MOST_ROWS, MOST_UNFOLDED, TOP_ROWS = 500, 12, 6
T = TypeVar("T")
Column = tuple[str, Callable[[T], object]]
"""A heading, and the way from an item to its cell."""


@dataclass(frozen=True)
class TableBlock:
    """The first `labels` columns are text and the rest numbers. Row `strong` stands out.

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
    def of(
        cls,
        items: Iterable[T],
        columns: Sequence[Column[T]],
        caption: str = "",
        labels: int = 1,
        strong: int | None = None,
    ) -> TableBlock:
        """A row for each item."""
        rows = [[cell(item) for _, cell in columns] for item in items]
        return cls([heading for heading, _ in columns], rows, caption, labels, strong)

    @classmethod
    def of_frame(
        cls, frame: pd.DataFrame, headings: Mapping[str, str], caption: str = "", labels: int = 1
    ) -> TableBlock:
        """Every column. One that is not in `headings` is headed by its own name."""
        columns = [
            headings.get(name, name.replace("_", " ").capitalize()) for name in frame.columns
        ]
        return cls(columns, frame.astype(object).to_numpy().tolist(), caption, labels)

    def titled(self, title: str, *, is_ranked: bool = False) -> TableBlock:
        return replace(self, title=title, is_ranked=is_ranked)

    @property
    def top(self) -> TableBlock:
        """Its first few rows."""
        if len(self.rows) <= TOP_ROWS:
            return self
        caption = f"The first {TOP_ROWS} of {len(self.rows):,} rows. {self.caption}"
        return replace(self, rows=self.rows[:TOP_ROWS], caption=caption.strip())

    @property
    def is_long(self) -> bool:
        return len(self.rows) > MOST_UNFOLDED

    @property
    def cells(self) -> list[list[str]]:
        return [[number(cell) for cell in row] for row in self.rows]


@dataclass(frozen=True)
class Chart:
    """A figure, drawn only if it is shown. `name` is the name of its file."""

    name: str
    caption: str
    draw: Callable[[], Figure]
    sketch: Callable[[], str] | None = None
    """It draws the same in characters, for a terminal."""
    draw_on: Callable[[Axes], None] | None = None
    """It draws the first panel on a user's axes."""
    is_one_panel: bool = False

    @classmethod
    def one_panel(
        cls,
        name: str,
        caption: str,
        draw_on: Callable[[Axes], None],
        sketch: Callable[[], str] | None = None,
    ) -> Chart:
        def draw() -> Figure:
            from faultbed.report.figures.style import alone

            return alone(draw_on)

        return cls(name, caption, draw, sketch, draw_on, is_one_panel=True)


@dataclass(frozen=True)
class Listing:
    text: str


@dataclass(frozen=True)
class Diff:
    """Lines that each start with "-", "+" or a space."""

    lines: Sequence[str]
    caption: str = ""


@dataclass(frozen=True)
class Details:
    """Blocks that stay folded until the reader asks for them."""

    title: str
    blocks: Sequence[Block]


Block = str | TableBlock | Chart | Listing | Diff | Details
Lead = str | TableBlock | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """The `lead` is the conclusion, and is all that the terminal shows.

    Its first block answers the user's question in a few sentences. The page opens with that, the
    warnings and the lead's first chart.
    """

    title: str
    lead: Sequence[Lead]
    sections: Callable[[], Sequence[Section]] = tuple
    """Called only for the page, since some take time."""
    warnings: Sequence[str] = ()

    @property
    def answer(self) -> Lead:
        return self.lead[0]

    @property
    def figure(self) -> Chart | None:
        return next(charts_in(self.lead), None)

    @property
    def particulars(self) -> list[Lead]:
        """The rest of the lead."""
        figure = self.figure
        return [block for block in self.lead[1:] if block is not figure]

    def charts(self) -> Iterator[Chart]:
        yield from charts_in(self.lead)
        yield from charts_in(self.sections())


def charts_in(blocks: Sequence[Block | Section]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Details | Section):
            yield from charts_in(block.blocks)
        elif isinstance(block, Chart):
            yield block


def folded(title: str, frame: pd.DataFrame, file: str) -> Details:
    """The table that is stored in that file, or its first rows."""
    rest = f"The first {MOST_ROWS} rows of {file}." if len(frame) > MOST_ROWS else ""
    columns = [name.replace("_", " ") for name in frame.columns]
    rows = frame.head(MOST_ROWS).astype(object).to_numpy().tolist()
    return Details(title, [TableBlock(columns, rows, rest, labels=0)])


def number(value: object, digits: int = 3) -> str:
    """A value for people to read.

    >>> [number(value) for value in (12345.6, 0.012345, 2.5e-7, math.inf, None)]
    ['12,346', '0.0123', '2.5e-07', '∞', '–']
    """
    if value is None or value is pd.NA or value != value:
        return UNKNOWN
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def status_text(status: str, reason: str | None) -> str:
    """A fit that runs off to a simpler model has not failed, to a reader: it names that model.

    >>> status_text("failed", "it has no finite estimate here, and tends to musa")
    'tends to musa'
    """
    _, tends_to, limit = (reason or "").partition("tends to ")
    return tends_to + limit if status == "failed" and limit else status


def listed(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number(x, PARAMETER_DIGITS)}" for name, x in parameters.items())


def with_interval(value: float, low: float, high: float) -> str:
    if math.isnan(value) or not low < high:
        return number(value)
    return f"{number(value)} ({number(low)}\xa0to\xa0{number(high)})"


def span(values: Iterable[float | None]) -> str:
    """From the least to the greatest of those that are known.

    >>> span([3.0, None, 1.5]), span([25.0, 25.0])
    ('1.5 to 3', '25')
    """
    known = [value for value in values if value is not None]
    least, greatest = number(min(known)), number(max(known))
    return least if least == greatest else f"{least} to {greatest}"


def thinned(items: Sequence[T], most: int) -> Sequence[T]:
    """Evenly spaced items, the last among them.

    >>> thinned([1, 2, 3, 4, 5, 6], 3)
    [2, 4, 6]
    """
    step = max(math.ceil(len(items) / most), 1)
    return items[(len(items) - 1) % step :: step]

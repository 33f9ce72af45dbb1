"""The blocks that a report is made of. All text is plain, and each renderer escapes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from faultbed.report.document.tables import TableBlock

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_STORED_ROWS = 500


@dataclass(frozen=True)
class Chart:
    """A figure, drawn only if it is shown. `name` is the name of its file."""

    name: str
    caption: str
    draw_on: Callable[[Axes], None] | None = None
    """Draws the only panel, or the one that `plot` shows."""
    panels: Callable[[Figure], None] | None = None
    """Fills an empty figure with several panels."""
    sketch: Callable[[], str] | None = None
    """Returns the same chart in characters, for a terminal."""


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


class Section:
    def __init__(self, title: str, blocks: Iterable[Block]) -> None:
        self.title = title
        self.blocks = list(blocks)


@dataclass(frozen=True)
class Document:
    """A report. The `lead` is its conclusion, and is all that the terminal shows.

    Its first block answers the user's question in a few sentences. The page opens with that, the
    warnings and the lead's first chart.
    """

    title: str
    lead: Sequence[Lead]
    make_sections: Callable[[], Iterable[Section]] = tuple
    """Called only for the page, since some take time."""
    warnings: Sequence[str] = ()

    @property
    def answer(self) -> Lead:
        return self.lead[0]

    @property
    def figure(self) -> Chart | None:
        return next(charts_in(self.lead), None)

    @property
    def rest_of_lead(self) -> list[Lead]:
        figure = self.figure
        return [block for block in self.lead[1:] if block is not figure]

    def sections(self) -> list[Section]:
        return [section for section in self.make_sections() if section.blocks]

    def charts(self) -> Iterator[Chart]:
        yield from charts_in(self.lead)
        yield from charts_in(self.sections())


def charts_in(blocks: Sequence[Block | Section]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Details | Section):
            yield from charts_in(block.blocks)
        elif isinstance(block, Chart):
            yield block


def folded_table(title: str, frame: pd.DataFrame, file: str) -> Details:
    """Return the table that is stored in a file, or its first rows, folded under a title."""
    caption = f"The first {MAX_STORED_ROWS} rows of {file}." if len(frame) > MAX_STORED_ROWS else ""
    headings = {name: name.replace("_", " ") for name in frame.columns}
    table = TableBlock.from_frame(frame.head(MAX_STORED_ROWS), headings, caption, labels=0)
    return Details(title, [table])

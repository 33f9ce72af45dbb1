"""The colours, panels, axes and legends that all figures share."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from rich.cells import cell_len, set_cell_size

from faultbed.analysis.models import CORE
from faultbed.report.figures.fonts import drawable

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, ORANGE, RED = "#0072B2", "#E69F00", "#D55E00"
COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", RED, "#56B4E9")
INK, GREY = "#1c1c1c", "#8a9199"
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (6, 1.5, 1, 1.5, 1, 1.5)))
# In inches. A figure of one panel is narrower, so that it can be read whole on a phone.
WIDTH, ONE_PANEL = 8.0, (6.6, 3.4)
# A row of a legend holds about so many characters for each inch, and a key takes the room of some.
CHARACTERS_PER_INCH, KEY_CHARACTERS = 14, 8
MAX_LABEL_COLUMNS = 29
# The room around panels that share their axes.
LEFT_INCHES, RIGHT_INCHES, BOTTOM_INCHES = 0.8, 0.15, 0.55
TITLE_INCHES, TICKS_INCHES, LEGEND_ROW_INCHES = 0.3, 0.2, 0.24

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def panels(
    figure: Figure, count: int, height: float, columns: int = 2, share: bool = False
) -> list[Axes]:
    """Add panels in rows of that height to an empty figure. With `share`, their axes are alike."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure.set_size_inches(WIDTH, height * rows)
    figure.set_layout_engine(None if share else "constrained")
    grid = figure.subplots(rows, columns, sharex=share, sharey=share, squeeze=False).ravel()
    for place in range(count, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    if share:
        _set_margins(figure)
    return list(grid[:count])


class OnePanelFigure(Figure):
    """A figure that was made for one drawing, which may therefore choose its height."""


def request_height(axes: Axes, inches: float) -> None:
    """Set the height of the figure, unless it is a user's own."""
    if isinstance(axes.figure, OnePanelFigure):
        axes.figure.set_figheight(inches)


def _set_margins(figure: Figure, legend_rows: int = 0) -> None:
    """Lay out shared axes without the slow layout engine, since their labels are short."""
    width, height = figure.get_size_inches()
    grid = figure.axes[0].get_gridspec()
    rows = grid.nrows if grid else 1
    top = TITLE_INCHES + LEGEND_ROW_INCHES * legend_rows
    between = TITLE_INCHES + TICKS_INCHES
    panel_height = (height - top - BOTTOM_INCHES - between * (rows - 1)) / rows
    figure.subplots_adjust(
        left=LEFT_INCHES / width,
        right=1 - RIGHT_INCHES / width,
        bottom=BOTTOM_INCHES / height,
        top=1 - top / height,
        wspace=0.05,
        hspace=between / panel_height,
    )


def line_style(index: int) -> dict[str, Any]:
    """Return the style of the nth line. Its dashes differ too, for print."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def style_indices(models: Iterable[str]) -> dict[str, int]:
    """Return the index of each model's style. A core model has the same one in every figure."""
    names = list(dict.fromkeys(models))
    fixed = {name: CORE.index(name) for name in names if name in CORE}
    free = (place for place in itertools.count() if place not in fixed.values())
    return {name: fixed[name] if name in fixed else next(free) for name in names}


def logarithmic(axes: Axes, which: str) -> None:
    """Make the "x" or "y" axis logarithmic, or both with "xy"."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis: Axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(_Decades(numticks=8))
        axis.set_major_formatter(FuncFormatter(_tick))
        axis.set_minor_locator(NullLocator())


def short_label(name: str) -> str:
    """Return a user's name for something as a label. matplotlib would hide a leading _."""
    shown = drawable(name)
    if cell_len(shown) > MAX_LABEL_COLUMNS:
        shown = set_cell_size(shown, MAX_LABEL_COLUMNS - 1) + "…"
    return f" {shown}" if shown.startswith("_") else shown


def whole_ticks(axis: Axis, most: int = 10) -> None:
    """Put ticks at whole numbers only."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def off_scale(axes: Axes, floor: float, label: str) -> None:
    """Set apart a band at the foot of a logarithmic axis, for values drawn at `floor`."""
    axes.axhspan(floor / 2, floor * 2, color="#eceef1", linewidth=0, zorder=0.6)
    place = axes.get_yaxis_transform()
    axes.text(0.01, floor, label, transform=place, va="center", color="#535b64", fontsize="small")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, n: _tick(y, n) if y > 2 * floor else ""))
    axes.set_ylim(bottom=floor / 2)


def add_legend(figure: Figure) -> None:
    """Add one legend above all the panels, where it covers no data, unless they have their own."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries and not any(axes.get_legend() for axes in figure.axes):
        columns = _columns_that_fit(list(entries), figure.get_figwidth())
        place: Any = "outside upper left"
        if not figure.get_layout_engine():
            place = "upper left"
            _set_margins(figure, legend_rows=math.ceil(len(entries) / columns))
        figure.legend(list(entries.values()), list(entries), loc=place, ncols=columns)


def _columns_that_fit(labels: list[str], inches: float) -> int:
    lengths = [cell_len(label) + KEY_CHARACTERS for label in labels]
    for columns in range(len(labels), 1, -1):
        width = sum(column.max() for column in np.array_split(lengths, columns))
        if width <= inches * CHARACTERS_PER_INCH:
            return columns
    return 1


class _Decades(LogLocator):
    """Powers of ten, with 2 and 5 between them where the axis is short."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        self.set_params(subs=(1, 2, 5) if 0 < vmax < 50 * vmin else (1,))
        return super().tick_values(vmin, vmax)


def _tick(value: float, _: int) -> str:
    if 0.01 <= value <= 1000:
        return f"{value:,g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if mantissa == "1.0" else f"{float(mantissa):g}×{power}"

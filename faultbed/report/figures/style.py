"""The one way to draw a figure."""

import contextlib
import functools
import io
import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from rich.cells import cell_len, set_cell_size

from faultbed.analysis.models import CORE
from faultbed.report.figures.fonts import BOXES, drawable, make_legible, warn_of_boxes
from faultbed.support.errors import InputError

P = ParamSpec("P")

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9")
BLUE, ORANGE, GREEN, PINK, RED, SKY = COLOURS
INK, GREY = "#1c1c1c", "#8a9199"
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (6, 1.5, 1, 1.5, 1, 1.5)))
# In inches. A figure of one panel is narrower, so that it can be read whole on a phone.
WIDTH, ONE_PANEL = 8.0, (6.6, 3.4)
# A row of a legend holds about so many characters for each inch, and a key takes the room of some.
CHARACTERS_AN_INCH, KEY_CHARACTERS = 14, 8
LONGEST_LABEL = 29
POINTS_AN_INCH = 72
# The room around panels that share their axes.
LEFT_INCHES, RIGHT_INCHES, BOTTOM_INCHES = 0.8, 0.15, 0.55
TITLE_INCHES, TICKS_INCHES, LEGEND_ROW_INCHES = 0.3, 0.2, 0.24

RC: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titley": 1.0,  # Looking for a free place for each title takes time.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 9.5,
    "grid.color": "#e9ebee",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "faultbed",
    "text.parse_math": False,  # A dollar sign in a user's label is a dollar sign.
}
# A saved figure owes nothing to the caller's settings. To read the backend would start one.
SAVED = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"} | RC
# matplotlib is not safe in threads.
_DRAWING = threading.RLock()
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextlib.contextmanager
def _settings(values: Mapping[Any, Any]) -> Iterator[None]:
    """Make matplotlib read these settings in this thread alone.

    `rc_context` would change them for every thread, and would then undo what the others had set.
    Nor can they be passed as arguments, since some of those for SVG and PDF are read only there.
    """
    thread = threading.get_ident()
    with _DRAWING:
        usual = mpl.RcParams.__getitem__

        def look_up(settings: mpl.RcParams, key: Any) -> Any:
            if key in values and settings is mpl.rcParams and threading.get_ident() == thread:
                return values[key]
            return usual(settings, key)

        mpl.RcParams.__getitem__ = look_up  # type: ignore[method-assign]
        try:
            yield
        finally:
            mpl.RcParams.__getitem__ = usual  # type: ignore[method-assign]


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Draw in the house style, leaving the caller's own matplotlib settings alone."""

    @functools.wraps(draw)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with _settings(SAVED):
            return draw(*args, **kwargs)

    return in_style


def panels(
    count: int = 1, *, columns: int = 2, height: float = 3.8, share: bool = False
) -> tuple[Figure, list[Axes]]:
    """`height` is that of one row. With `share`, all panels have the same axes."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((WIDTH, height * rows), layout=None if share else "constrained")
    grid = figure.subplots(rows, columns, sharex=share, sharey=share, squeeze=False).ravel()
    for place in range(count, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    if share:
        _set_margins(figure)
    return figure, list(grid[:count])


class _OnePanel(Figure):
    """A figure that was made for one drawing, which may therefore choose its height."""


@styled
def alone(draw_on: Callable[[Axes], None]) -> Figure:
    """A figure of one panel, with a legend of whatever has a label."""
    figure = _OnePanel()
    _alone_in(figure, draw_on)
    return figure


def on_axes(axes: Axes | None, draw_on: Callable[[Axes], None]) -> Axes:
    """Draw on a user's axes in the user's style, or else in ours on a new pyplot figure."""
    if axes is None:
        from matplotlib import pyplot

        figure = pyplot.figure(FigureClass=_OnePanel)
        with _settings(RC):
            axes = _alone_in(figure, draw_on)
            warn_of_boxes(make_legible(figure))
        return axes
    if not isinstance(axes, Axes):
        raise InputError(f"ax: expected one matplotlib Axes, not {type(axes).__name__}.")
    with _settings({"text.parse_math": False}):
        draw_on(axes)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
        warn_of_boxes(make_legible(axes))
    return axes


def _alone_in(figure: Figure, draw_on: Callable[[Axes], None]) -> Axes:
    figure.set_size_inches(ONE_PANEL)
    figure.set_layout_engine("constrained")
    draw_on(axes := figure.subplots())
    legend(figure)
    return axes


def ask_for_height(axes: Axes, inches: float) -> None:
    """A user's own figure keeps its size."""
    if isinstance(axes.figure, _OnePanel):
        axes.figure.set_figheight(inches)


def _set_margins(figure: Figure, legend_rows: int = 0) -> None:
    """Shared axes have short labels at the edges alone, so the slow layout engine is not needed."""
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


def series(index: int) -> dict[str, Any]:
    """The look of the nth line. It differs in dashes too, for print."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def model_places(models: Iterable[str]) -> dict[str, int]:
    """A number for each model's look. A core model has the same one in every figure."""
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


def shortened(name: str) -> str:
    """A user's name for something, as a label. matplotlib hides one that starts with _."""
    shown = drawable(name)
    if cell_len(shown) > LONGEST_LABEL:
        shown = set_cell_size(shown, LONGEST_LABEL - 1) + "…"
    return f" {shown}" if shown.startswith("_") else shown


def whole_ticks(axis: Axis, most: int = 10) -> None:
    """For an axis that counts things."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def off_scale(axes: Axes, floor: float, label: str) -> None:
    """Set apart a band at the foot of a logarithmic axis, for values drawn at `floor`."""
    axes.axhspan(floor / 2, floor * 2, color="#eceef1", linewidth=0, zorder=0.6)
    place = axes.get_yaxis_transform()
    axes.text(0.01, floor, label, transform=place, va="center", color="#535b64", fontsize="small")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, n: _tick(y, n) if y > 2 * floor else ""))
    axes.set_ylim(bottom=floor / 2)


def legend(figure: Figure) -> None:
    """One legend for all panels, above them, where it can cover no data."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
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
        if width <= inches * CHARACTERS_AN_INCH:
            return columns
    return 1


def export(figure: Figure, form: str) -> bytes:
    """The figure as a file, with no date in it."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    file = io.BytesIO()
    with _settings(SAVED):
        missing = make_legible(figure)
        if form == "svg":
            _settle_layout(figure)
        figure.savefig(file, format=form, dpi=170, metadata=undated.get(form))
    if form == "svg":
        # The viewer draws the text, and should look among its own fonts.
        return file.getvalue().replace(f", '{BOXES}'".encode(), b"")
    warn_of_boxes(missing)
    return file.getvalue()


def _settle_layout(figure: Figure) -> None:
    """Left to itself, `savefig` draws the whole figure once more, only to lay it out."""
    if engine := figure.get_layout_engine():
        FigureCanvasSVG(figure)
        figure.set_dpi(POINTS_AN_INCH)
        engine.execute(figure)
        figure.set_layout_engine(None)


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

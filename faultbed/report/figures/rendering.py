"""Draws a chart in faultbed's style, and saves it, leaving the caller's own settings alone."""

import contextlib
import io
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from faultbed.report.document import Chart
from faultbed.report.figures.fonts import BOXES, make_legible, warn_of_missing_glyphs
from faultbed.report.figures.style import GREY, ONE_PANEL, OnePanelFigure, add_legend
from faultbed.support.errors import InputError

POINTS_PER_INCH, PIXELS_PER_INCH = 72, 170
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
    "figure.labelsize": "medium",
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


def draw_chart(chart: Chart) -> Figure:
    """Return a new figure of the chart, with a legend of whatever has a label."""
    with _settings(SAVED):
        figure = Figure() if chart.panels else OnePanelFigure()
        if chart.panels:
            chart.panels(figure)
            add_legend(figure)
        elif chart.draw_on:
            _draw_one_panel(figure, chart.draw_on)
    return figure


def plot_on(axes: Axes | None, draw_on: Callable[[Axes], None]) -> Axes:
    """Draw on a user's axes in the user's style, or else in ours on a new pyplot figure."""
    if axes is None:
        from matplotlib import pyplot

        figure = pyplot.figure(FigureClass=OnePanelFigure)
        with _settings(RC):
            axes = _draw_one_panel(figure, draw_on)
            warn_of_missing_glyphs(make_legible(figure))
        return axes
    if not isinstance(axes, Axes):
        raise InputError(f"ax: expected one matplotlib Axes, not {type(axes).__name__}.")
    with _settings({"text.parse_math": False}):
        draw_on(axes)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
        warn_of_missing_glyphs(make_legible(axes))
    return axes


def _draw_one_panel(figure: Figure, draw_on: Callable[[Axes], None]) -> Axes:
    figure.set_size_inches(ONE_PANEL)
    figure.set_layout_engine("constrained")
    draw_on(axes := figure.subplots())
    add_legend(figure)
    return axes


def export(chart: Chart, form: str) -> bytes:
    """Draw a chart, and return it as a file with no date in it."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    figure, file = draw_chart(chart), io.BytesIO()
    with _settings(SAVED):
        missing = make_legible(figure)
        if form == "svg":
            _settle_layout(figure)
        figure.savefig(file, format=form, dpi=PIXELS_PER_INCH, metadata=undated.get(form))
    if form == "svg":
        # The viewer draws the text, and should look among its own fonts.
        return file.getvalue().replace(f", '{BOXES}'".encode(), b"")
    warn_of_missing_glyphs(missing)
    return file.getvalue()


def _settle_layout(figure: Figure) -> None:
    """Lay the figure out, which `savefig` would do by drawing all of it once more."""
    if engine := figure.get_layout_engine():
        FigureCanvasSVG(figure)
        figure.set_dpi(POINTS_PER_INCH)
        engine.execute(figure)
        figure.set_layout_engine(None)

"""Results as a notebook shows them: the opening of their report, and its figures one at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from faultbed.analysis.assessment.assess import Assessment
from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.fit import Fit
from faultbed.analysis.forecast.forecasts import Forecast
from faultbed.debugging_graph.graph import Graph
from faultbed.report import describe, has_report
from faultbed.report import notebook_documents as parts
from faultbed.report.document import Document, TableBlock
from faultbed.report.page import render
from faultbed.results.fits import assessed
from faultbed.results.programs import ProgramResult
from faultbed.results.reported import TabularResult
from faultbed.support.display import Displayable
from faultbed.support.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def summary(result: Displayable) -> str:
    """The answer, the warnings and the top of the first table, as HTML. Nothing is drawn."""
    document = _document(result)
    blocks: list[str | TableBlock] = []
    for block in document.particulars:
        if isinstance(block, TableBlock):
            blocks.append(block.top)
            break
        if isinstance(block, str):
            blocks.append(block)
    return render("notebook.html.j2", document=document, blocks=blocks)


def plot(result: Displayable, axes: Axes | None, kind: str | None) -> Axes:
    from faultbed.report.figures.style import on_axes

    document = _document(result)
    plots = []
    # Some sections take time to work out, so the search ends at the first that fits.
    for chart in document.charts():
        if chart.draw_on and kind in (None, chart.name):
            return on_axes(axes, chart.draw_on)
        plots += [chart.name] if chart.draw_on else []
    if not plots:
        raise InputError(f"plot: {result!r} has nothing to draw. {document.answer}")
    raise InputError(f"kind: this result has no plot {kind}. {suggest(str(kind), plots)}")


def _document(result: Displayable) -> Document:
    match result:
        case FailureData():
            return parts.of_data(result)
        case Fit():
            return parts.of_fit(result)
        case Forecast():
            return parts.of_forecast(result)
        case Graph():
            return parts.of_graph(result)
        case Assessment():
            return describe(assessed(result))
        case ProgramResult() | TabularResult() if has_report(result):
            return describe(result)
        case ProgramResult():
            return parts.of_program(result)
    return Document(repr(result), ["It has no report."])

"""Results as a notebook shows them: the opening of their report, and its figures one at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from faultbed.report.document.tables import TableBlock
from faultbed.report.notebook_documents import document_for
from faultbed.report.page import render
from faultbed.support.display import Displayable
from faultbed.support.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def summary(result: Displayable) -> str:
    """Return the answer, the warnings and the top of the first table, as HTML. Nothing is drawn."""
    document = document_for(result)
    blocks: list[str | TableBlock] = []
    for block in document.rest_of_lead:
        if isinstance(block, TableBlock):
            blocks.append(block.top)
            break
        if isinstance(block, str):
            blocks.append(block)
    return render("notebook.html.j2", document=document, blocks=blocks)


def plot(result: Displayable, axes: Axes | None, kind: str | None) -> Axes:

    from faultbed.report.figures.rendering import plot_on

    document = document_for(result)
    plots = []
    # Some sections take time to work out, so the search ends at the first that fits.
    for chart in document.charts():
        if chart.draw_on and kind in (None, chart.name):
            return plot_on(axes, chart.draw_on)
        plots += [chart.name] if chart.draw_on else []
    if not plots:
        raise InputError(f"plot: {result!r} has nothing to draw. {document.answer}")
    raise InputError(f"kind: this result has no plot {kind}. {suggest(str(kind), plots)}")

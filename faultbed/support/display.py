"""Gives results their plot and their notebook summary, through a renderer that is set from above.

`faultbed/__init__.py` sets it. Python runs that file before any other of the package, so every
result has a renderer, even one that was unpickled in a new process.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    class ResultRenderer(Protocol):
        def plot(self, result: Displayable, axes: Axes | None, kind: str | None) -> Axes: ...
        def summary(self, result: Displayable) -> str: ...


_load_renderer: Callable[[], ResultRenderer]


def register_renderer(load: Callable[[], ResultRenderer]) -> None:
    """Set the function that returns the renderer. It is called only when a result is shown."""
    global _load_renderer
    _load_renderer = load


class Displayable:
    """A result with a plot, and with a short summary for a notebook."""

    def plot(self, ax: Axes | None = None, *, kind: str | None = None) -> Axes:
        """Draw the result on one pair of matplotlib axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new pyplot figure is made.
        kind : str, optional
            Which of the result's plots to draw. The manual's page on notebooks lists them. By
            default it is the first, which answers the job's main question.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        InputError
            If the result has no such plot, or has nothing to draw.
        """
        return _load_renderer().plot(self, ax, kind)

    def _repr_html_(self) -> str:
        return _load_renderer().summary(self)

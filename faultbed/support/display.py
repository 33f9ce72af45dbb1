"""How a result shows itself in a notebook.

Results lie below `report`, which draws them, so this is the one import that points upwards. It is
made only when a result is shown.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        from faultbed.report import notebook

        return notebook.plot(self, ax, kind)

    def _repr_html_(self) -> str:
        from faultbed.report import notebook

        return notebook.summary(self)

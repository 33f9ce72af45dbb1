"""How long jobs say what they are doing, without knowing who listens."""

from collections.abc import Callable

Advance = Callable[[int], None]
"""Called with the number of items just finished."""


def ignore(_: int) -> None:
    """An `Advance` for when nobody is watching."""


def share_of_step(step: int, steps: int, total: int) -> int:
    """For work that is shown in other units than it is done in. Steps count from 1."""
    return step * total // steps - (step - 1) * total // steps


class Progress:
    """A silent listener. Subclass it to show stages and notes."""

    def stage(self, title: str, total: int | None = None) -> Advance:
        """A stage of `total` items begins, and the one before it is over."""
        return ignore

    def note(self, message: str) -> None:
        """Something happened that the user did not ask for and should know."""


SILENT = Progress()

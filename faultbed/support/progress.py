"""The interface through which long jobs report their progress."""

from collections.abc import Callable

Advance = Callable[[int], None]
"""Called with the number of items just finished."""


def ignore(_: int) -> None:
    """An `Advance` for when nobody is watching."""


def share_of_step(step: int, steps: int, total: int) -> int:
    """Return how many of `total` items one of `steps` steps stands for. Steps count from 1."""
    return step * total // steps - (step - 1) * total // steps


class Progress:
    """Receives the progress of a long job, and shows nothing.

    Pass one as a job's `progress` to keep it silent in a notebook, or subclass it to show progress
    in your own way.

    Examples
    --------
    >>> import faultbed
    >>> class Printing(faultbed.Progress):
    ...     def stage(self, title, total=None):
    ...         print(title, total)
    ...         return super().stage(title, total)
    >>> data = faultbed.FailureData.from_gaps([3, 8, 20, 44, 90])
    >>> assessment = faultbed.assess(data, ["musa", "jm"], progress=Printing())
    Fitting 2
    """

    def stage(self, title: str, total: int | None = None) -> Advance:
        """Begin a stage of the job. The stage before it is then over.

        Parameters
        ----------
        title : str
            What the job is doing, such as `"Measuring the truth"`.
        total : int, optional
            How many items the stage has, if that is known.

        Returns
        -------
        callable
            A function that the job calls with the number of items that it has just finished.
        """
        return ignore

    def note(self, message: str) -> None:
        """Take note of something that the user did not ask for and should know.

        Parameters
        ----------
        message : str
            One or more sentences.
        """

    def warn(self, message: str) -> None:
        """Take note of a warning that the result will carry too. By default, this calls `note`.

        Parameters
        ----------
        message : str
            One or more sentences.
        """
        self.note(message)


SILENT = Progress()

"""A subject in brief, as a result stores it."""

from abc import abstractmethod

from faultbed.support.records import Record


class Description(Record):
    """A subject in brief, as a result stores it. `file` names its source, or its list of faults."""

    file: str
    faults: int

    @abstractmethod
    def title(self, seed: int) -> str:
        """What the faults are in."""

    @abstractmethod
    def size(self) -> str:
        """A sentence."""

    def origin(self) -> str | None:
        """How its faults were chosen, if faultbed chose them from a real program."""
        return None

    def bias(self) -> str | None:
        """Why the share of its faults that the tests expose flatters the tests, if it does."""
        return None

    def assumption(self) -> str | None:
        """What every result takes for granted, if anything, for the head of a report."""
        return None

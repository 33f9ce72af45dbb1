"""A subject in brief, as a result stores it."""

from abc import abstractmethod

from faultbed.support.records import Record


class Description(Record):
    """What a result records of its subject. `file` names its source or its list of faults."""

    file: str
    faults: int

    @abstractmethod
    def title(self, seed: int) -> str:
        """Return the name of the program that the faults are in."""

    @abstractmethod
    def size(self) -> str:
        """Return a sentence on the program's size."""

    def origin(self) -> str | None:
        """Return how the faults were chosen, if faultbed seeded a real program."""
        return None

    def sizes_tried(self) -> list[tuple[str, int]]:
        """Return how many of the changes that a search tried had a size in each decade."""
        return []

    def bias(self) -> str | None:
        """Return why the share of faults that the tests expose flatters them, if it does."""
        return None

    def assumption(self) -> str | None:
        """Return what every result takes for granted, for the head of a report."""
        return None

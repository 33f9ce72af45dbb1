"""A program of the catalogue in brief, as a result stores it."""

from faultbed.catalogue.entries import LARGEST_SIZE, CatalogueEntry
from faultbed.subjects.matrix.subject import MatrixDescription
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.support.text import counted, percent

BIAS = "That does not show that the inputs are good, since only exposed faults were kept."


class ShippedDescription(MatrixDescription):
    credit: str

    def size(self) -> str:
        return f"{self.credit} Its shipped matrix has {counted(self.tests, 'input')} of its driver."

    def bias(self) -> str:
        return BIAS


class LiveDescription(ProjectDescription):
    credit: str

    def title(self, seed: int) -> str:
        return f"{self.name} (live)"

    def size(self) -> str:
        return f"{self.credit} It was measured on {counted(self.tests, 'input')} of its driver."

    def bias(self) -> str:
        return BIAS


def credit_of(entry: CatalogueEntry) -> str:
    return (
        f"This is {entry.name} {entry.version}, by {entry.authors}, under the licence "
        f"{entry.licence}. Its faults are not its authors'. faultbed seeded them, and kept only "
        f"those that fail up to {percent(LARGEST_SIZE)} of the inputs."
    )

"""The result of `paths`."""

from pydantic import Field

from faultbed.results.reported import NamedTable, TypedResult
from faultbed.support.records import Record


class PathOrder(Record):
    """A named order of repair. `order` is None if the graph has no such path."""

    path: str
    order: list[int] | None
    probability: float | None


class PathsSummary(Record):
    """The summary of `paths`. A graph gives `oracles` and `paths`, and a file gives `read_as`."""

    source: str
    window: int | None
    convention: str
    oracles: str | None = None
    paths: list[PathOrder] = Field([])
    likely: bool = False
    read_as: list[str] = Field([])
    warnings: list[str] = Field([])


class PathsResult(TypedResult[PathsSummary]):
    KIND, RECORD = "paths", PathsSummary
    predictions, sizes, spread = NamedTable(), NamedTable(), NamedTable()
    replicated, averaging = NamedTable(), NamedTable()

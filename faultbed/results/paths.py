"""The result of `paths`."""

from pydantic import Field

from faultbed.results.reported import NamedTable, TypedResult
from faultbed.support.records import Record


class PathOrder(Record):
    """`order` is None if the graph has no such path."""

    path: str
    order: list[int] | None
    probability: float | None


class PathsSummary(Record):
    """Of a graph, it has `oracles` and `paths`. Of a file of paths, it has `read_as`."""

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

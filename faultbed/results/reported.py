"""The base classes of the results that are a summary and some tables."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Self, TypeVar, overload

import pandas as pd

from faultbed.support.display import Displayable
from faultbed.support.records import Record

R = TypeVar("R", bound=Record)


@dataclass(frozen=True, eq=False)
class TabularResult(Displayable):
    """A result that is a summary and some tables.

    Studies, simulations, plans, analyses of paths, matrices and saved fits all have this form.

    Attributes
    ----------
    kind : str
        The command that makes it, such as `"study"` or `"simulate"`.
    summary : dict
        The content of `summary.json`.
    tables : mapping of str to pandas.DataFrame
        Each table by its name. It is stored as `NAME.csv`.
    patches : mapping of int to bytes
        For faults that were seeded into your own program, the patch of each by its number.

    Examples
    --------
    >>> import faultbed
    >>> result = faultbed.simulate(
    ...     {"kind": "operation", "runs": 1000, "components": {"parse": {"reliability": 0.9}}}
    ... )
    >>> result.kind, round(result.summary["exact_reliability"], 6)
    ('simulate', 0.9)
    >>> result.tables["components"]["component"].tolist()
    ['parse']
    """

    kind: str
    summary: dict[str, Any] = field(repr=False)
    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    patches: Mapping[int, bytes] = field(default_factory=dict, repr=False)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._in_brief()}>"

    def _in_brief(self) -> str:
        return f"the tables {', '.join(self.tables)}" if self.tables else "no tables"


class TypedResult(TabularResult, Generic[R]):
    """A tabular result of a known kind, with its summary as a record and its tables by name."""

    KIND: ClassVar[str]
    RECORD: type[R]

    @classmethod
    def of(cls, record: R, tables: Mapping[str, pd.DataFrame], **more: object) -> Self:
        """Make a result from its parts, as the jobs do.

        Parameters
        ----------
        record : Record
            The summary, as the record of this kind of result.
        tables : mapping of str to pandas.DataFrame
            Each table by its name.
        **more : object
            Further entries for `summary`, which the record lacks.

        Returns
        -------
        TabularResult
            A result of this class.
        """
        return cls(cls.KIND, record.as_dict() | more, tables)

    @functools.cached_property
    def record(self) -> R:
        """The `summary`, with its entries as attributes."""
        return self.RECORD.read(self.summary)


class NamedTable:
    """An attribute that gives the result's table of the same name, or else an empty one."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, result: None, owner: type) -> Self: ...
    @overload
    def __get__(self, result: TabularResult, owner: type) -> pd.DataFrame: ...
    def __get__(self, result: TabularResult | None, owner: type) -> pd.DataFrame | Self:
        if result is None:
            return self
        return result.tables.get(self._name, pd.DataFrame())


def rows_of(table: pd.DataFrame, record: type[R]) -> list[R]:
    return [record.model_validate(row) for row in table.to_dict("records")]


class StoredTables(Mapping[str, pd.DataFrame]):
    """Tables that are read lazily, since a study's can be large."""

    def __init__(self, readers: Mapping[str, Callable[[], pd.DataFrame]]) -> None:
        self._readers = {name: functools.cache(reader) for name, reader in readers.items()}

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._readers[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)

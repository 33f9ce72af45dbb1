"""Results that are a summary and some tables, and nothing more."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class TabularResult:
    """Each table is stored as NAME.csv. Its report is made from these fields alone."""

    kind: str
    summary: dict[str, Any] = field(repr=False)
    tables: Mapping[str, pd.DataFrame] = field(repr=False)


class StoredTables(Mapping[str, pd.DataFrame]):
    """Each is read when it is first asked for, since a study's can be large."""

    def __init__(self, readers: Mapping[str, Callable[[], pd.DataFrame]]) -> None:
        self._readers = {name: functools.cache(reader) for name, reader in readers.items()}

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._readers[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)

"""Saves the results of a user's tests as they come, so that an interrupted job resumes."""

import threading
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from faultbed.support.arrays import Words
from faultbed.support.disk import connect
from faultbed.support.errors import FaultbedError
from faultbed.support.progress import Progress

if TYPE_CHECKING:
    import sqlite3

WORD = "<u8"
FASTEST_COMPRESSION = 1


class CachedRuns(NamedTuple):
    """The results of some runs, encoded by their runner."""

    key: str
    runs: int
    words: Words


class RunCache:
    """An SQLite file of results, or with no `path` a store in memory.

    A key is a hash of everything that decides its results, so none can go stale.
    """

    def __init__(self, path: str | Path | None, progress: Progress) -> None:
        import sqlite3

        self._path, self._lock = path, threading.Lock()
        self._used: set[str] = set()
        self._is_trusted = True
        if path:
            self._database = connect(Path(path), progress)
        else:
            self._database = sqlite3.connect(":memory:", check_same_thread=False)
        with self._transaction() as database:
            database.execute("CREATE TABLE IF NOT EXISTS batches (key TEXT, runs, words BLOB)")
            database.execute("CREATE INDEX IF NOT EXISTS by_key ON batches (key)")

    def size(self) -> int:
        with self._transaction() as database:
            return int(database.execute("SELECT total(runs) FROM batches").fetchone()[0])

    def saved(self, key: str) -> list[Words]:
        with self._transaction() as database:
            self._used.add(key)
            rows = database.execute("SELECT words FROM batches WHERE key = ?", [key])
            return [np.frombuffer(zlib.decompress(packed), WORD) for (packed,) in rows]

    def add(self, batches: Iterable[CachedRuns]) -> None:
        rows = [
            (key, runs, zlib.compress(words.astype(WORD).tobytes(), FASTEST_COMPRESSION))
            for key, runs, words in batches
        ]
        with self._transaction() as database:
            if self._is_trusted:
                database.executemany("INSERT INTO batches VALUES (?, ?, ?)", rows)

    def distrust(self) -> None:
        """Forget the results under every key that was asked for, and save no more."""
        with self._transaction() as database:
            self._is_trusted = False
            keys = [(key,) for key in self._used]
            database.executemany("DELETE FROM batches WHERE key = ?", keys)

    def close(self) -> None:
        with self._lock:
            self._database.close()

    @contextmanager
    def _transaction(self) -> Iterator["sqlite3.Connection"]:
        import sqlite3

        try:
            with self._lock, self._database as database:
                yield database
        except (sqlite3.Error, zlib.error) as error:
            raise FaultbedError(
                f"{self._path}: {error}. If the file is damaged, remove it; if not, the same "
                "command carries on."
            ) from None

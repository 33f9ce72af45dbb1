"""The results of a user's tests, saved as they come so that an interrupted job resumes."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from faultbed.disk import connect
from faultbed.errors import FaultbedError
from faultbed.progress import Progress

Entry = tuple[int, int, int]
"""A test, its status and its output."""


class RunCache:
    """A key is a hash of everything that decides a variant's results, so none can go stale."""

    def __init__(self, path: str | Path | None, progress: Progress) -> None:
        """With no `path`, results are kept only until it is closed."""
        self._path, self._lock = path, threading.Lock()
        if path:
            self._database = connect(Path(path), progress)
        else:
            self._database = sqlite3.connect(":memory:", check_same_thread=False)
        self._execute("CREATE TABLE IF NOT EXISTS runs (variant TEXT, test, status, output)")
        self._execute("CREATE INDEX IF NOT EXISTS by_variant ON runs (variant)")
        self._execute(
            "CREATE TABLE IF NOT EXISTS failed_builds (variant TEXT PRIMARY KEY, message)"
        )

    def size(self) -> int:
        return int(self._execute("SELECT count(*) FROM runs")[0][0])

    def entries(self, key: str) -> list[Entry]:
        return self._execute("SELECT test, status, output FROM runs WHERE variant = ?", key)

    def add(self, key: str, entries: Iterable[Entry]) -> None:
        rows = [(key, *entry) for entry in entries]
        with self._transaction() as database:
            database.executemany("INSERT INTO runs VALUES (?, ?, ?, ?)", rows)

    def build_error(self, key: str) -> str | None:
        rows = self._execute("SELECT message FROM failed_builds WHERE variant = ?", key)
        return rows[0][0] if rows else None

    def add_build_error(self, key: str, message: str) -> None:
        self._execute("INSERT OR REPLACE INTO failed_builds VALUES (?, ?)", key, message)

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _execute(self, statement: str, *values: str) -> list[Any]:
        with self._transaction() as database:
            return database.execute(statement, values).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._database as database:
                yield database
        except sqlite3.Error as error:
            raise FaultbedError(
                f"{self._path}: {error}. If the file is damaged, remove it; if not, the same "
                "command carries on."
            ) from None

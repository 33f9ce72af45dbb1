"""The results of a user's tests, saved as they come so that an interrupted job resumes."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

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
        with self._open() as database:
            database.execute("CREATE TABLE IF NOT EXISTS runs (variant TEXT, test, status, output)")
            database.execute("CREATE INDEX IF NOT EXISTS by_variant ON runs (variant)")
            database.execute(
                "CREATE TABLE IF NOT EXISTS failed_builds (variant TEXT PRIMARY KEY, message)"
            )

    def size(self) -> int:
        with self._open() as database:
            return int(database.execute("SELECT count(*) FROM runs").fetchone()[0])

    def entries(self, key: str) -> list[Entry]:
        with self._open() as database:
            return database.execute(
                "SELECT test, status, output FROM runs WHERE variant = ?", [key]
            ).fetchall()

    def add(self, key: str, entries: Iterable[Entry]) -> None:
        with self._open() as database:
            database.executemany(
                "INSERT INTO runs VALUES (?, ?, ?, ?)", [(key, *entry) for entry in entries]
            )

    def build_error(self, key: str) -> str | None:
        with self._open() as database:
            row = database.execute(
                "SELECT message FROM failed_builds WHERE variant = ?", [key]
            ).fetchone()
        return row[0] if row else None

    def add_build_error(self, key: str, message: str) -> None:
        with self._open() as database:
            database.execute("INSERT OR REPLACE INTO failed_builds VALUES (?, ?)", [key, message])

    def close(self) -> None:
        with self._lock:
            self._database.close()

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._database as database:
                yield database
        except sqlite3.Error as error:
            raise FaultbedError(
                f"{self._path}: {error}. If the file is damaged, remove it; if not, the same "
                "command carries on."
            ) from None

"""A study's finished campaigns, saved one batch at a time so that nothing finished is lost."""

import contextlib
import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from faultbed.study.dataset.manifest import Definition
from faultbed.study.dataset.rows import CampaignRows
from faultbed.support.disk import JOURNAL, connect
from faultbed.support.errors import FaultbedError, InputError
from faultbed.support.progress import Progress

# Campaigns that were saved in an earlier layout lack some scores, so they are run again.
LAYOUT = 2
NEW_TABLES = f"""
    BEGIN;
    DROP TABLE IF EXISTS outcomes;
    CREATE TABLE outcomes (campaign INTEGER PRIMARY KEY, failed INTEGER, size INTEGER, tables BLOB);
    CREATE TABLE blocks (campaign INTEGER, source TEXT, content BLOB, UNIQUE (campaign, source));
    PRAGMA user_version = {LAYOUT};
    COMMIT;
"""


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute("CREATE TABLE IF NOT EXISTS study (definition TEXT)")

    def definition(self) -> Definition | None:
        """Return the study that the journal is of, or None if no study has claimed it."""
        row = self._database.execute("SELECT definition FROM study").fetchone()
        return Definition.read(json.loads(row[0])) if row else None

    def claim(self, definition: Definition, overwriting: bool = False) -> None:
        if overwriting:
            self._database.execute("CREATE TABLE IF NOT EXISTS overwriting (unused)")
        with self._database as database:
            database.execute("INSERT INTO study VALUES (?)", [json.dumps(definition.as_dict())])

    @property
    def is_overwriting(self) -> bool:
        """Whether `--overwrite` began these campaigns, and that command has yet to end."""
        return self._has_table("overwriting")

    def end_overwriting(self) -> None:
        self._database.execute("DROP TABLE IF EXISTS overwriting")

    def has_campaigns(self) -> bool:
        query = "SELECT 1 FROM outcomes WHERE NOT failed"
        return self._has_table("outcomes") and bool(self._database.execute(query).fetchone())

    def _has_table(self, name: str) -> bool:
        query = "SELECT 1 FROM sqlite_master WHERE name = ?"
        return bool(self._database.execute(query, [name]).fetchone())

    def carry_on(self) -> dict[int, int]:
        """Delete the failed campaigns. Return each saved batch's size, by its first campaign."""
        with self._database as database:
            if database.execute("PRAGMA user_version").fetchone()[0] != LAYOUT:
                database.executescript(NEW_TABLES)
            database.execute(
                "DELETE FROM blocks WHERE campaign IN (SELECT campaign FROM outcomes WHERE failed)"
            )
            database.execute("DELETE FROM outcomes WHERE failed")
        return dict(database.execute("SELECT campaign, size FROM outcomes"))

    def add(self, outcomes: Iterable[CampaignRows]) -> None:
        with self._database as database:
            for campaign, failed, tables, size, columns in outcomes:
                content = zlib.compress(json.dumps(tables).encode(), zlib.Z_BEST_SPEED)
                row = campaign, failed, size, content
                database.execute("INSERT INTO outcomes VALUES (?, ?, ?, ?)", row)
                blocks = [(campaign, *block) for block in columns.items()]
                database.executemany("INSERT INTO blocks VALUES (?, ?, ?)", blocks)

    def __iter__(self) -> Iterator[CampaignRows]:
        rows = self._database.execute("SELECT * FROM outcomes ORDER BY campaign")
        for campaign, failed, size, content in rows:
            query = "SELECT source, content FROM blocks WHERE campaign = ?"
            columns = dict(self._database.execute(query, [campaign]))
            tables = json.loads(zlib.decompress(content))
            yield CampaignRows(campaign, bool(failed), tables, size, columns)


@contextlib.contextmanager
def open_journal(folder: Path, progress: Progress) -> Iterator[Journal]:
    try:
        with contextlib.closing(connect(folder / JOURNAL, progress)) as database:
            yield Journal(database)
    except sqlite3.OperationalError as error:
        raise FaultbedError(
            f"{folder / JOURNAL} cannot be written: {_cause(error)}.\nWhat was saved is "
            "safe. Once there is room, the same command carries on."
        ) from None
    except (sqlite3.DatabaseError, zlib.error) as error:
        raise InputError(
            f"{folder / JOURNAL} is damaged: {error}. Remove it to start again."
        ) from None


def _cause(error: sqlite3.OperationalError) -> str:
    """Return why a write failed. SQLite hides a quota or a limit behind "disk I/O error"."""
    if error.sqlite_errorcode == sqlite3.SQLITE_FULL:
        return "the disk is full"
    if error.sqlite_errorname.startswith(("SQLITE_IOERR", "SQLITE_CANTOPEN")):
        return f"{error}. The disk may be full, or a quota or a limit on file sizes may be reached"
    return str(error)

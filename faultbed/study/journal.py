"""A study's finished campaigns, saved one batch at a time so that nothing finished is lost."""

import contextlib
import fcntl
import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from faultbed.disk import connect, make_folder, no_locks
from faultbed.errors import FaultbedError, InputError
from faultbed.progress import Progress
from faultbed.results.folder import JOURNAL
from faultbed.study.manifest import Definition
from faultbed.study.worker import CampaignRows

# Campaigns that were saved in an earlier layout lack some scores, so they are run again.
LAYOUT = 2


@contextlib.contextmanager
def sole_writer(folder: Path, progress: Progress) -> Iterator[None]:
    """The system drops the lock when its holder dies, so a killed run never blocks the next."""
    make_folder(folder)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{folder} is being written by another faultbed. Wait for it, or choose another "
                "folder."
            ) from None
        except OSError:
            progress.note(no_locks(folder))
        yield
    finally:
        os.close(descriptor)


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute("CREATE TABLE IF NOT EXISTS study (definition TEXT)")
        database.execute(
            "CREATE TABLE IF NOT EXISTS outcomes (campaign INTEGER PRIMARY KEY, failed INTEGER, "
            "tables BLOB)"
        )
        if database.execute("PRAGMA user_version").fetchone()[0] != LAYOUT:
            with database:
                database.execute("DELETE FROM outcomes")
                database.execute(f"PRAGMA user_version = {LAYOUT}")

    def claim(self, definition: Definition) -> Definition:
        """The study that the journal is of. An empty one becomes this one's."""
        with self._database as database:
            if row := database.execute("SELECT definition FROM study").fetchone():
                return Definition.read(json.loads(row[0]))
            database.execute("INSERT INTO study VALUES (?)", [json.dumps(definition.as_dict())])
        return definition

    def succeeded(self) -> set[int]:
        rows = self._database.execute("SELECT campaign FROM outcomes WHERE NOT failed")
        return {campaign for (campaign,) in rows}

    def add(self, outcomes: Iterable[CampaignRows]) -> None:
        rows = [
            (o.campaign, o.failed, zlib.compress(json.dumps(o.tables).encode(), 1))
            for o in outcomes
        ]
        with self._database as database:
            database.executemany("INSERT OR REPLACE INTO outcomes VALUES (?, ?, ?)", rows)

    def __iter__(self) -> Iterator[CampaignRows]:
        rows = self._database.execute("SELECT * FROM outcomes ORDER BY campaign")
        for campaign, failed, tables in rows:
            yield CampaignRows(campaign, bool(failed), json.loads(zlib.decompress(tables)))


@contextlib.contextmanager
def open_journal(folder: Path, progress: Progress) -> Iterator[Journal]:
    try:
        with contextlib.closing(connect(folder / JOURNAL, progress)) as database:
            yield Journal(database)
    except sqlite3.OperationalError as error:
        raise FaultbedError(
            f"{folder / JOURNAL} cannot be written: {error}.\nWhat was saved is safe. Once there "
            "is room, the same command carries on."
        ) from None
    except (sqlite3.DatabaseError, zlib.error) as error:
        raise InputError(
            f"{folder / JOURNAL} is damaged: {error}. Pass --overwrite to start again."
        ) from None

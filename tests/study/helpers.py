"""Looks into a study while it runs, and starts a real cluster for one."""

import contextlib
import json
import os
import sqlite3
import subprocess
import sys

from tests.helpers import contents, wait_until

TABLES = (
    "campaigns.csv",
    "failures.csv",
    "failures_truth.csv",
    "faults.csv",
    "scores.csv",
    "assumptions.csv",
)


def same_tables(one, other):
    return all(contents(one)[name] == contents(other)[name] for name in TABLES)


def saved(out):
    try:
        with contextlib.closing(
            sqlite3.connect(f"file:{out}/progress.sqlite?mode=ro", uri=True)
        ) as database:
            return database.execute("SELECT count(*) FROM outcomes").fetchone()[0]
    except sqlite3.Error:
        return 0


@contextlib.contextmanager
def cluster(folder):
    """The address of a Dask scheduler on loopback, and the processes of its two workers."""
    quiet = {
        "stderr": subprocess.DEVNULL,
        "cwd": folder,
        "env": os.environ | {"TMPDIR": str(folder)},
    }
    dask, contact = [sys.executable, "-m", "dask"], folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", contact]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)]
    try:
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        worker = [*dask, "worker", "--nthreads", "1", "--no-nanny", *local]
        processes += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        yield json.loads(contact.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()

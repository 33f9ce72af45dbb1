"""Decides whether a fork of this process is as good as a new process that has done the same work.

A fork copies all of a process, apart from the exceptions that fork(2) defines. It loses threads,
children and timers, and it shares open files, their locks and shared memory with its parent. So
a process that has none of those can be forked for each test with no effect on any verdict.
"""

from __future__ import annotations

import contextlib
import os
import signal
import stat
import threading

TIMERS = (signal.ITIMER_REAL, signal.ITIMER_VIRTUAL, signal.ITIMER_PROF)
THREADS = "/proc/self/task"


def is_safe_to_fork(harmless_files: set[int]) -> bool:
    """Return whether a fork would lose nothing, and share only the files with those inodes."""
    has_timer = any(signal.getitimer(timer)[0] for timer in TIMERS)
    if has_timer or _has_children() or _has_threads():
        return False
    return open_files() <= harmless_files


def open_files() -> set[int]:
    """Return the inodes of the files that are open, and on Linux of the memory that is shared."""
    files = set()
    for name in os.listdir("/dev/fd"):
        with contextlib.suppress(OSError):
            about = os.fstat(int(name))
            if not stat.S_ISCHR(about.st_mode):
                files.add(about.st_ino)
    with contextlib.suppress(OSError), open("/proc/self/maps", "rb") as regions:
        files |= {int(region.split()[4]) for region in regions if b" rw-s " in region}
    return files


def _has_children() -> bool:
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return False
    return True


def _has_threads() -> bool:
    if threading.active_count() > 1:
        return True
    if not os.path.isdir(THREADS) or len(os.listdir(THREADS)) == 1:
        return False
    # A library such as OpenBLAS ends its own threads before a fork, and starts them when needed.
    if not (child := os.fork()):
        os._exit(0)
    os.waitpid(child, 0)
    return len(os.listdir(THREADS)) > 1

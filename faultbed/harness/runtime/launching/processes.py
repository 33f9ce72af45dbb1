"""Times the processes that a test has started, and ends them all."""

import contextlib
import ctypes
import functools
import mmap
import os
import signal
import time
from collections.abc import Collection, Iterator
from typing import NamedTuple

from faultbed.harness.runtime.launching.messages import ResourceUse

PR_SET_CHILD_SUBREAPER = 36
HAS_PROC = os.path.exists("/proc/self/stat")
LISTS_CHILDREN = os.path.exists(f"/proc/self/task/{os.getpid()}/children")
# Ready to run, or waiting for a disk.
BUSY = (b"R", b"D")
# A test that is starved for this many times its limit is ended all the same.
PATIENCE = 100
BLOCK = 4_096
# Places in /proc/PID/stat, after the name. The ticks are the process's own and its children's.
STATE, PARENT, TICKS, RESIDENT_PAGES = 0, 1, slice(11, 15), 21


class _Status(NamedTuple):
    state: bytes
    parent: int
    cpu_seconds: float
    memory: int


def adopt_orphans() -> None:
    """On Linux, become the parent of any daemon that a test leaves behind."""
    if control := getattr(ctypes.CDLL(None), "prctl", None):
        control(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def end_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def strays(spared: Collection[int]) -> list[int]:
    """Return this process's children, other than those that are spared."""
    if not spared:
        try:
            os.waitpid(-1, os.WNOHANG)
        except ChildProcessError:
            return []
    children = _own_children() if LISTS_CHILDREN else _children(os.getpid())
    return [child for child in children if child not in spared]


def end_strays(spared: Collection[int] = ()) -> None:
    """End this process's children, and then theirs, which it adopts."""
    beyond_reach: set[int] = set()
    while found := set(strays(spared)) - beyond_reach:
        for child in found:
            try:
                os.kill(child, signal.SIGKILL)
            except (ProcessLookupError, PermissionError):
                beyond_reach.add(child)
        for child in found - beyond_reach:
            os.waitpid(child, 0)


def holds_only(process: int, own: tuple[str, ...]) -> bool:
    """Return whether a process has one thread, no timer, and only our `own` files.

    A fork would lose the others, or share them. Each of `own` is a path, or the start of one.
    """
    if not HAS_PROC:
        return True
    home = f"/proc/{process}"
    files = [os.readlink(f"{home}/fd/{number}") for number in os.listdir(f"{home}/fd")]
    regions = os.fsdecode(_read(f"{home}/maps")).splitlines()
    files += [region.split(maxsplit=5)[-1] for region in regions if " rw-s " in region]
    has_other_files = any(file != os.devnull and not file.startswith(own) for file in files)
    return len(_threads(process)) == 1 and not (has_other_files or _read(f"{home}/timers"))


def memory_of(process: int) -> int:
    """Return a process's resident bytes, or 0 if they cannot be seen."""
    status = _status(f"/proc/{process}")
    return status.memory if status else 0


class IdleMachineClock:
    """The time that a test would have taken on an idle machine.

    That is the time it spends on a processor and the time it spends asleep, but not the time it
    waits for its turn. Without /proc, the wall clock is slowed by the machine's load, and the
    test's use of `resources` is not seen. This process's other children count as the test's
    orphans, unless they are `spared`. With None, they all are.
    """

    def __init__(self, test: int, spared: Collection[int] | None) -> None:
        self._test, self._spared = test, spared
        self._began = self._ticked = time.monotonic()
        self._asleep = self._cpu = self._cpu_before = 0.0
        self.resources = ResourceUse()
        self._at_first: ResourceUse | None = None

    @classmethod
    def from_now(cls, process: int) -> "IdleMachineClock":
        """Return a clock for what a process does next, and not for what it has done so far."""
        clock = cls(process, None)
        clock.tick()
        clock._cpu_before = clock._cpu
        return clock

    @property
    def since_tick(self) -> float:
        return time.monotonic() - self._ticked

    def tick(self) -> None:
        passed, self._ticked = self.since_tick, time.monotonic()
        if not HAS_PROC:
            self._asleep += passed / max(1, os.getloadavg()[0] / (os.cpu_count() or 1))
            return
        orphans = () if self._spared is None else set(_children(os.getpid())) - set(self._spared)
        family = {member for top in {self._test, *orphans} for member in _family(top)}
        statuses = list(filter(None, (_status(f"/proc/{member}") for member in family)))
        self._note(
            ResourceUse(sum(status.memory for status in statuses), sum(map(_written, family)))
        )
        self._cpu = max(self._cpu, sum(status.cpu_seconds for status in statuses))
        threads = (_status(thread) for member in family for thread in _threads(member))
        if not any(thread and thread.state in BUSY for thread in threads):
            self._asleep += passed

    def seconds(self, cpu_seconds: float = 0) -> float:
        """Return the time so far. Give the exact `cpu_seconds` once the test has ended."""
        wall = time.monotonic() - self._began
        busy = max(self._cpu, cpu_seconds) - self._cpu_before
        return max(min(wall, self._asleep + busy), wall / PATIENCE)

    def _note(self, now: ResourceUse) -> None:
        """Record the rise in resources, since a fork starts with its server's memory."""
        first = self._at_first = self._at_first or now
        self.resources = ResourceUse(
            max(self.resources.memory, now.memory - first.memory),
            max(self.resources.writing, now.writing - first.writing),
        )


def _family(process: int) -> Iterator[int]:
    waiting = [process]
    while waiting:
        yield (member := waiting.pop())
        waiting += _children(member)


def _own_children() -> list[int]:
    """List the children quickly. This runs after every test, in a process of one thread."""
    listed = os.pread(_own_list(), BLOCK, 0).rpartition(b" ")[0]
    return [int(child) for child in listed.split()]


@functools.cache
def _own_list() -> int:
    return os.open(f"/proc/self/task/{os.getpid()}/children", os.O_RDONLY)


def _children(process: int) -> list[int]:
    if LISTS_CHILDREN:
        listed = b" ".join(_read(f"{thread}/children") for thread in _threads(process))
        return [int(child) for child in listed.split()]
    everyone = [int(name) for name in os.listdir("/proc") if name.isdigit()] if HAS_PROC else []
    statuses = {other: _status(f"/proc/{other}") for other in everyone}
    return [other for other, status in statuses.items() if status and status.parent == process]


def _threads(process: int) -> list[str]:
    folder = f"/proc/{process}/task"
    try:
        return [f"{folder}/{name}" for name in os.listdir(folder)]
    except OSError:
        return []


def _status(folder: str) -> _Status | None:
    """Read a process's status. The fields of proc(5) follow its name, which may hold spaces."""
    if not (fields := _read(f"{folder}/stat").rpartition(b")")[2].split()):
        return None
    cpu_seconds = sum(map(int, fields[TICKS])) / os.sysconf("SC_CLK_TCK")
    memory = int(fields[RESIDENT_PAGES]) * mmap.PAGESIZE
    return _Status(fields[STATE], int(fields[PARENT]), cpu_seconds, memory)


def _written(process: int) -> int:
    _, found, rest = _read(f"/proc/{process}/io").partition(b"wchar:")
    return int(rest.split()[0]) if found else 0


def _read(path: str) -> bytes:
    """Return a file's content, or nothing if its process has ended meanwhile."""
    try:
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except OSError:
        return b""

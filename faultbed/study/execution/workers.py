"""Where campaigns run: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import os
import pickle
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from faultbed.study.execution.cluster import connect
from faultbed.study.execution.live_tasks import last_subject
from faultbed.support.errors import FaultbedError
from faultbed.support.shortages import KILLED, USE_LESS_MEMORY, message_of

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")
V = TypeVar("V")

POLL_SECONDS = 1
WATCH_SECONDS = 0.2
# The workers fill the cores already, so their maths libraries should not start threads too.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerPool(Generic[S]):
    """Does work with a `shared` value that all its items need. This one does it in this process."""

    def __init__(self, shared: S) -> None:
        self._shared = shared

    def complete(self, work: Callable[[S, T], R], items: Iterable[T]) -> Iterator[R]:
        """The results in whatever order they finish, with only a few items under way at a time.

        So the items may be made from the results of another call, as they come.
        """
        return (work(self._shared, item) for item in items)


class _Backend(Protocol):
    """Processes that run tasks, on this machine or on a cluster."""

    def submit(self, task: bytes) -> Future[Any]: ...

    def capacity(self) -> int:
        """Return how many tasks can run at once, or raise an error if none ever will."""

    def cause_of(self, error: Exception) -> str | None:
        """Explain an error that means that workers or their scheduler were lost."""


class _Workers(WorkerPool[S]):
    def __init__(self, backend: _Backend) -> None:
        self._backend = backend

    def complete(self, work: Callable[[S, T], R], items: Iterable[T]) -> Iterator[R]:
        waiting, running = iter(items), set[Future[R]]()
        while True:
            # Each worker has one item in hand, and one ready.
            room = 2 * self._ask(self._backend.capacity) - len(running)
            for item in islice(waiting, max(room, 0)):
                running.add(self._ask(self._backend.submit, pickle.dumps((work, item))))
            if not running:
                return
            done, running = wait(running, POLL_SECONDS, FIRST_COMPLETED)
            yield from (self._ask(future.result) for future in done)

    def _ask(self, function: Callable[..., V], *arguments: object) -> V:
        try:
            return function(*arguments)
        except FaultbedError as error:
            cause = str(error)
        except Exception as error:
            cause = self._backend.cause_of(error) or (
                f"A worker cannot run this study: {message_of(error).removesuffix('.')}."
            )
        raise FaultbedError(
            f"{cause}\nWhat was finished is saved, and the same command carries on."
        )


@contextlib.contextmanager
def open_pool(
    shared: S, dumps: Callable[[S], bytes], workers: int, scheduler: str | None
) -> Iterator[WorkerPool[S]]:
    """`shared` may be large, so it is sent only once, as `dumps` makes it."""
    if workers == 1 and not scheduler:
        with contextlib.closing(last_subject):
            yield WorkerPool(shared)
        return
    pickled = dumps(shared)
    opening = connect(scheduler, pickled) if scheduler else _processes(workers, pickled)
    with opening as backend:
        yield _Workers(backend)


class _Unpickled(threading.local):
    """A worker keeps the shared value, so that a model's random numbers do not start again."""

    key: str | None = None
    value: Any = None


_unpickled = _Unpickled()


def run_task(key: str, shared: Path | bytes, task: bytes) -> Any:
    if _unpickled.key != key:
        pickled = shared.read_bytes() if isinstance(shared, Path) else shared
        _unpickled.value, _unpickled.key = pickle.loads(pickled), key
    work, item = pickle.loads(task)
    return work(_unpickled.value, item)


@dataclass
class _Processes:
    executor: Executor
    workers: int
    shared: Path

    def submit(self, task: bytes) -> Future[Any]:
        return self.executor.submit(run_task, str(self.shared), self.shared, task)

    def capacity(self) -> int:
        return self.workers

    def cause_of(self, error: Exception) -> str | None:
        from loky.process_executor import TerminatedWorkerError

        if not isinstance(error, TerminatedWorkerError):
            return None
        if "SIGKILL" in str(error):
            return f"A worker {KILLED}. {USE_LESS_MEMORY}"
        # loky's message lists them, as in {SIGSEGV(-11)}.
        codes = re.search(r"\{(.+)\}", str(error))
        ending = f", with {codes[1]}" if codes else ""
        return f"A worker ended unexpectedly{ending}. Check any model or estimator of your own."


@contextlib.contextmanager
def _processes(workers: int, shared: bytes) -> Iterator[_Processes]:
    # Unlike the standard library's pool, loky's needs no guard in the user's script.
    from loky import ProcessPoolExecutor

    with tempfile.TemporaryDirectory(prefix="faultbed-", ignore_cleanup_errors=True) as scratch:
        (file := Path(scratch, "shared.pickle")).write_bytes(shared)
        executor = ProcessPoolExecutor(
            workers, initializer=_follow, initargs=(os.getpid(), scratch), env=ONE_THREAD
        )
        try:
            yield _Processes(executor, workers, file)
        finally:
            executor.shutdown(kill_workers=True)


def _follow(parent: int, scratch: str) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when the parent does, even by kill -9."""
    os.setsid()
    tempfile.tempdir = scratch

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(WATCH_SECONDS)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

"""Where campaigns run: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice
from typing import TypeVar

from faultbed.errors import FaultbedError, InputError, missing_extra
from faultbed.study.worker import last_subject

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 15
# The workers fill the cores already, so their maths libraries should not start threads too.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def complete(
    work: Callable[[T], R], items: Iterable[T], workers: int, scheduler: str | None
) -> Generator[R, None, None]:
    """The results in whatever order they finish, with only a few items under way at a time."""
    if workers == 1 and not scheduler:
        with contextlib.closing(last_subject):
            yield from map(work, items)
        return
    with _cluster(scheduler) if scheduler else _processes(workers) as (executor, capacity):
        waiting, running = iter(items), set[Future[R]]()
        while running := running | {
            executor.submit(work, item)
            for item in islice(waiting, max(2 * capacity() - len(running), 0))
        }:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for future in done:
                try:
                    yield future.result()
                except Exception as error:
                    raise FaultbedError(
                        f"A worker was lost: {error!r}\nWhat was finished is saved, and the same "
                        "command carries on."
                    ) from None


@contextlib.contextmanager
def _processes(workers: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    # Unlike the standard library's pool, loky's needs no guard in the user's script, and can send
    # a model that was made from a lambda.
    from loky import ProcessPoolExecutor

    with tempfile.TemporaryDirectory(prefix="faultbed-", ignore_cleanup_errors=True) as scratch:
        executor = ProcessPoolExecutor(
            workers, initializer=_follow, initargs=(os.getpid(), scratch), env=ONE_THREAD
        )
        try:
            yield executor, lambda: workers
        finally:
            executor.shutdown(kill_workers=True)


def _follow(parent: int, scratch: str) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when the parent does, even by kill -9."""
    os.setsid()
    tempfile.tempdir = scratch

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}. Expected tcp://HOST:PORT.") from None
    except OSError:
        raise FaultbedError(f"--scheduler {address}: no Dask scheduler answered there.") from None
    with client:
        # Dask runs a lost worker's tasks again elsewhere. Workers may also join at any time.
        yield client.get_executor(pure=False), lambda: max(sum(client.nthreads().values()), 2)

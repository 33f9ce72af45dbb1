"""Where campaigns run: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import os
import pickle
import shutil
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from faultbed.errors import FaultbedError, InputError, missing_extra
from faultbed.study.worker import last_subject

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 15
# The workers fill the cores already, so their maths libraries should not start threads too.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Pool(NamedTuple):
    """`shared` is how its tasks come by the pickle that they all need."""

    executor: Executor
    capacity: Callable[[], int]
    shared: object


def complete(
    work: Callable[[S, T], R], shared: S, items: Iterable[T], workers: int, scheduler: str | None
) -> Generator[R, None, None]:
    """The results in whatever order they finish, with only a few items under way at a time.

    `shared` goes with every item. It may be large, so it is sent only once.
    """
    if workers == 1 and not scheduler:
        with contextlib.closing(last_subject):
            yield from (work(shared, item) for item in items)
        return
    pickled = pickle.dumps(shared)
    with _cluster(scheduler, pickled) if scheduler else _processes(workers, pickled) as pool:
        waiting, running = iter(items), set[Future[R]]()
        while True:
            # Each worker has one item in hand, and one ready.
            for item in islice(waiting, max(2 * pool.capacity() - len(running), 0)):
                running.add(pool.executor.submit(_with_shared, work, pool.shared, item))
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for future in done:
                try:
                    yield future.result()
                except Exception as error:
                    raise FaultbedError(
                        f"A worker was lost: {error!r}\nWhat was finished is saved, and the same "
                        "command carries on."
                    ) from None


def _with_shared(work: Callable[[S, T], R], shared: Any, item: T) -> R:
    pickled = shared.read_bytes() if isinstance(shared, Path) else shared
    return work(pickle.loads(pickled), item)


@contextlib.contextmanager
def _processes(workers: int, shared: bytes) -> Iterator[_Pool]:
    # Unlike the standard library's pool, loky's needs no guard in the user's script, and can send
    # a model that was made from a lambda.
    from loky import ProcessPoolExecutor

    with tempfile.TemporaryDirectory(prefix="faultbed-", ignore_cleanup_errors=True) as scratch:
        (file := Path(scratch, "shared.pickle")).write_bytes(shared)
        executor = ProcessPoolExecutor(
            workers, initializer=_follow, initargs=(os.getpid(), scratch), env=ONE_THREAD
        )
        try:
            yield _Pool(executor, lambda: workers, file)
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
def _cluster(address: str, shared: bytes) -> Iterator[_Pool]:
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
        # Dask runs a lost worker's tasks again elsewhere, which it could not do for scattered data.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = client.submit(bytes, shared, pure=False)
        # Workers may join at any time.
        executor = client.get_executor(pure=False)
        yield _Pool(executor, lambda: max(sum(client.nthreads().values()), 2), held)

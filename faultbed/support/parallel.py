"""Spreads work over cores. Threads are enough, since each only waits on a child process."""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from typing import TypeVar

from faultbed.support.errors import InputError
from faultbed.support.progress import Advance, ignore

T = TypeVar("T")
R = TypeVar("R")

MAX_WORKERS = 1024
SMALLEST_CHUNK, LARGEST_CHUNK = 4, 16_384
CHUNK_SECONDS = 0.1


def worker_count(workers: int | None) -> int:
    """Return the number asked for, or else one for each core that this process may use."""
    if workers is None:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers: must be from 1 to {MAX_WORKERS:,}, not {workers}.")
    return workers


def in_order(work: Callable[[T], R], items: Iterable[T], workers: int) -> Generator[R, None, None]:
    """Map a function over items in threads, holding only a few results at a time."""
    if workers == 1:
        yield from map(work, items)
        return
    executor = ThreadPoolExecutor(workers)
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(executor.submit(work, item))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        # Waiting would delay Ctrl-C. Closing the subject ends what the threads wait for.
        executor.shutdown(wait=False, cancel_futures=True)


def in_any_order(
    work: Callable[[T], R], items: Iterable[T], workers: int
) -> Generator[R, None, None]:
    """Map a function over items in threads, and yield each result as soon as it is ready."""
    if workers == 1:
        yield from map(work, items)
        return
    executor = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([executor.submit(work, item) for item in items]):
            yield future.result()
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def for_each(work: Callable[[T], object], items: Iterable[T], workers: int) -> None:
    for _ in in_any_order(work, items, workers):
        pass


def in_chunks(
    work: Callable[[range], R],
    count: int,
    workers: int,
    advance: Advance = ignore,
    size: int = SMALLEST_CHUNK,
) -> Generator[R, None, None]:
    """Apply `work` to consecutive ranges that cover `count` inputs.

    The ranges start at that `size` and grow while they are quick, so results must not depend on
    where they are cut.
    """

    def timed(inputs: range) -> R:
        nonlocal size
        began = time.perf_counter()
        result = work(inputs)
        if time.perf_counter() - began < CHUNK_SECONDS:
            size = max(size, min(4 * len(inputs), LARGEST_CHUNK))
        advance(len(inputs))
        return result

    def chunks() -> Iterator[range]:
        inputs = range(0)
        while inputs.stop < count:
            yield (inputs := range(inputs.stop, min(inputs.stop + size, count)))

    return in_order(timed, chunks(), workers)

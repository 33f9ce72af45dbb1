"""Sends a study's tasks to a Dask cluster, and notices when the cluster can no longer run them."""

import contextlib
import functools
import hashlib
import importlib
import logging
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from pathlib import Path
from typing import Any

from faultbed.study.execution.workers import Workers
from faultbed.support.errors import FaultbedError, InputError, missing_extra
from faultbed.support.version import __version__

CONNECT_SECONDS = 15
# A scheduler that is silent for this long has hung, or the network to it is down.
ANSWER_SECONDS = 60
# With no workers, a study says so this often. If it has had some, it gives up after a while.
REMINDER_SECONDS, GIVE_UP_SECONDS = 60, 600

# Python prints a logged warning even in a script that shows no progress.
_log = logging.getLogger(__name__)
DIGEST_LENGTH = 8
NOT_CODE = ("__pycache__", "examples")
# Any name but that of a hidden file or an editor's backup.
ORDINARY_NAMES = "[!.]*[!~]"


class Cluster(Workers):
    def __init__(self, client: Any, address: str, context: bytes) -> None:
        self._client, self._place = client, f"--scheduler {address}"
        self._context, self._key = context, uuid.uuid4().hex
        self._held: Any = None
        self._last_had_workers: float | None = None
        self._next_reminder = 0.0

    def submit(self, task: bytes) -> Future[Any]:
        check = _release_check()

        def checked_task(key: str, context: bytes, task: bytes) -> Any:
            check()  # Workers may join at any time.
            return importlib.import_module("faultbed.study.execution.workers").run_task(
                key, context, task
            )

        self._held = self._held or self._send_context()
        executor = self._client.get_executor(pure=False)
        future: Future[Any] = executor.submit(checked_task, self._key, self._held, task)
        return future

    def capacity(self) -> int:
        threads: int = sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        if threads:
            self._last_had_workers, self._next_reminder = time.monotonic(), 0.0
        else:
            self._report_no_workers()
        return max(threads, 2)

    def cause_of(self, error: Exception) -> str | None:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return (
                f"{self._place}: every worker that tried one of the tasks died, as happens when "
                f"they run out of memory. The log of {error.last_worker.address} may say why."
            )
        if isinstance(error, OSError | CancelledError) or self._client.status != "running":
            return (
                f"{self._place}: the connection to the Dask scheduler was lost. Check that it is "
                "running and can be reached."
            )
        return None

    def _send_context(self) -> Any:
        for worker, refusal in self._client.run(_release_check(), on_error="return").items():
            if refusal:
                raise FaultbedError(f"{self._place}: {worker} is refused: {refusal}.")
        # Dask runs a lost worker's tasks again elsewhere, which it could not do for scattered data.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(bytes, self._context, pure=False)

    def _report_no_workers(self) -> None:
        """Log a reminder, or give up if all have left. The first may queue for hours, so wait."""
        now = time.monotonic()
        message = f"{self._place}: the cluster has no workers yet. The study waits for one to join."
        if self._last_had_workers is not None:
            left = self._last_had_workers + GIVE_UP_SECONDS - now
            message = f"{self._place}: the cluster has no workers left."
            if left <= 0:
                raise FaultbedError(f"{message} Start some with `dask worker`.")
            message += f" The study stops in {left:.0f} s unless one joins."
        if now >= self._next_reminder:
            _log.warning(message)
            self._next_reminder = now + REMINDER_SECONDS


@contextlib.contextmanager
def connect(address: str, context: bytes) -> Iterator[Cluster]:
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
    # The client logs a lost scheduler as a page of tracebacks, which would bury our message.
    its_log = logging.getLogger("distributed.client")
    was_disabled, its_log.disabled = its_log.disabled, True
    try:
        yield Cluster(client, address, context)
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)
        its_log.disabled = was_disabled


def _release_check() -> Callable[[], None]:
    """Return a check that is pickled by value, so it works whichever faultbed a worker has."""
    ours = release()

    def check() -> None:
        try:
            theirs = importlib.import_module("faultbed.study.execution.cluster").release()
        except ImportError:
            theirs = "an older version of faultbed, or none"
        if theirs != ours:
            raise ImportError(
                f"it has {theirs}, and this is {ours}. Results can differ between versions, so "
                "install the same one on every worker"
            )

    return check


def release() -> str:
    """Name this exact faultbed. Two copies may differ though their version is the same."""
    return f"faultbed {__version__} (code {_code_digest()})"


@functools.cache
def _code_digest() -> str:
    home, digest = Path(__file__).parents[2], hashlib.sha256()
    for path in sorted(home.rglob(ORDINARY_NAMES)):
        if path.is_file() and set(path.relative_to(home).parts).isdisjoint(NOT_CODE):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:DIGEST_LENGTH]

"""Error messages for a job that runs out of memory or of disk space."""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from faultbed.support.errors import FaultbedError

TEMPORARY_PREFIX = "faultbed-"
LEAST_FREE_BYTES = 2**16
NO_ROOM = tuple(map(os.strerror, (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)))
# The second is how Python says that a new thread's stack does not fit.
NO_MEMORY = os.strerror(errno.ENOMEM), "can't start new thread"
FREE_TMPDIR = "Free some space, or set TMPDIR to a folder on another disk."
KILLED = "was killed, as happens when the machine runs out of memory"
USE_LESS_MEMORY = "Use fewer --workers, make the job smaller, or give it more memory."


def no_room_in(text: str) -> str | None:
    """Return the system's words for a full disk, if the text quotes them."""
    return next((words for words in NO_ROOM if words in text), None)


def full_temporary_folder(cause: str) -> FaultbedError:
    place = f"The temporary folder {tempfile.gettempdir()}"
    return FaultbedError(f"{place} cannot be written to: {cause}.\n{FREE_TMPDIR}")


def require_room(folder: Path) -> None:
    """Raise an error if the disk of a temporary folder is full."""
    disk = shutil.disk_usage(folder)
    if disk.total and disk.free < LEAST_FREE_BYTES:  # Some file systems report no sizes.
        raise full_temporary_folder(os.strerror(errno.ENOSPC))


def _explain(error: Exception, use_less_memory: str = USE_LESS_MEMORY) -> Exception:
    """Return a `FaultbedError` if memory or disk space ran out, or else the same error."""
    lacks_memory = isinstance(error, OSError | RuntimeError) and str(error).endswith(NO_MEMORY)
    if lacks_memory or isinstance(error, MemoryError):
        return FaultbedError(f"There is not enough memory for this job.\n{use_less_memory}")
    if not isinstance(error, OSError):
        return error
    if "No usable temporary directory" in str(error):
        return FaultbedError(f"{error.strerror}: each is full or read-only.\n{FREE_TMPDIR}")
    if not (cause := no_room_in(str(error))):
        return error
    # A failed write names no file. The code that writes the user's own files reports its errors.
    place = error.filename2 or error.filename
    if not place or str(place).startswith(f"{tempfile.tempdir}{os.sep}{TEMPORARY_PREFIX}"):
        return full_temporary_folder(cause)
    return FaultbedError(
        f"{place} cannot be written: {cause}.\nFree some space, or write to another disk."
    )


def message_of(error: Exception) -> str:
    return str(_explain(error)) or repr(error)


@contextlib.contextmanager
def explaining(use_less_memory: str = USE_LESS_MEMORY) -> Iterator[None]:
    """Turn a shortage of memory or disk space in the block into a `FaultbedError`."""
    try:
        yield
    except Exception as error:
        if (explained := _explain(error, use_less_memory)) is error:
            raise
        raise explained from error

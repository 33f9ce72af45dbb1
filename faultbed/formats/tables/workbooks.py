"""Reads Excel and OpenDocument workbooks, in a process with a limit on its memory."""

import io
import os
import pickle
import subprocess
import sys
import zipfile

from faultbed.formats.tables.sheet import MEGABYTE, Sheet, check_unpacked, too_large, unreadable
from faultbed.support.errors import InputError

READER = "faultbed.formats.tables.workbook_reader"
# The reader's memory: so much to start with, and so much for each byte of the unpacked workbook.
BASE_MEMORY, MEMORY_PER_BYTE = 600 * MEGABYTE, 30
OUT_OF_MEMORY = (b"memory allocation", b"MemoryError", b"capacity overflow")


def from_workbook(content: bytes, place: str) -> list[Sheet]:
    memory = BASE_MEMORY + MEMORY_PER_BYTE * _unpacked_size(content, place)
    reader = [sys.executable, "-P", "-m", READER, place, str(memory)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"}
    done = subprocess.run(reader, input=content, capture_output=True, env=environment, check=False)
    if any(sign in done.stderr for sign in OUT_OF_MEMORY):
        raise too_large(place)
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = last_line or f"its reader ended with status {done.returncode}"
        raise unreadable(place, cause)
    outcome: list[Sheet] | InputError = pickle.loads(done.stdout)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _unpacked_size(content: bytes, place: str) -> int:
    if not content.startswith(b"PK"):
        return len(content)
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise unreadable(place, error) from None
    check_unpacked(place, size)
    return size

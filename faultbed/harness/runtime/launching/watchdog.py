"""Times the calls of a user's function from outside, where no alarm of its own can interfere.

The driver maps the file in FAULTBED_PROGRESS, and keeps two 64-bit numbers there: how many calls it
has begun, and the process that is in one now, or 0. A call that passes the limit gets SIGKILL.
"""

import contextlib
import mmap
import os
import signal
import sys
import tempfile
import time

from faultbed.harness.runtime.launching.processes import IdleMachineClock, adopt_orphans, end_strays
from faultbed.harness.runtime.launching.supervisor import TICK_SECONDS

VARIABLE, PROGRESS_BYTES = "FAULTBED_PROGRESS", 16
SIGNALLED = 128


def main(seconds: str, *command: str) -> None:
    adopt_orphans()
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(SIGNALLED + number))
    with tempfile.NamedTemporaryFile() as file:
        file.truncate(PROGRESS_BYTES)
        progress = memoryview(mmap.mmap(file.fileno(), 0)).cast("Q")
        variables = os.environ | {VARIABLE: file.name}
        usual = signal.SIGPIPE, signal.SIGXFSZ
        driver = os.posix_spawnp(command[0], command, variables, setsigdef=usual)
        try:
            status = _watch(driver, progress, float(seconds))
        finally:
            end_strays()
    sys.exit(status if status >= 0 else SIGNALLED - status)


def _watch(driver: int, progress: memoryview, seconds: float) -> int:
    harness, last, clock = os.getppid(), (0, 0), IdleMachineClock(driver, ())
    while os.getppid() == harness:
        done, status = os.waitpid(driver, os.WNOHANG)
        if done:
            return os.waitstatus_to_exitcode(status)
        time.sleep(TICK_SECONDS)
        now = calls, caller = progress[0], progress[1]
        if now != last or not caller:
            last, clock = now, IdleMachineClock(caller, [driver])
            continue
        clock.tick()
        if clock.seconds() > seconds and progress[0] == calls:
            with contextlib.suppress(ProcessLookupError):
                os.kill(caller, signal.SIGKILL)
    return 1

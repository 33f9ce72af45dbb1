"""Lets the driver serve a user's Python program whose faults are marked by switches.

Usage: python -m faultbed.harness.runtime.own_driver (MODULE:FUNCTION | SCRIPT), with the variables
that `fork_server.h` and `driver.c` read.
"""

import contextlib
import hashlib
import importlib
import os
import resource
import signal
import sys
import tempfile
from pathlib import Path

from faultbed import switches
from faultbed.harness.runtime.driver import CRASH, FINISHED, TIMEOUT, TRAP, Machine, Result, serve

# The signals that end a test for a reason of their own. SIGXFSZ is a flood of output.
ENDINGS: dict[int, int] = {signal.SIGALRM: TIMEOUT, signal.SIGFPE: TRAP, signal.SIGXFSZ: FINISHED}


def digest(content: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest())


class ForkServer(Machine):
    """Runs a script in a fork for each test, so that its globals are fresh."""

    def load(self, target: str) -> None:
        self.code = compile(Path(target).read_bytes(), target, "exec")
        sys.path.insert(0, str(Path(target).resolve().parent))
        content = Path(os.environ["FAULTBED_TESTS"]).read_bytes()
        strings = map(os.fsdecode, content.split(b"\0")[:-1])
        self.tests = [[next(strings) for _ in range(int(count) + 1)] for count in strings]
        self.output = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self.child = 0
        signal.signal(signal.SIGTERM, lambda *_: (self._end_test(), os._exit(1)))  # type: ignore[func-returns-value]

    def call(self) -> Result:
        self.output.truncate(self.output.seek(0))
        if not (child := os.fork()):
            status = 1
            try:
                status = self._be_test(*self.tests[self.input])
            finally:
                os._exit(status)
        self.child = child
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        self._end_test()
        if status < 0:
            return (ENDINGS[-status], 0, 0) if -status in ENDINGS else (CRASH, -status, 0)
        self.output.seek(0)
        return FINISHED, digest(self.output.read() + bytes([status])), 0

    def _end_test(self) -> None:
        if self.child:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.child, signal.SIGKILL)
        self.child = 0

    def _be_test(self, given: str, *arguments: str) -> int:
        os.setpgid(0, 0)
        for number in (signal.SIGTERM, signal.SIGXFSZ):
            signal.signal(number, signal.SIG_DFL)
        limit = int(os.environ["FAULTBED_OUTPUT_LIMIT"])
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
        os.dup2(os.open(given, os.O_RDONLY), 0)
        os.dup2(self.output.fileno(), 1)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        sys.argv = list(arguments)
        signal.setitimer(signal.ITIMER_REAL, self.timeout)
        try:
            exec(self.code, {"__name__": "__main__", "__file__": self.code.co_filename})
        except SystemExit as ending:
            code = ending.code
            return code % 256 if isinstance(code, int) else int(code is not None)
        finally:
            sys.stdout.flush()
        return 0


class InProcess(Machine):
    """Calls a function, whose results are compared by their `repr`."""

    def load(self, target: str) -> None:
        module, _, name = target.partition(":")
        function = getattr(importlib.import_module(module.removesuffix(".py")), name)
        self.subject = lambda value: digest(repr(function(value)).encode())


if __name__ == "__main__":
    kind = InProcess if ":" in sys.argv[1] else ForkServer
    machine = kind(int(os.environ["FAULTBED_COUNT"]), float(os.environ["FAULTBED_TIMEOUT"]))
    switches.consult = lambda number: number < machine.slots and machine.fault(number)
    serve(machine, sys.argv[1])

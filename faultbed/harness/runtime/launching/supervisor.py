"""Starts a process, and waits for it within limits of time and output."""

import contextlib
import io
import os
import select
import signal
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from faultbed.harness.runtime.launching.messages import CompletedRun, Ending, Launch
from faultbed.harness.runtime.launching.processes import IdleMachineClock, end_group

BLOCK = 2**16
TICK_SECONDS = 0.02
# Most tests end within this time, and their output waits in the pipe. That saves waking for it.
QUICK_SECONDS = 0.005


class Exit(NamedTuple):
    status: int
    cpu_seconds: float


class Child(NamedTuple):
    """A running process. `exit` is None until it ends, and is polled when `news` is readable."""

    pid: int
    exit: Callable[[], Exit | None]
    news: tuple[int, ...] = ()


def open_pipe(path: str) -> int:
    """Make a named pipe, and hold both ends so that neither side ever sees it close."""
    os.mkfifo(path)
    return os.open(path, os.O_RDWR | os.O_NONBLOCK)


class Supervisor:
    """Starts and waits for tests, which all print to the named pipe `pipe`."""

    def __init__(self, folder: str) -> None:
        self.pipe = os.path.join(folder, "output")
        self.output = bytearray()
        self.running = 0
        self._reader, self._harness = open_pipe(self.pipe), os.getppid()
        self._pipe = io.FileIO(self._reader)
        self._signals, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)

    def start(
        self, argv: Sequence[str], variables: Mapping[bytes, bytes], stdin: str, with_errors: bool
    ) -> Child:
        actions = [
            (os.POSIX_SPAWN_OPEN, 0, stdin, os.O_RDONLY, 0),
            (os.POSIX_SPAWN_OPEN, 1, self.pipe, os.O_WRONLY, 0),
            (os.POSIX_SPAWN_OPEN, 2, self.pipe if with_errors else os.devnull, os.O_WRONLY, 0),
        ]
        usual = signal.SIGPIPE, signal.SIGXFSZ
        pid = os.posix_spawnp(
            argv[0], list(argv), variables, file_actions=actions, setpgroup=0, setsigdef=usual
        )

        def exit_() -> Exit | None:
            done, status, usage = os.wait4(pid, os.WNOHANG)
            if not done:
                return None
            return Exit(os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime)

        return Child(pid, exit_)

    def wait(self, child: Child, limits: Launch, spared: Collection[int]) -> CompletedRun:
        """Wait for a child, and end it at a limit. The `spared` processes are not its own."""
        self.running, self.output = child.pid, bytearray()
        clock, news = IdleMachineClock(child.pid, spared), [self._signals, *child.news]
        ready = select.select(news, [], [], QUICK_SECONDS)[0]
        while True:
            if self._signals in ready:
                os.read(self._signals, BLOCK)
            if self._reader in ready:
                self.output += os.read(self._reader, BLOCK)
            if len(self.output) > limits.size:
                return self._cut_off(child, "flood", clock)
            has_news = ready not in ([], [self._reader])
            if has_news and (ended := child.exit()):
                status, cpu_seconds = ended
                seconds = clock.seconds(cpu_seconds)
                return CompletedRun("exit", status, seconds, cpu_seconds, resources=clock.resources)
            if clock.since_tick >= TICK_SECONDS:
                self.require_harness()
                clock.tick()
                if limits.resources and clock.resources.exceeds(limits.resources):
                    return self._cut_off(child, "flood", clock)
                if clock.seconds() > limits.seconds:
                    return self._cut_off(child, "timeout", clock)
            ready = select.select([self._reader, *news], [], [], TICK_SECONDS)[0]

    def rest_of_output(self) -> bytes:
        """Return the whole output, once no process is left to add more."""
        while block := self._pipe.read(BLOCK):
            self.output += block
            if len(block) < BLOCK:
                break
        return bytes(self.output)

    def require_harness(self) -> None:
        if os.getppid() != self._harness:
            raise SystemExit

    def _cut_off(self, child: Child, ending: Ending, clock: IdleMachineClock) -> CompletedRun:
        seconds = clock.seconds()
        end_group(child.pid)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(child.pid, signal.SIGKILL)  # It may have left its own group.
        while not (ended := child.exit()):
            ready = select.select([self._signals, *child.news], [], [], TICK_SECONDS)[0]
            if self._signals in ready:
                os.read(self._signals, BLOCK)
        return CompletedRun(ending, 0, seconds, ended.cpu_seconds)

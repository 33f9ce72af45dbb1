"""The launcher's side of a fork server, whose messages `faultbed_servers/serving.py` describes."""

import os
import select
import shutil
import tempfile
from collections.abc import Mapping, Sequence

from faultbed.harness.runtime.launching.processes import end_group
from faultbed.harness.runtime.launching.supervisor import (
    TICK_SECONDS,
    Child,
    Exit,
    Supervisor,
    open_pipe,
)
from faultbed.harness.runtime.plugins.faultbed_servers.serving import (
    ENDED,
    READY,
    REPLY,
    STARTED,
    VARIABLE,
    request_for,
)

# A longer request might not fit in the pipe.
LONGEST_REQUEST = 2**13


class ServerLostError(Exception):
    """The server has ended or cannot take the request, so the test needs a new process."""


class ForkServer:
    """A process that has done what all tests do first, and forks for each.

    A child may become the server in its turn. `readiness` is the latest one's word on whether it
    is sound to fork, or None if it has not got that far.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        argv: Sequence[str],
        variables: Mapping[bytes, bytes],
        scratch: str,
    ) -> None:
        self._folder, self._output = tempfile.mkdtemp(dir=scratch), supervisor.pipe
        self._requests = open_pipe(os.path.join(self._folder, "requests"))
        self._replies = open_pipe(os.path.join(self._folder, "replies"))
        variables = {**variables, VARIABLE.encode(): os.fsencode(self._folder)}
        self._process = supervisor.start(argv, variables, os.devnull, with_errors=False)
        self._exit: Exit | None = None
        self.pid = self._process.pid
        self.pipes = os.path.realpath(self._folder), os.path.realpath(self._output)
        self.readiness: int | None = None
        self.starting = Child(self.pid, self._started, (self._replies,))

    def fork(self, stdin: str, arguments: Sequence[str]) -> Child:
        """Fork a child, which counts as over when it ends or is itself ready to serve."""
        request = request_for([stdin, self._output, *arguments])
        if len(request) > LONGEST_REQUEST:
            raise ServerLostError
        os.write(self._requests, request)
        self.readiness = None
        kind, pid, _ = self._next_reply()
        if kind != STARTED:
            raise ServerLostError
        return Child(pid, lambda: self._ended(pid), (self._replies,))

    def dismiss(self, pid: int) -> None:
        """End a child that has become the server, so that its parent serves again."""
        end_group(pid)
        while self._next_reply()[:2] != (ENDED, pid):
            pass

    def close(self) -> None:
        end_group(self.pid)
        if not self._exit:
            os.waitpid(self.pid, 0)
        os.close(self._requests)
        os.close(self._replies)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _has_exited(self) -> Exit | None:
        self._exit = self._exit or self._process.exit()
        return self._exit

    def _started(self) -> Exit | None:
        return self._ended(self.pid) if self._has_reply(0) else self._has_exited()

    def _ended(self, pid: int) -> Exit | None:
        if not self._has_reply(0):
            if self._has_exited():
                raise ServerLostError
            return None
        kind, sender, ended = self._next_reply()
        if kind == READY:
            self.readiness = ended.status
        elif sender != pid:
            raise ServerLostError
        return ended

    def _has_reply(self, seconds: float) -> bool:
        return bool(select.select([self._replies], [], [], seconds)[0])

    def _next_reply(self) -> tuple[int, int, Exit]:
        while not self._has_reply(TICK_SECONDS):
            if self._has_exited():
                raise ServerLostError
        kind, pid, value, microseconds = REPLY.unpack(os.read(self._replies, REPLY.size))
        status = os.waitstatus_to_exitcode(value) if kind == ENDED else value
        return kind, pid, Exit(status, microseconds / 1e6)

"""Runs each test in a fork of a server, wherever that is the same as a new process."""

from collections.abc import Sequence

from faultbed.harness.runtime.launching.change_watcher import ChangeWatcher
from faultbed.harness.runtime.launching.fork_server import ForkServer, ServerLostError
from faultbed.harness.runtime.launching.messages import Command, CompletedRun, Launch, Slot
from faultbed.harness.runtime.launching.processes import end_group, end_strays, holds_only, strays
from faultbed.harness.runtime.launching.session import Session
from faultbed.harness.runtime.launching.supervisor import Child, Supervisor
from faultbed.harness.runtime.launching.switchboard import Startup
from faultbed.harness.runtime.plugins.faultbed_servers.serving import SOUND

# What a server may print as it starts.
START_BYTES = 2**26


class UnsafeForkError(Exception):
    """The server has started something that a fork would lose, or share with the next."""


class NotReadyError(Exception):
    """The server ended, or hung, before it was ready."""

    def __init__(self, ran: CompletedRun) -> None:
        self.ran = ran


class ForkingSession(Session):
    """Forks a server for each test. `start` has the switches that the server consulted."""

    def __init__(
        self, slot: Slot, command: Command, supervisor: Supervisor, watch: ChangeWatcher
    ) -> None:
        super().__init__(slot, command, supervisor, watch)
        self.server: ForkServer | None = None
        self.can_fork, self.start = True, Startup()

    def run(self, launch: Launch) -> CompletedRun:
        if not self.start.suits(launch.on):
            self.stop_server()
        if launch.may_fork and self.can_fork:
            try:
                server = self.server or self._start_checked(launch)
                if not self.supervisor.output:
                    return self.run_fork(server, [*self.argv, *launch.arguments], launch)
                raise UnsafeForkError  # What it printed belongs to every test's output.
            except (UnsafeForkError, NotReadyError):
                self.can_fork = False
            except ServerLostError:
                pass
        self.stop_server()
        return super().run(launch)

    def close(self) -> None:
        self.stop_server()
        super().close()

    def run_fork(self, server: ForkServer, argv: Sequence[str], launch: Launch) -> CompletedRun:
        self.set_switches(launch)
        child = server.fork(launch.stdin, argv)
        ran = self.finish(child, self.wait(child, launch), launch)
        self.supervisor.output.clear()
        return ran if launch.is_quiet else self.start.before(ran)

    def start_server(self, argv: Sequence[str], launch: Launch) -> ForkServer:
        self.set_switches(launch, is_a_start=True)
        self.start = Startup()
        try:
            self.server = ForkServer(self.supervisor, argv, self.variables, str(self.slot.root))
        except OSError as error:
            cause = (error.strerror or "").encode()
            raise NotReadyError(CompletedRun("unstartable", output=cause)) from None
        self.await_ready(self.server, self.server.starting, launch)
        return self.server

    def _start_checked(self, launch: Launch) -> ForkServer:
        """Start a server and inspect it, since C's constructors run unseen by it."""
        server = self.start_server(self.command.server, launch)
        if not holds_only(server.pid, (*server.pipes, str(self.slot.board))):
            raise UnsafeForkError
        return server

    def await_ready(self, server: ForkServer, child: Child, launch: Launch) -> None:
        launch = launch._replace(
            seconds=self.command.start_seconds + launch.seconds, size=START_BYTES, keep_output=True
        )
        waited = self.wait(child, launch)
        self.spared = (server.pid,)
        if self.board:
            self.start = self.start.then(self.board.consulted(), launch.on)
        if server.readiness is None or waited.ending != "exit":
            ran = self.finish(child, waited, launch)
            raise NotReadyError(self.start.before(ran._replace(consulted=())))
        self.supervisor.rest_of_output()
        if server.readiness != SOUND or strays(self.spared):
            raise UnsafeForkError
        self.keep_files()

    def stop_server(self) -> None:
        if self.server:
            if self.supervisor.running:
                end_group(self.supervisor.running)
            self.server.close()
            self.server, self.spared, self.supervisor.running = None, (), 0
            end_strays()
            self.supervisor.rest_of_output()
            self.forget_files(0)

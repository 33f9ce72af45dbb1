"""Runs each test in a fork of a server, wherever that is the same as a new process."""

from collections.abc import Sequence

from faultbed.harness.runtime.launching.fork_server import ForkServer, ServerLostError
from faultbed.harness.runtime.launching.messages import Command, Order, Ran, Slot
from faultbed.harness.runtime.launching.processes import end_group, end_strays, holds_only, strays
from faultbed.harness.runtime.launching.session import Session
from faultbed.harness.runtime.launching.supervising import Child, Supervisor
from faultbed.harness.runtime.launching.switchboard import Start
from faultbed.harness.runtime.launching.watch import Watch
from faultbed.harness.runtime.plugins.faultbed_servers.serving import SOUND

# What a server may print as it starts.
START_BYTES = 2**26


class UnsoundError(Exception):
    """The server has started something that a fork would lose, or share with the next."""


class NotReadyError(Exception):
    """The server ended, or hung, before it was ready."""

    def __init__(self, ran: Ran) -> None:
        self.ran = ran


class ForkingSession(Session):
    """`start` is that of the latest server to be started."""

    def __init__(self, slot: Slot, command: Command, supervisor: Supervisor, watch: Watch) -> None:
        super().__init__(slot, command, supervisor, watch)
        self.server: ForkServer | None = None
        self.can_fork, self.start = True, Start()

    def run(self, order: Order, keep: bool) -> Ran:
        if not self.start.suits(order.on):
            self.stop_server()
        if order.may_fork and self.can_fork:
            try:
                server = self.server or self._start_checked(order)
                if not self.supervisor.output:
                    return self.run_fork(server, [*self.words, *order.arguments], order, keep)
                raise UnsoundError  # What it printed belongs to every test's output.
            except (UnsoundError, NotReadyError):
                self.can_fork = False
            except ServerLostError:
                pass
        self.stop_server()
        return super().run(order, keep)

    def close(self) -> None:
        self.stop_server()
        super().close()

    def run_fork(self, server: ForkServer, words: Sequence[str], order: Order, keep: bool) -> Ran:
        self.set_switches(order)
        child = server.fork(order.given, words)
        ran = self.finish(child, self.wait(child, order), order, keep)
        self.supervisor.output.clear()
        return ran if order.is_quiet else self.start.before(ran)

    def start_server(self, words: Sequence[str], order: Order) -> ForkServer:
        self.set_switches(order, is_a_start=True)
        self.start = Start()
        try:
            self.server = ForkServer(self.supervisor, words, self.variables, str(self.slot.root))
        except OSError as error:
            raise NotReadyError(Ran("unstartable", text=error.strerror or "")) from None
        self.await_ready(self.server, self.server.starting, order)
        return self.server

    def _start_checked(self, order: Order) -> ForkServer:
        """Constructors in C may have run by now, and the server cannot vouch for those."""
        server = self.start_server(self.command.server, order)
        if not holds_only(server.pid, (*server.pipes, str(self.slot.board))):
            raise UnsoundError
        return server

    def await_ready(self, server: ForkServer, child: Child, order: Order) -> None:
        order = order._replace(seconds=self.command.start_seconds + order.seconds, size=START_BYTES)
        waited = self.wait(child, order)
        self.spared = (server.pid,)
        if self.board:
            self.start = self.start.then(self.board.consulted(), order.on)
        if server.readiness is None or waited.ending != "exit":
            ran = self.finish(child, waited, order, True)
            raise NotReadyError(self.start.before(ran._replace(consulted=())))
        self.supervisor.rest_of_output()
        if server.readiness != SOUND or strays(self.spared):
            raise UnsoundError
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

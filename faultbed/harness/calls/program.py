"""One build of a user's program, and the checks that let its calls share a process.

A driver promises to be a pure function of its number, but a fault can break that promise. So a
process serves one variant, and its calls are made again, backwards and in another process. Some
are also made in a process each, since state that many calls leave behind is there in both orders.
This is a check, and no proof. An isolated batch needs neither.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultbed.harness.calls.batches import ALL_SET, CallBatch, Calls
from faultbed.harness.calls.pool import ServerPool
from faultbed.harness.calls.server import ServerCommand
from faultbed.harness.runner import RunStatus
from faultbed.support.arrays import Counts

MOST_DOUBTED, ATTEMPTS = 32, 3
NO_PLACES = np.zeros(0, np.int64)


class Effort(NamedTuple):
    """The most calls of a batch that get a further check.

    Some `failing` calls and some of `any` kind get a process each. Some of both are also made with
    `other_memory`.
    """

    failing: int
    any: int
    other_memory: int


THOROUGH, BRIEF = Effort(failing=16, any=4, other_memory=256), Effort(1, 0, 0)


class SharedStateError(Exception):
    """The calls at those `places` of the `batch` depend on the calls before them.

    It `has_crashed` if one of them crashed on one occasion, and not on another.
    """

    def __init__(self, batch: CallBatch, places: Counts, has_crashed: bool = False) -> None:
        self.batch, self.places, self.has_crashed = batch, places, has_crashed


class UnsteadyError(Exception):
    """Two new processes gave different results for that `number`."""

    def __init__(self, number: int) -> None:
        self.number = number


class StalledError(Exception):
    """A batch that was to end at its first time-out has had one."""


class CalledProgram:
    """A build whose driver can be called. Any call raises CommandError if it does not start.

    Calls that are made again have the `other` environment variables too.
    """

    def __init__(self, command: ServerCommand, other: Mapping[str, str], pool: ServerPool) -> None:
        self._usual, self._pool = command, pool
        self._other = command._replace(variables={**command.variables, **other})

    def start(self) -> None:
        self.call(CallBatch(np.zeros(0, np.uint64), self._pool.limit))

    def call(self, batch: CallBatch) -> Calls:
        """Make the calls, with no check."""
        return self._call(self._usual, batch)

    def call_again(self, batch: CallBatch) -> Calls:
        """Make the calls under another server, with other addresses and other unset memory."""
        return self._call(self._other, batch)

    def check(self, batch: CallBatch, first: Calls, failing: Counts, effort: Effort) -> Calls:
        """Raise SharedStateError unless the calls repeat, and return them with `fired` made whole.

        A table that is filled on first use, or a cache, is worked out by whichever call comes
        first. So each switch in that code is asked about by other calls when the order changes. In
        a new process any call might ask about it, and all are marked as having done so.
        """
        if batch.isolated:
            return first
        every, untraced = np.arange(len(batch.numbers)), replace(batch, traced=())
        some = np.union1d(*(_spread(each, effort.other_memory) for each in (failing, every)))
        if len(some):
            _require_alike(batch, first, some, self.call_again(untraced.at(some)))
        _require_alike(batch, first, every[::-1], second := self.call(batch.backwards()))
        some = np.union1d(_spread(failing, effort.failing), _spread(every, effort.any))
        self.check_alone(untraced, first, some)
        if not batch.traced:
            return first
        fired, varies = first.fired.copy(), first.sums != second.sums
        fired[varies] = ALL_SET
        return replace(first, fired=fired, keeps_state=bool(np.any(varies)))

    def check_alone(self, batch: CallBatch, first: Calls, places: Counts) -> None:
        """Raise SharedStateError unless the calls at those places repeat in a process each."""
        if len(places) and not batch.isolated:
            _require_alike(batch, first, places, self.call(batch.alone(places)))

    def require_steady(self, batch: CallBatch, places: Counts) -> None:
        """Raise UnsteadyError if some of those calls differ even between two new processes."""
        some = batch.alone(_spread(places, MOST_DOUBTED))
        if len(differing := self.call(some).unlike(self.call_again(some))):
            raise UnsteadyError(int(some.numbers[differing[0]]))

    def shown(self, batch: CallBatch, again: bool = False) -> str:
        """Return the result of a batch's last call, for people to read."""
        calls = self.call_again(batch) if again else self.call(batch)
        status = RunStatus(int(calls.status[-1]))
        if status is RunStatus.FINISHED and self._usual.returns_numbers:
            return str(calls.output[-1])
        return calls.text if calls.text or status is RunStatus.FINISHED else status.name.lower()

    def close(self) -> None:
        self._pool.retire(self._usual)
        self._pool.retire(self._other)

    def _call(self, command: ServerCommand, batch: CallBatch) -> Calls:
        """Make the calls. A time-out that does not recur alone may be due to a busy machine."""
        for _ in range(ATTEMPTS):
            calls = self._pool.call(command, batch)
            hung = np.flatnonzero(calls.status == RunStatus.TIMEOUT)
            if not (batch.until_timeout and len(hung)):
                return calls
            if self._pool.call(command, batch.alone(hung)).status[0] == RunStatus.TIMEOUT:
                raise StalledError
        raise StalledError if batch.isolated else SharedStateError(batch, hung)


def _require_alike(batch: CallBatch, first: Calls, places: Counts, again: Calls) -> None:
    if len(differing := first.at(places).unlike(again)):
        statuses = first.status[places[differing]], again.status[differing]
        has_crashed = bool(np.any(np.equal(statuses, RunStatus.CRASH)))
        raise SharedStateError(batch, np.sort(places[differing]), has_crashed)


def _spread(places: Counts, most: int) -> Counts:
    """Return up to so many of the places, evenly spread, and starting with the first."""
    return places[np.linspace(0, len(places) - 1, min(most, len(places)), dtype=np.int64)]

"""The launcher's side of the switches. `faultbed/switches.py` describes the shared file."""

import mmap
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from faultbed.harness.runtime.launching.messages import CompletedRun, Consulted
from faultbed.switches import Board


class Startup(NamedTuple):
    """The switches that a server consulted as it started, as in code that runs at import.

    What it did then holds for every test that agrees with it on which of them are `on`.
    """

    consulted: Consulted = ()
    on: frozenset[int] = frozenset()

    def suits(self, on: Sequence[int]) -> bool:
        return self.on == {fault for fault, _ in self.consulted if fault in on}

    def then(self, later: Consulted, on: Sequence[int]) -> "Startup":
        both = _joined(self.consulted, later)
        return Startup(both, frozenset(fault for fault, _ in both if fault in on))

    def before(self, ran: CompletedRun) -> CompletedRun:
        if not self.consulted:
            return ran
        return ran._replace(
            consulted=_joined(self.consulted, ran.consulted), early=len(self.consulted)
        )


def _joined(first: Consulted, later: Consulted) -> Consulted:
    return tuple((Counter(dict(first)) + Counter(dict(later))).items())


class Switchboard:
    def __init__(self, path: str, faults: int) -> None:
        with open(path, "ab+") as file:
            if not file.tell():
                os.ftruncate(file.fileno(), Board.size(faults))
            self._memory = mmap.mmap(file.fileno(), 0)
        self._board, self._blank = Board(self._memory), bytes(len(self._memory))
        self._all_seen, self._is_quiet = b"\1" * len(self._board.seen), False

    def set(self, on: Sequence[int], is_quiet: bool = False) -> None:
        """Turn just those switches on. A quiet board marks all as seen, which is quicker."""
        self._memory[:], self._is_quiet = self._blank, is_quiet
        if is_quiet:
            self._board.seen[:] = self._all_seen
        for fault in on:
            self._board.on[fault] = True

    def consulted(self) -> Consulted:
        """Return the faults that were consulted, in order, each with how often."""
        if self._is_quiet:
            return ()
        board, faults = self._board, []
        seen, fault = bytes(board.seen), 0
        while (fault := seen.find(True, fault + 1)) > 0:
            faults.append(fault)
        faults.sort(key=board.first.__getitem__)
        return tuple((fault, board.reached[fault]) for fault in faults)


def consulted_in(board: Path) -> Consulted:
    """Return the switches that a board's file says were asked about, if there is such a file."""
    return Switchboard(str(board), faults=0).consulted() if board.exists() else ()

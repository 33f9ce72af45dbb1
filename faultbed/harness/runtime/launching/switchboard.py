"""The launcher's side of the switches. `faultbed/switches.py` describes the shared file."""

import mmap
import os
from collections.abc import Sequence

from faultbed.switches import Board


class Switchboard:
    def __init__(self, path: str, faults: int) -> None:
        with open(path, "ab+") as file:
            if not file.tell():
                os.ftruncate(file.fileno(), Board.size(faults))
            self._memory = mmap.mmap(file.fileno(), 0)
        self._board, self._blank = Board(self._memory), bytes(len(self._memory))

    def set(self, on: Sequence[int]) -> None:
        self._memory[:] = self._blank
        for fault in on:
            self._board.on[fault] = True

    def consulted(self) -> tuple[tuple[int, int], ...]:
        """The faults that were asked about, in order, each with how often it was."""
        board, faults = self._board, []
        seen, fault = bytes(board.seen), 0
        while (fault := seen.find(True, fault + 1)) > 0:
            faults.append(fault)
        faults.sort(key=board.first.__getitem__)
        return tuple((fault, board.reached[fault]) for fault in faults)

"""What a program gives with no switch on, and on which inputs it asks about each switch.

A run is the same with a switch on as off, up to the moment when it asks about that switch. So one
pass tells, for many faults at once, which inputs each of them can affect.
"""

import bisect
import functools
import math
import mmap
import threading
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np

from faultbed.harness.calls.batches import ALL_SET, BYTE, Calls, bytes_for, packed, unpacked
from faultbed.harness.runner import Stream, tests_at
from faultbed.support.arrays import Counts, Flags, Words
from faultbed.support.parallel import in_order
from faultbed.support.progress import Advance, ignore

FIRST_BLOCK, GROWTH, LARGEST_BLOCK = 256, 3, 131_072
# No block has more than this share of the inputs, so that several cores have work.
FEWEST_BLOCKS = 8
# To trace a switch that fires on more of the first block than this costs more than it saves.
MOSTLY = 0.8
RANGES_KEPT = 4

Observe = Callable[[Words, Sequence[int]], Calls]
"""Runs the program on some numbers, and traces some switches."""


class Blocks:
    """The first inputs of a stream, in ranges that start small. Work is done a block at a time."""

    def __init__(self, stream: Stream, count: int, first: int = FIRST_BLOCK) -> None:
        self.stream, self.count = stream, count
        self.ranges = [range(min(first, count))]
        self.largest = min(max(math.ceil(count / FEWEST_BLOCKS), FIRST_BLOCK), LARGEST_BLOCK)
        while (start := self.ranges[-1].stop) < count:
            self.ranges.append(range(start, min(start * GROWTH, start + self.largest, count)))

    def hold(self, stream: Stream, inputs: range) -> bool:
        return stream == self.stream and inputs.stop <= self.count

    def parts(self, inputs: range) -> list[tuple[int, slice]]:
        """Return each block that has some of those inputs, with their places in it."""
        first = bisect.bisect_right(self.ranges, inputs.start, key=lambda block: block.stop)
        stop = bisect.bisect_left(self.ranges, inputs.stop, key=lambda block: block.start)
        starts = {block: self.ranges[block].start for block in range(first, stop)}
        return [(b, slice(max(inputs.start - at, 0), inputs.stop - at)) for b, at in starts.items()]

    def numbers(self, block: int, places: Counts | None = None) -> Words:
        return numbers_at(self.stream, self.ranges[block], places)


def numbers_at(stream: Stream, inputs: range, places: Counts | None = None) -> Words:
    """Return the numbers of a range of inputs, or only of those at some places within it."""
    return tests_at(stream, inputs.start + (np.arange(len(inputs)) if places is None else places))


class Baseline:
    """Observes each block when it is first needed, and keeps it in the `folder`, not in memory.

    Unless it `traces_all`, a switch that most inputs ask about is traced only in the first block.
    """

    def __init__(
        self,
        observe: Observe,
        switches: Sequence[int],
        blocks: Blocks,
        folder: Path,
        traces_all: bool,
    ) -> None:
        self.blocks, self.rows = blocks, {switch: row for row, switch in enumerate(switches)}
        self._observe, self._switches, self._traces_all = observe, list(switches), traces_all
        self._files = [folder / str(inputs.start) for inputs in blocks.ranges]
        self._locks = [threading.Lock() for _ in blocks.ranges]
        self._is_asked: dict[int, Flags] = {}
        # This runs just the inputs that it is given, and none of the rest of their block.
        self.afresh = functools.lru_cache(RANGES_KEPT)(self._observe_range)

    def observe_all(self, workers: int, advance: Advance = ignore) -> None:
        done = in_order(self._file_of, range(len(self._locks)), workers)
        for _, inputs in zip(done, self.blocks.ranges, strict=True):
            advance(len(inputs))

    def block(self, block: int) -> Calls:
        count = len(self.blocks.ranges[block])
        with self._file_of(block).open("rb") as file:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        results = np.frombuffer(content, np.uint64, 2 * count)
        fired = np.frombuffer(content, np.uint8)[results.nbytes :]
        return Calls(
            results[:count], results[count:], fired.reshape(len(self.rows), bytes_for(count))
        )

    def asks_about(self, switch: int, block: int) -> bool:
        self._file_of(block)
        return bool(self._is_asked[block][self.rows[switch]])

    def on(self, stream: Stream, inputs: range) -> Calls:
        """Return the calls of any range of any stream."""
        if not (inputs and self.blocks.hold(stream, inputs)):
            return self.afresh(stream, inputs)
        parts = [(self.block(block), part) for block, part in self.blocks.parts(inputs)]
        return Calls(
            np.concatenate([calls.status[part] for calls, part in parts]),
            np.concatenate([calls.output[part] for calls, part in parts]),
            packed(np.hstack([calls.flags()[:, part] for calls, part in parts])),
        )

    def fired(self, calls: Calls, switches: Collection[int]) -> Flags:
        """Return whether each of some calls of this baseline asks about any of the switches."""
        rows = calls.fired[[self.rows[switch] for switch in switches]]
        return unpacked(np.bitwise_or.reduce(rows, axis=0), len(calls.status))

    def representatives(self, block: int, places: Counts, wanted: Flags) -> Counts:
        """Choose among some places of a block, so as to have one for each way through the code.

        `wanted` has a row for asking about each switch, and a row for not asking. The first place
        that does each is chosen, and that way is then no longer wanted.
        """
        calls, chosen = self.block(block), []
        among = packed(np.isin(np.arange(len(calls.status)), places))
        rows = np.flatnonzero(wanted[0] & self._is_asked[block]), np.flatnonzero(wanted[1])
        for way, bits in enumerate((calls.fired[rows[0]] & among, ~calls.fired[rows[1]] & among)):
            met = np.flatnonzero(bits.any(axis=1))
            first_bytes = (bits[met] > 0).argmax(axis=1)
            first_bits = unpacked(bits[met, first_bytes, None], BYTE).argmax(axis=1)
            chosen.append(BYTE * first_bytes + first_bits)
            wanted[way, rows[way][met]] = False
        return np.asarray(places.searchsorted(np.union1d(*chosen)))

    def _observe_range(self, stream: Stream, inputs: range) -> Calls:
        return self._observe(numbers_at(stream, inputs), self._switches)

    def _file_of(self, block: int) -> Path:
        with self._locks[block]:
            if block not in self._is_asked:
                self._save(block, self._files[block])
        return self._files[block]

    def _save(self, block: int, file: Path) -> None:
        """Observe a block. A switch that is not traced counts as asked about by every call."""
        is_traced = np.ones(len(self._switches), np.bool_)
        if block and not self._traces_all:
            is_traced = self.block(0).flags().mean(axis=1) <= MOSTLY
        traced = np.array(self._switches, np.int64)[is_traced].tolist()
        calls = self._observe(self.blocks.numbers(block), traced)
        fired = np.full((len(is_traced), bytes_for(len(calls.status))), ALL_SET, np.uint8)
        fired[is_traced] = calls.fired[:, : fired.shape[1]]
        with file.open("wb") as opened:
            for part in (calls.status, calls.output, fired):
                opened.write(np.ascontiguousarray(part).data)
        self._is_asked[block] = np.asarray(fired.any(axis=1))

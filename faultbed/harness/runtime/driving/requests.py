"""The operations that the harness can ask for. `runners/driver_protocol.py` has the messages."""

import itertools
from array import array
from collections import Counter
from collections.abc import Iterator

from faultbed.harness.runtime.driving.machine import (
    ALWAYS,
    GOLDEN,
    Machine,
    differ,
    entry,
    mix,
    numbers,
)
from faultbed.harness.runtime.driving.single_faults import SingleFaults
from faultbed.harness.runtime.driving.split import Split

HEAD_WORDS = 6


class Request:
    """One message from the harness. Each operation yields the words of its reply."""

    def __init__(self, machine: Machine, words: list[int]) -> None:
        self.machine = machine
        head, body = words[:HEAD_WORDS], words[HEAD_WORDS:]
        self.operation, machine.isolated, self.stream, self.first, self.count, chosen_words = head
        machine.threshold, rest = body[: machine.slots], body[machine.slots :]
        machine.gate = machine.threshold.copy()
        machine.on = [True] * machine.slots
        width = chosen_words // max(self.count, 1)
        self.chosen = (rest[start : start + width] for start in range(0, chosen_words, width or 1))
        self.arguments = rest[chosen_words:]

    def answer(self) -> Iterator[int]:
        operations = (
            self.run,
            self.seek,
            self.split,
            self.census,
            self.encounters,
            self.force,
            self.tally,
            self.matrix,
            self.first_fired,
            self.split_with_census,
        )
        return operations[self.operation]()

    def choose_input(self, index: int) -> None:
        self.machine.key = key = mix(self.stream + GOLDEN * index)
        self.machine.input, entry[0], *unsigned = next(self.chosen, (mix(key), 0))
        numbers[:] = array("q", array("Q", unsigned).tobytes()) if unsigned else ()

    def inputs(self) -> Iterator[int]:
        for index in range(self.first, self.first + self.count):
            self.choose_input(index)
            yield index

    def run(self) -> Iterator[int]:
        for _ in self.inputs():
            yield from self.machine.execute()
        yield from self.machine.consulted

    def seek(self) -> Iterator[int]:
        passed = total_steps = 0
        for _ in self.inputs():
            result, fired = self.machine.execute(), self.machine.consulted
            if fired and differ(result, right := self.machine.execute_gold()):
                yield from (passed, total_steps, *result, *fired, *right)
                return
            passed, total_steps = passed + 1, total_steps + result[2]
        yield from (passed, total_steps)

    def split(self) -> Iterator[int]:
        return self._leaves(SingleFaults(self.machine), with_census=False)

    def split_with_census(self) -> Iterator[int]:
        alone = SingleFaults(self.machine)
        leaves = list(self._leaves(alone, with_census=True))
        return itertools.chain([len(leaves)], leaves, *alone.census)

    def _leaves(self, alone: SingleFaults, with_census: bool) -> Iterator[int]:
        """Split each input. The arguments are a count, the known faults, and any only counted."""
        known, *faults = self.arguments
        for number in faults:
            self.machine.on[number] = False
        split = Split(alone, {number: 1 << place for place, number in enumerate(faults[:known])})
        for index in self.inputs():
            alone.begin_with_gold()
            if with_census:
                alone.count_gold()
            yield from split.leaves(index)
            if with_census:
                alone.count_untried()

    def tally(self) -> Iterator[int]:
        machine, variants = self.machine, self.arguments[0]
        words = (variants + 63) // 64
        holders = [
            sum(self.arguments[1 + number * words + w] << 64 * w for w in range(words))
            for number in range(machine.slots)
        ]
        failures = [Counter[int](), Counter[int]()]
        for index in self.arguments[1 + machine.slots * words :]:
            self.choose_input(index)
            groups = [holders[0]]
            while groups:
                group = groups.pop()
                member = group & -group
                machine.on = [bool(holding & member) for holding in holders]
                result, consulted = machine.execute(), machine.consulted
                for number in consulted:
                    if others := group & (holders[number] ^ -machine.on[number]):
                        groups.append(others)
                        group ^= others
                if member == 1:
                    oracles = machine.execute_gold() if machine.fired else result, result
                for counts, oracle in zip(failures, oracles, strict=True):
                    counts[group] += differ(result, oracle)
        for counts in failures:
            for variant in range(variants):
                yield sum(count for group, count in counts.items() if group >> variant & 1)

    def census(self) -> Iterator[int]:
        alone = SingleFaults(self.machine)
        for _ in self.inputs():
            alone.begin_with_gold()
            alone.count_gold()
            alone.count_untried()
        return itertools.chain(*alone.census)

    def matrix(self) -> Iterator[int]:
        for index in self.inputs():
            right = self.machine.execute_gold()
            for number in self.machine.consulted:
                if differ(result := self.machine.execute_alone(number), right):
                    yield from (index, number, result[0])

    def first_fired(self) -> Iterator[int]:
        for _ in self.inputs():
            result, fired = self.machine.execute(), self.machine.consulted
            yield from (fired[0], differ(result, self.machine.execute_gold())) if fired else (0, 0)

    def encounters(self) -> Iterator[int]:
        for _ in self.inputs():
            self.machine.execute_gold()
            yield from self.machine.reached

    def force(self) -> Iterator[int]:
        machine, words = self.machine, iter(self.arguments)
        for index, number, encounter in zip(words, words, words, strict=True):
            self.choose_input(index)
            right = machine.execute_gold()
            machine.quiet, machine.forced = machine.reached.tolist(), (number, encounter)
            machine.gate[number] = ALWAYS
            yield differ(machine.execute(), right)
            machine.gate[number], machine.forced = machine.threshold[number], (0, 0)

"""Splitting on demand, as in `../split.h`."""

from collections.abc import Iterator

from faultbed.harness.runtime.driving.machine import TIMEOUT, TRAP, Result, differ
from faultbed.harness.runtime.driving.single_faults import SingleFaults

FAILS_GOLD, FAILS_SURROGATE, TIMES_OUT = 1, 2, 4


class Split:
    """Splits inputs on demand. `bits` has each known fault's bit in a sub-cube."""

    def __init__(self, alone: SingleFaults, bits: dict[int, int]) -> None:
        self.machine, self.alone, self.bits = alone.machine, alone, bits

    def leaves(self, index: int) -> Iterator[int]:
        """Return the leaves for the input that the gold version ran last."""
        # If no undiscovered fault would fire, the gold run is the surrogate's.
        self.surrogate = self._execute_variant() if self.machine.fired else self.alone.gold
        return self._explore(index, 0, 0, self.surrogate)

    def _execute_variant(self) -> Result:
        result, fired = self.machine.execute(), self.machine.fired
        if len(fired) == 1:
            self.alone.note(fired[0], result)
        return result

    def _explore(self, index: int, held: int, present: int, result: Result) -> Iterator[int]:
        machine, bits = self.machine, self.bits
        fresh = [number for number in machine.consulted if bits.get(number, 0) & ~held]
        verdicts = FAILS_GOLD * differ(result, self.alone.gold)
        verdicts |= FAILS_SURROGATE * differ(result, self.surrogate)
        if verdicts:
            yield from (index, held + sum(bits[number] for number in fresh), present)
            yield verdicts | TIMES_OUT * (result[0] == TIMEOUT)
            yield self._blame(result) if verdicts & FAILS_GOLD else 0
        for number in fresh:
            held |= bits[number]
            machine.on[number] = True
            yield from self._explore(index, held, present | bits[number], self._execute_variant())
            machine.on[number] = False

    def _blame(self, result: Result) -> int:
        """Return the fault to blame for the last run, by the rule of `debugger/blame.py`."""
        machine, fired = self.machine, self.machine.fired
        if result[0] == TRAP and result[1]:
            return result[1]
        for number in fired:
            if len(fired) == 1 or self.alone.fails(number):
                return number
        for number in fired:
            machine.on[number] = False
            matters = differ(machine.execute(), result)
            machine.on[number] = True
            if matters:
                return number
        return fired[0] if fired else 0

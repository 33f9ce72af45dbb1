"""What each fault does when it is the only one. `../alone.h` explains."""

from faultbed.harness.runtime.driving.machine import Machine, Result, differ

REACHED, FIRED, FAILED, INPUTS_REACHED, INPUTS_FIRED = COLUMNS = range(5)


class SingleFaults:
    """It takes one input at a time, and keeps a census of them all."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.census = [[0] * len(COLUMNS) for _ in range(machine.slots)]

    def begin_with_gold(self) -> None:
        self.gold = self.machine.execute_gold()
        self.untried = dict.fromkeys(self.machine.consulted)
        self.failing: set[int] = set()

    def note(self, number: int, result: Result) -> None:
        """The last run was that fault's own."""
        if number not in self.untried:
            return
        del self.untried[number]
        row = self.census[number]
        if differ(result, self.gold):
            self.failing.add(number)
            row[FAILED] += 1
        row[REACHED] += self.machine.reached[number]
        row[FIRED] += self.machine.firings[number]
        row[INPUTS_FIRED] += 1

    def fails(self, number: int) -> bool:
        if number in self.untried:
            self.note(number, self.machine.execute_alone(number))
        return number in self.failing

    def count_gold(self) -> None:
        """The last run was the gold one. A fault that would fire is counted on its own run."""
        for number, encounters in enumerate(self.machine.reached):
            if encounters:
                self.census[number][REACHED] += 0 if number in self.untried else encounters
                self.census[number][INPUTS_REACHED] += 1

    def count_untried(self) -> None:
        for number in list(self.untried):
            self.fails(number)

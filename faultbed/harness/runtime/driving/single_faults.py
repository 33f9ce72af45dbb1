"""Finds what each fault does when it is the only one, as `../single_faults.h` does for C."""

from faultbed.harness.runtime.driving.machine import Machine, Result, differ

REACHED, FIRED, FAILED, INPUTS_REACHED, INPUTS_FIRED = COLUMNS = range(5)


class SingleFaults:
    """Runs the faults alone on one input at a time, and keeps a census of all the inputs."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.census = [[0] * len(COLUMNS) for _ in range(machine.slots)]

    def begin_with_gold(self) -> None:
        self.gold = self.machine.execute_gold()
        self.untried = dict.fromkeys(self.machine.consulted)
        self.failing: set[int] = set()

    def note(self, number: int, result: Result) -> None:
        """Record the last run, in which only that fault fired."""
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
        """Count the gold run just made. A fault that would fire is counted on its own run."""
        for number, encounters in enumerate(self.machine.reached):
            if encounters:
                self.census[number][REACHED] += 0 if number in self.untried else encounters
                self.census[number][INPUTS_REACHED] += 1

    def count_untried(self) -> None:
        for number in list(self.untried):
            self.fails(number)

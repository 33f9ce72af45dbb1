"""The program that a seed draws with natural faults, and what repairs can do to those.

In a `Variant`, a natural fault stands at 1, or at the share of it that a repair has left.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import pandas as pd

from faultbed.generator.decision.supplies import NaturalFault, NaturalSupply
from faultbed.generator.rendering import Form
from faultbed.generator.spec import LanguageName
from faultbed.harness.builds.compiler import Source
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.subjects.generated.decision_program import GeneratedDecisionProgram
from faultbed.subjects.protocol.context import ExperimentFile
from faultbed.support.progress import SILENT
from faultbed.support.random_streams import rounded

MOST_BAD_EDITS_OF_A_FAULT = 20
# A generation has one bad edit for each seeded fault. When this many of one have each had a build,
# the next build takes in more of it.
SINGLE_BUILDS, EDITS_AHEAD = 8, 64


class NaturalProgram(GeneratedDecisionProgram):
    """A program with natural faults. A build has the seeded ones and those `added` so far."""

    supply: NaturalSupply

    def __init__(
        self,
        experiment: ExperimentFile,
        language: LanguageName,
        warn: Callable[[str], None] = SILENT.warn,
    ) -> None:
        super().__init__(experiment, language)
        self.added: set[int] = set()
        self._runners: list[SwitchedRunner] = []
        self._warn = warn

    def exposure(self, fault: int) -> float:
        return 1.0

    def reduced(self, fault: int, to: float) -> NaturalFault:
        return replace(self.supply.fault(fault), share=to)

    def switched(
        self, language: LanguageName | None = None, spare: bool = False, form: Form = "switched"
    ) -> SwitchedRunner:
        """Return a runner with no spare faults, since a bad edit is found only when needed."""

        def write(_: int) -> Source:
            variant = dict.fromkeys([*self.seeded, *self.added], 1.0)
            return self._write(variant, 0, form, language)

        self._runners.append(SwitchedRunner.of_writer(write, self._timeout))
        return self._runners[-1]

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        table = super().table(introduced)
        faults = list(map(self.supply.fault, table["fault"]))
        return table.assign(
            size=[rounded(fault.size) for fault in faults],
            size_se=[rounded(fault.size_error) for fault in faults],
        )

    def bad_edit(self, repaired: int, had: Collection[int]) -> int | None:
        """Return the next edit near the fault at a statement that has never had a fault."""
        supply, count = self.supply, len(self.seeded)
        used = {supply.fault(fault).statement.number for fault in had}
        seeded = supply.origin(repaired)
        for generation in range(1, MOST_BAD_EDITS_OF_A_FAULT + 1):
            number = seeded + generation * count
            if any(edit.statement.number not in used for edit in supply.bad_edits([number])):
                self._build_with(number)
                return number
        self._warn(
            "Near some faults, no statement was left for a bad repair to spoil. Those attempts "
            "count as unchanged."
        )
        return None

    def can_reduce(self, fault: int, share: float, to: float) -> bool:
        before, after = (self.reduced(fault, each) for each in (share, to))
        if before.lowest_failing < after.repaired_from < before.repaired_from:
            return True
        self._warn(
            "Some faults were left with too few failing inputs to be reduced any further. Those "
            "attempts count as unchanged."
        )
        return False

    def _build_with(self, fault: int) -> None:
        added, count = self.added, len(self.seeded)
        if fault in added:
            return
        added.add(fault)
        first = (fault - 1) // count * count + 1
        generation = range(first, first + count)
        if len(added.intersection(generation)) > SINGLE_BUILDS:
            others = [number for number in generation if number not in added][:EDITS_AHEAD]
            added.update(edit.number for edit in self.supply.bad_edits(others))
        for runner in self._runners:
            runner.retire()

    def _supply(self, count: int) -> NaturalSupply:
        return NaturalSupply(self.tree, self.experiment.faults, self.experiment.seed, count)

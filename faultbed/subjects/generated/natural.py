"""A generated program with natural faults as a subject.

In a `Variant`, a natural fault stands at 1, or at the share of it that a repair has left.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from faultbed.analysis.measurement import Measurement
from faultbed.generator.decision.supplies import NaturalFault, NaturalSupply
from faultbed.generator.render import Form
from faultbed.generator.spec import Language
from faultbed.harness.builds.compiler import Source
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Variant
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.subjects.generated.decision import DecisionSubject, DrawnDecisions
from faultbed.subjects.generated.natural_truth import SampledTruth, StratifiedTruth
from faultbed.subjects.generated.truth import SMALLER_TRUTH
from faultbed.subjects.protocol.context import ExperimentFile, Setup
from faultbed.support.arrays import Floats
from faultbed.support.parallel import in_chunks
from faultbed.support.random_streams import rounded, stream_key
from faultbed.support.shortages import explaining
from faultbed.support.text import counted, some_of

# A fault whose size is out by more than this factor gets a warning.
SIZE_TOLERANCE = 2
MOST_BAD_EDITS_OF_A_FAULT = 20
# A generation has one bad edit for each seeded fault. When this many of one have each had a build,
# the next build takes in more of it.
SINGLE_BUILDS, EDITS_AHEAD = 8, 64


class DrawnNaturally(DrawnDecisions):
    """A build has the seeded faults, and those of bad repairs that are in `added` at the time."""

    supply: NaturalSupply

    def __init__(self, experiment: ExperimentFile, language: Language) -> None:
        super().__init__(experiment, language)
        self.added: set[int] = set()

    def exposure(self, fault: int) -> float:
        return 1.0

    def reduced(self, fault: int, to: float) -> NaturalFault:
        return replace(self.supply.fault(fault), share=to)

    def switched(
        self, language: Language | None = None, spare: bool = False, form: Form = "switched"
    ) -> SwitchedRunner:
        """It has no spare faults, since a bad edit is searched for only when a repair makes it."""

        def write(_: int) -> Source:
            variant = dict.fromkeys([*self.seeded, *self.added], 1.0)
            return self._write(variant, 0, form, language)

        return SwitchedRunner.of_writer(write, self._timeout)

    def describe_faults(self, numbers: Iterable[int]) -> pd.DataFrame:
        table = super().describe_faults(numbers)
        faults = list(map(self.supply.fault, table["fault"]))
        return table.assign(
            size=[rounded(fault.size) for fault in faults],
            size_se=[rounded(fault.size_error) for fault in faults],
        )

    def _supply(self, count: int) -> NaturalSupply:
        return NaturalSupply(self.tree, self.experiment.faults, self.experiment.seed, count)


class NaturalSubject(DecisionSubject):
    drawing_stage = "Searching for faults"
    program: DrawnNaturally

    def __init__(self, experiment: ExperimentFile, setup: Setup) -> None:
        super().__init__(experiment, setup)
        self._measures: dict[Usage, StratifiedTruth | SampledTruth] = {}
        self._encounters: dict[Usage, Floats] = {}
        self._warn_of_sizes()

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        return experiment.subject is None and experiment.faults.trigger == "natural"

    def bad_edit(self, repaired: int, had: Collection[int]) -> int | None:
        """The next edit near the fault that is at a statement where the program has had none."""
        supply, count = self.program.supply, len(self.seeded)
        used = {supply.fault(fault).statement.number for fault in had}
        seeded = supply.origin(repaired)
        for number in range(
            seeded + count, seeded + (MOST_BAD_EDITS_OF_A_FAULT + 1) * count, count
        ):
            if any(edit.statement.number not in used for edit in supply.bad_edits([number])):
                self._build_with(number)
                return number
        self.warn(
            "Near some faults, no statement was left for a bad repair to spoil. Those attempts "
            "count as unchanged."
        )
        return None

    def can_reduce(self, fault: int, share: float, to: float) -> bool:
        before, after = (self.program.reduced(fault, each) for each in (share, to))
        if before.lowest_failing < after.repaired_from < before.repaired_from:
            return True
        self.warn(
            "Some faults were left with too few failing inputs to be reduced any further. Those "
            "attempts count as unchanged."
        )
        return False

    def describe_with(self, introduced: Sequence[int]) -> pd.DataFrame:
        return self.program.describe_faults([*self.seeded, *introduced])

    @explaining(SMALLER_TRUTH)
    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        with self._lock:
            if usage not in self._measures:
                self._measures[usage] = self._measure_under(usage)
        return self._measures[usage].failure_probability(variant) if variant else Measurement(0, 0)

    def encounters(self, faults: int, usage: Usage) -> Floats:
        if usage not in self._encounters:
            stream = self.stream(usage, stream_key(self.experiment.seed, "truth"))
            count = partial(self.runner.encounters, self.runner.build().faults, stream)
            inputs = self.experiment.truth.inputs
            totals = in_chunks(lambda part: count(part).sum(axis=0), inputs, 1)
            self._encounters[usage] = np.asarray(sum(totals)) / inputs
        return self._encounters[usage][:faults]

    def firing_rates(self, variant: Variant, usage: Usage) -> Floats:
        """Where it can, it goes by the share of runs in each box, which has no sampling error."""
        if not (mixture := self.mixture(usage)):
            return np.array([self.size(fault, usage) for fault in variant])
        faults, space = map(self.program.supply.fault, variant), self.program.tree.space
        return np.array(
            [f.size * sum(mixture.within(f.box).shares) / f.box.share_of(space) for f in faults]
        )

    def _draw(self, language: Language) -> DrawnNaturally:
        return DrawnNaturally(self.experiment, language)

    def _firing(self, faults: Sequence[int], inputs: range) -> Floats:
        alone = (self.runner.first_fired({n: 1}, self.graph_stream, inputs)[0] for n in faults)
        return np.array([fired > 0 for fired in alone], float).reshape(-1, len(inputs)).T

    def _measure_under(self, usage: Usage) -> StratifiedTruth | SampledTruth:
        key, spec = stream_key(self.experiment.seed, "truth"), self.experiment.truth
        if mixture := self.mixture(usage):
            return StratifiedTruth(self.runner, spec, key, mixture, self.program.reduced)
        return SampledTruth(self.runner, spec, self.stream(usage, key))

    def _build_with(self, fault: int) -> None:
        added, count = self.program.added, len(self.seeded)
        if fault in added:
            return
        added.add(fault)
        first = (fault - 1) // count * count + 1
        generation = range(first, first + count)
        if len(added.intersection(generation)) > SINGLE_BUILDS:
            others = [number for number in generation if number not in added][:EDITS_AHEAD]
            added.update(edit.number for edit in self.program.supply.bad_edits(others))
        self.runner.retire()
        self._encounters.clear()

    def _warn_of_sizes(self) -> None:
        def factor(fault: NaturalFault) -> float:
            return max(fault.size / fault.exposure, fault.exposure / fault.size)

        faults = self.program.supply.first(len(self.seeded))
        if not (missed := [fault for fault in faults if factor(fault) > SIZE_TOLERANCE]):
            return
        which, worst = "some faults of some programs.", max(missed, key=factor)
        if not self.setup.in_a_study:
            which = (
                f"{counted(len(missed), 'fault')}: {some_of([fault.number for fault in missed])}. "
                f"Fault {worst.number} fails {worst.size:.2g} of the inputs, not "
                f"{worst.exposure:.2g}."
            )
        self.warn(
            "The size that faults.exposure asks for could not be reached, within a factor of two, "
            f"for {which} The table of faults has each size. More statements, or more possible "
            "inputs, give the search more to choose from."
        )

"""A generated program with natural faults, as a subject."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from faultbed.analysis.failure_probability import Measurement
from faultbed.generator.decision.supplies import NaturalFault
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Variant
from faultbed.subjects.generated.inputs import DecisionInputs
from faultbed.subjects.generated.natural_program import NaturalProgram
from faultbed.subjects.generated.natural_truth import SampledTruth, StratifiedTruth
from faultbed.subjects.generated.subject import GeneratedSubject
from faultbed.subjects.generated.truth import SMALLER_TRUTH
from faultbed.subjects.protocol.context import JobContext
from faultbed.support.arrays import Floats
from faultbed.support.parallel import in_chunks
from faultbed.support.random_streams import stream_key
from faultbed.support.shortages import explaining
from faultbed.support.text import counted, some_of

# A fault whose size is out by more than this factor gets a warning.
SIZE_TOLERANCE = 2


class NaturalSubject(GeneratedSubject):
    faults: NaturalProgram
    inputs: DecisionInputs

    def __init__(self, program: NaturalProgram, job: JobContext) -> None:
        super().__init__(program, job)
        self._measures: dict[Usage, StratifiedTruth | SampledTruth] = {}
        self._encounters: dict[tuple[Usage, int], Floats] = {}
        self._warn_of_sizes()

    @explaining(SMALLER_TRUTH)
    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        with self._lock:
            if usage not in self._measures:
                self._measures[usage] = self._measure_under(usage)
        return self._measures[usage].failure_probability(variant) if variant else Measurement(0, 0)

    def encounters(self, faults: int, usage: Usage) -> Floats:
        key = usage, len(self.faults.added)  # A fault from a bad repair changes the build.
        if key not in self._encounters:
            stream = self._truth_stream(usage)
            count = partial(self.runner.encounters, self.runner.build().faults, stream)
            inputs = self.experiment.truth.inputs
            totals = in_chunks(lambda part: count(part).sum(axis=0), inputs, 1)
            self._encounters[key] = np.asarray(sum(totals)) / inputs
        return self._encounters[key][:faults]

    def firing_rates(self, variant: Variant, usage: Usage) -> Floats:
        """Return the rates, from the share of runs in each fault's box if that is known."""
        if not (mixture := self.inputs.mixture(usage)):
            return np.array([self.size(fault, usage) for fault in variant])
        faults, space = map(self.faults.supply.fault, variant), self.faults.tree.space
        return np.array(
            [f.size * sum(mixture.within(f.box).shares) / f.box.share_of(space) for f in faults]
        )

    def _firing(self, faults: Sequence[int], inputs: range) -> Floats:
        alone = (
            self.runner.first_fired({n: 1}, self.inputs.graph_stream, inputs)[0] for n in faults
        )
        return np.array([fired > 0 for fired in alone], float).reshape(-1, len(inputs)).T

    def _measure_under(self, usage: Usage) -> StratifiedTruth | SampledTruth:
        key, spec = stream_key(self.experiment.seed, "truth"), self.experiment.truth
        if mixture := self.inputs.mixture(usage):
            return StratifiedTruth(self.runner, spec, key, mixture, self.faults.reduced)
        return SampledTruth(self.runner, spec, self._truth_stream(usage))

    def _warn_of_sizes(self) -> None:
        def factor(fault: NaturalFault) -> float:
            return max(fault.size / fault.exposure, fault.exposure / fault.size)

        faults = self.faults.supply.first(len(self.faults.seeded))
        if not (missed := [fault for fault in faults if factor(fault) > SIZE_TOLERANCE]):
            return
        which, worst = "some faults of some programs.", max(missed, key=factor)
        if not self.setup.in_a_study:
            which = (
                f"{counted(len(missed), 'fault')}: {some_of([fault.number for fault in missed])}. "
                f"Fault {worst.number} fails {worst.size:.2g} of the inputs, not "
                f"{worst.exposure:.2g}."
            )
        self.log.warn(
            "The size that faults.exposure asks for could not be reached, within a factor of two, "
            f"for {which} The table of faults has each size. More statements, or more possible "
            "inputs, give the search more to choose from."
        )

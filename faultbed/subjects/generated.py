"""The bench of a generated program."""

import threading
from typing import Any

import numpy as np
import pandas as pd

from faultbed.debugger.campaign import Tester
from faultbed.debugger.phases import InputSpace, Usage, plan_phases
from faultbed.debugging_graph.variants import Variants
from faultbed.experiment import Experiment
from faultbed.generator.spec import Language
from faultbed.harness.coverage import Coverage
from faultbed.harness.parallel import in_order
from faultbed.harness.runner import Variant
from faultbed.harness.switched import SwitchedRunner
from faultbed.harness.truth import Measurement, Truth
from faultbed.progress import SILENT, Progress
from faultbed.seeding import stream_key
from faultbed.subjects.drawn import GeneratedProgram
from faultbed.subjects.subject import Bench

MANY_RUNS = 10**8


class GeneratedBench(Bench):
    """For `testing`, the build has room for faults that bad repairs bring in."""

    subject: SwitchedRunner

    def __init__(
        self,
        experiment: Experiment,
        language: Language,
        workers: int = 1,
        progress: Progress = SILENT,
        *,
        testing: bool = False,
    ) -> None:
        super().__init__(experiment, workers, progress)
        self.program = GeneratedProgram(experiment, language)
        self.seeded, self.graph_stream = self.program.seeded, self.program.graph_stream
        self.graph_inputs = experiment.graph.inputs
        self.space = InputSpace(
            experiment.program.operations, experiment.program.function_count, self.coverage
        )
        self._testing = testing
        self._coverage: Coverage | None = None
        self._truths: dict[Usage, Truth] = {}
        self._lock = threading.RLock()

    def build(self) -> None:
        self.subject = self.resources.enter_context(self.program.switched(spare=self._testing))
        subjects = [self.subject]
        if self._testing and self.workers > 1:
            # Compiling is most of a large experiment, and testing needs a second build later on.
            subjects.append(self.coverage().probed)
        list(in_order(SwitchedRunner.build, subjects, self.workers))

    def describe(self) -> tuple[dict[str, Any], str]:
        return self.program.describe(), self.program.source()

    def describe_faults(self, introduced: int = 0) -> pd.DataFrame:
        return self.program.describe_faults(len(self.seeded) + introduced)

    def tester(self, experiment: Experiment) -> Tester:
        testing, debugger = experiment.testing, experiment.debugger
        literal = debugger.method == "recompile"
        classes = list(experiment.faults.severity or ()) if debugger.priority == "severity" else []
        return Tester(
            self.resources.enter_context(self.program.recompiled()) if literal else self.subject,
            self.seeded,
            testing,
            debugger,
            experiment.testing_seed,
            exposure_of=lambda fault: self.program.supply.fault(fault).exposure,
            phases=plan_phases(testing, experiment.faults.drift),
            stream_of=lambda usage, key: self.space.stream(usage, key, testing.burst),
            rank=lambda fault: classes.index(str(self.severity(fault))) if classes else 0,
        )

    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        return self.truth_under(usage, max(variant, default=0)).failure_probability(variant)

    def truth_under(self, usage: Usage, faults: int) -> Truth:
        """With the encounters of that many faults counted already."""
        with self._lock:
            if usage not in self._truths:
                self._truths[usage] = Truth(
                    self.subject,
                    self.experiment.truth,
                    self.space.stream(usage, stream_key(self.experiment.seed, "truth")),
                    traps=lambda fault: self.program.supply.fault(fault).kind == "trap",
                )
            self._truths[usage].encounters(faults)
            return self._truths[usage]

    def coverage(self) -> Coverage:
        if not self._coverage:
            probed, self._coverage = self.program.probed()
            self.resources.enter_context(probed)
        return self._coverage

    def severity(self, fault: int) -> str | None:
        return self.program.supply.severity(fault)

    def warn_of_cost(self, rig: Variants) -> None:
        """An input takes about two runs for each known fault that fires on it, multiplied up."""
        if self.experiment.graph.partial:
            return
        sample = range(min(rig.inputs, 100))
        encounters = self.subject.encounters(len(rig.seeded), rig.stream, sample)
        quiet = (
            np.array([1 - rig.seeded[fault] for fault in rig.known])
            ** encounters[:, [fault - 1 for fault in rig.known]]
        )
        runs = (
            np.prod(2 - quiet, axis=1).mean()
            if self.experiment.graph.method == "split"
            else 2 ** len(rig.known)
        )
        if runs * rig.inputs > MANY_RUNS:
            self.progress.note(
                f"This graph may take {runs * rig.inputs:.0e} runs. Fewer graph.inputs, or "
                "graph.partial = true, would take less."
            )

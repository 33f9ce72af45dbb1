"""A generated program whose faults fire at random, as a subject."""

import contextlib
import math
import threading
from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from faultbed.analysis.failure_probability import Measurement
from faultbed.generator.rendering import SUFFIXES, Form
from faultbed.generator.spec import LanguageName
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Runner, Stream, Variant
from faultbed.harness.runners.coverage import BlockCoverage
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.subjects.generated.decision_program import GeneratedDecisionProgram
from faultbed.subjects.generated.inputs import DecisionInputs, HashInputs
from faultbed.subjects.generated.program import GeneratedProgram, quickest_language
from faultbed.subjects.generated.truth import SMALLER_TRUTH, InputSample, Truth
from faultbed.subjects.protocol.context import GraphPlan, JobContext
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Floats
from faultbed.support.parallel import in_chunks, in_order
from faultbed.support.random_streams import hashes, stream_key
from faultbed.support.shortages import explaining
from faultbed.support.text import counted

# A graph's cost is estimated on a few inputs, and is worth a note if it may take minutes.
COST_SAMPLE, MANY_RUNS = 100, 10**8
# Failing inputs are looked for among this many of the graph's, and this many are kept for a fault.
SEARCHED_INPUTS, KEPT_INPUTS = 100_000, 300
GIGABYTE = 10**9


class GeneratedDescription(Description):
    language: LanguageName
    statements: int
    functions: int
    mix: dict[str, int]

    def title(self, seed: int) -> str:
        statements = counted(self.statements, "statement")
        return f"{statements} of {self.language.capitalize()} (seed {seed})"

    def size(self) -> str:
        mix = ", ".join(f"{count:,} {name}" for name, count in self.mix.items())
        statements = counted(self.statements, "statement")
        return f"{statements} ({mix}) in {counted(self.functions, 'function')}."


class GeneratedSubject(Subject):
    faults: GeneratedProgram
    inputs: HashInputs
    runner: SwitchedRunner

    def __init__(self, program: GeneratedProgram, job: JobContext) -> None:
        super().__init__(job)
        self.faults, self._resources = program, job.resources
        if isinstance(program, GeneratedDecisionProgram):
            self.inputs = DecisionInputs(job.experiment, self.coverage, program.tree)
        else:
            self.inputs = HashInputs(job.experiment, self.coverage)
        self._coverage: BlockCoverage | None = None
        self._truths: dict[Usage, Truth] = {}
        self._lock = threading.RLock()

    def build(self) -> None:
        setup = self.setup
        setup.progress.stage("Building")
        # The system may kill a job that runs out of memory, and then no message can say why.
        least_bytes = len(self.faults.seeded) * self.experiment.truth.inputs
        counts_encounters = setup.testing and self.experiment.faults.trigger == "random"
        if counts_encounters and least_bytes >= GIGABYTE:
            setup.progress.note(
                f"The truth will take at least {least_bytes / GIGABYTE:.1f} GB of memory: a byte "
                "for each fault on each of truth.inputs."
            )
        language = quickest_language() if setup.any_language else None
        form: Form = "switched" if setup.counts_statements else "uncounted"
        self.runner = self.faults.switched(language, setup.testing, form)
        self._resources.enter_context(self.runner)
        runners = [self.runner]
        if setup.testing and setup.workers > 1:
            # Compiling is most of a large experiment, and testing needs a second build later on.
            runners.append(self.coverage().probed)
        list(in_order(SwitchedRunner.build, runners, setup.workers))

    def describe(self) -> GeneratedDescription:
        tree, language = self.faults.tree, self.faults.language
        types = Counter(statement.type for statement in tree.statements())
        return GeneratedDescription(
            file=f"program.{SUFFIXES[language]}",
            faults=len(self.faults.seeded),
            language=language,
            statements=types.total(),
            functions=len(tree.functions),
            mix=dict(types.most_common()),
        )

    def matches(self, description: Description, source: str) -> bool:
        """Compare the stored source, which may be in the other language or have an older header."""
        assert isinstance(description, GeneratedDescription)
        drawn = self.faults.source(language=description.language)
        return drawn.partition("Usage:")[2].split() == source.partition("Usage:")[2].split()

    def testing_runner(self, recompile: bool) -> contextlib.AbstractContextManager[Runner]:
        return self.faults.recompiled() if recompile else super().testing_runner(recompile)

    @explaining(SMALLER_TRUTH)
    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        return self._truth_under(usage, max(variant, default=0)).failure_probability(variant)

    def size(self, fault: int, usage: Usage) -> float:
        measured = self.truth({fault: self.faults.exposure(fault)}, usage)
        return 0.0 if measured.is_unseen else measured.value

    @explaining(SMALLER_TRUTH)
    def encounters(self, faults: int, usage: Usage) -> Floats:
        counts = self._truth_under(usage, faults).encounters(faults)
        return np.asarray(counts.mean(axis=1, dtype=np.float64))

    def failing_inputs(self, faults: Sequence[int]) -> pd.DataFrame | None:
        if not isinstance(self.faults, GeneratedDecisionProgram):
            return None
        variant, tree = {fault: self.faults.seeded[fault] for fault in faults}, self.faults.tree
        failures = partial(self.runner.matrix, variant, self.faults.graph_stream)
        inputs = min(self.inputs.graph_count, SEARCHED_INPUTS)
        rows = np.concatenate(list(in_chunks(failures, inputs, self.setup.workers)))
        table = pd.DataFrame({"fault": rows[:, 1], "input": rows[:, 0]}, dtype=np.int64)
        table = table.groupby("fault").head(KEPT_INPUTS)
        table = table.sort_values(["fault", "input"], ignore_index=True)
        words = hashes(self.faults.graph_stream, table["input"].to_numpy(np.uint64))
        return table.join(pd.DataFrame(tree.space.points(words), columns=tree.input_names))

    def coverage(self) -> BlockCoverage:
        if not self._coverage:
            self._coverage = self.faults.probed()
            self._resources.enter_context(self._coverage.probed)
        return self._coverage

    def cost_of(self, plan: GraphPlan) -> str | None:
        """Warn of a large graph. Each known fault that fires on an input doubles its runs."""
        if plan.partial:
            return None
        runs = 2.0 ** len(plan.known)
        if plan.split:
            firing = self._firing(plan.known, range(min(self.inputs.count, COST_SAMPLE)))
            runs = np.prod(1 + firing, axis=1).mean()
        if runs * self.inputs.count <= MANY_RUNS:
            return None
        return (
            f"This graph may take {runs * self.inputs.count:.0e} runs. Fewer graph.inputs, or "
            "graph.partial = true, would take less."
        )

    def _firing(self, faults: Sequence[int], inputs: range) -> Floats:
        """Return the chance that each fault fires on each of those inputs of the graph."""
        seeded = self.faults.seeded
        encounters = self.runner.encounters(len(seeded), self.inputs.graph_stream, inputs)
        exposures = np.array([seeded[fault] for fault in faults])
        return np.asarray(1 - (1 - exposures) ** encounters[:, [fault - 1 for fault in faults]])

    def _truth_stream(self, usage: Usage) -> Stream:
        return self.inputs.testing_stream(usage, stream_key(self.experiment.seed, "truth"))

    def _wider_sample(self, usage: Usage, stream: Stream) -> InputSample:
        """Return the larger sample. Under a profile, it has equally many inputs for each part."""
        size = self.experiment.truth.wider_inputs(len(self.faults.seeded))
        shares = [region.share for region in usage.regions] if usage.regions else usage.profile
        if not shares:
            return InputSample(stream, size)
        used = [part for part, share in enumerate(shares) if share]
        weights = tuple(shares[part] * len(used) for part in used)
        key = stream_key(self.experiment.seed, "truth", "wider")
        in_turn = self.inputs.stratified_stream(usage, key, used)
        return InputSample(in_turn, math.ceil(size / len(used)) * len(used), weights)

    def _truth_under(self, usage: Usage, faults: int) -> Truth:
        """Return the truth for a usage, with the encounters of that many faults counted."""
        with self._lock:
            if usage not in self._truths:
                stream = self._truth_stream(usage)
                self._truths[usage] = Truth(
                    self.runner,
                    self.experiment.truth,
                    stream,
                    traps=lambda fault: self.faults.supply.fault(fault).kind == "trap",
                    wider=self._wider_sample(usage, stream),
                    repeats=self.faults.most_repeats,
                )
            self._truths[usage].encounters(faults)
            return self._truths[usage]

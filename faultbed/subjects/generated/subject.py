"""A generated program of the hash style as a subject."""

import contextlib
import math
import threading
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from faultbed.analysis.measurement import Measurement
from faultbed.generator.render import SUFFIXES, Form
from faultbed.generator.spec import Language
from faultbed.harness.inputs.usage import Stays, Usage
from faultbed.harness.runner import Runner, Stream, Variant
from faultbed.harness.runners.coverage import Coverage
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.subjects.generated import strategies
from faultbed.subjects.generated.program import GeneratedProgram, choose_language, quickest_language
from faultbed.subjects.generated.truth import SMALLER_TRUTH, InputSample, Truth
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile, GraphPlan, Setup
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Floats
from faultbed.support.parallel import in_order
from faultbed.support.progress import Progress
from faultbed.support.random_streams import stream_key
from faultbed.support.shortages import explaining
from faultbed.support.text import counted

# A graph's cost is estimated on a few inputs, and is worth a note if it may take minutes.
COST_SAMPLE, MANY_RUNS = 100, 10**8
# Partition testing of a program with one operation splits its inputs into this many parts.
PARTITIONS = 16
GIGABYTE = 10**9


class GeneratedDescription(Description):
    language: Language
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
    """It can be described, and its variants written, without being built."""

    abilities = frozenset(Ability) - {Ability.SAVED_RUNS, Ability.NUMERIC_INPUTS, Ability.PATCHES}
    described_by = GeneratedDescription
    drawing_stage = "Drawing the program"
    runner: SwitchedRunner

    def __init__(self, experiment: ExperimentFile, setup: Setup) -> None:
        super().__init__(experiment, setup)
        language = experiment.program.language
        if not (language and setup.any_language):
            language = choose_language(language, setup.progress)
        setup.progress.stage(self.drawing_stage)
        self.program = self._draw(language)
        self.seeded = self.program.seeded
        self._truths: dict[Usage, Truth] = {}
        self._lock = threading.RLock()

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        return experiment.subject is None and experiment.program.style == "hash"

    @classmethod
    def pack(cls, experiment: ExperimentFile, progress: Progress, cluster: bool) -> None:
        if not cluster:  # Whose workers have compilers of their own.
            choose_language(experiment.program.language, progress)

    def build(self) -> None:
        setup = self.setup
        # The system may kill a job that runs out of memory, and then no message can say why.
        least_bytes = len(self.seeded) * self.experiment.truth.inputs
        counts_encounters = setup.testing and self.experiment.faults.trigger == "random"
        if counts_encounters and least_bytes >= GIGABYTE:
            setup.progress.note(
                f"The truth will take at least {least_bytes / GIGABYTE:.1f} GB of memory: a byte "
                "for each fault on each of truth.inputs."
            )
        language = quickest_language() if setup.any_language else None
        form: Form = "switched" if setup.counts_statements else "uncounted"
        self.runner = self.program.switched(language, setup.testing, form)
        self.resources.enter_context(self.runner)
        runners = [self.runner]
        if setup.testing and setup.workers > 1:
            # Compiling is most of a large experiment, and testing needs a second build later on.
            runners.append(self._coverage.probed)
        list(in_order(SwitchedRunner.build, runners, setup.workers))

    def describe(self) -> GeneratedDescription:
        tree, language = self.program.tree, self.program.language
        types = Counter(statement.type for statement in tree.statements())
        return GeneratedDescription(
            file=f"program.{SUFFIXES[language]}",
            faults=len(self.seeded),
            language=language,
            statements=types.total(),
            functions=len(tree.functions),
            mix=dict(types.most_common()),
        )

    def source(self, repaired: Collection[int] = ()) -> str:
        return self.program.source(repaired)

    def describe_faults(self, count: int) -> pd.DataFrame:
        return self.program.describe_faults(range(1, count + 1))

    def matches(self, description: Description, source: str) -> bool:
        """The stored source may be in the other language, and its header of another release."""
        assert isinstance(description, GeneratedDescription)
        drawn = self.program.source(language=description.language)
        return drawn.partition("Usage:")[2].split() == source.partition("Usage:")[2].split()

    def stream(self, usage: Usage, key: int, stays: Stays | None = None) -> Stream:
        operations = self.experiment.program.operations
        match usage.strategy:
            case "unit":
                return strategies.unit(key, self.experiment.program.function_count)
            case "partition":
                return strategies.partition(key, self.parts_in_turn(usage))
            case "antirandom":
                return strategies.antirandom(key)
            case "statement" | "branch":
                return strategies.directed(key, self._coverage, usage.strategy, usage.candidates)
        if usage.profile or stays:
            return strategies.operational(key, usage.profile or [1] * operations, stays)
        return key

    def parts_in_turn(self, usage: Usage) -> int:
        if usage.strategy != "partition":
            return 1
        operations = self.experiment.program.operations
        return operations if operations > 1 else PARTITIONS

    def testing_runner(self, recompile: bool) -> contextlib.AbstractContextManager[Runner]:
        return self.program.recompiled() if recompile else super().testing_runner(recompile)

    @explaining(SMALLER_TRUTH)
    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        return self._truth_under(usage, max(variant, default=0)).failure_probability(variant)

    def size(self, fault: int, usage: Usage) -> float:
        measured = self.truth({fault: self.exposure(fault)}, usage)
        return 0.0 if measured.is_unseen else measured.value

    def exposure(self, fault: int) -> float:
        return self.program.exposure(fault)

    def severity(self, fault: int) -> str | None:
        return self.program.severity(fault)

    @explaining(SMALLER_TRUTH)
    def encounters(self, faults: int, usage: Usage) -> Floats:
        counts = self._truth_under(usage, faults).encounters(faults)
        return np.asarray(counts.mean(axis=1, dtype=np.float64))

    def coverage(self) -> Coverage:
        return self._coverage

    def cost_of(self, plan: GraphPlan) -> str | None:
        """An input takes about two runs for each known fault that fires on it, multiplied up."""
        if plan.partial:
            return None
        runs = 2.0 ** len(plan.known)
        if plan.split:
            firing = self._firing(plan.known, range(min(self.inputs, COST_SAMPLE)))
            runs = np.prod(1 + firing, axis=1).mean()
        if runs * self.inputs <= MANY_RUNS:
            return None
        return (
            f"This graph may take {runs * self.inputs:.0e} runs. Fewer graph.inputs, or "
            "graph.partial = true, would take less."
        )

    def _draw(self, language: Language) -> GeneratedProgram:
        return GeneratedProgram(self.experiment, language)

    def _firing(self, faults: Sequence[int], inputs: range) -> Floats:
        """On each of those inputs of the graph, the chance that each fault fires."""
        encounters = self.runner.encounters(len(self.seeded), self.graph_stream, inputs)
        exposures = np.array([self.seeded[fault] for fault in faults])
        return np.asarray(1 - (1 - exposures) ** encounters[:, [fault - 1 for fault in faults]])

    def _wider_sample(self, usage: Usage, stream: Stream) -> InputSample:
        """Under a profile, each operation that is used has as many inputs as any other."""
        size = self.experiment.truth.wider_inputs(len(self.seeded))
        if not (shares := self._shares(usage)):
            return InputSample(stream, size)
        used = [part for part, share in enumerate(shares) if share]
        weights = tuple(shares[part] * len(used) for part in used)
        in_turn = self._in_turn(usage, stream_key(self.experiment.seed, "truth", "wider"), used)
        return InputSample(in_turn, math.ceil(size / len(used)) * len(used), weights)

    def _shares(self, usage: Usage) -> Sequence[float] | None:
        return usage.profile

    def _in_turn(self, usage: Usage, key: int, parts: Sequence[int]) -> Stream:
        """Inputs from each of those parts of the usage's profile in turn."""
        return strategies.partition(key, self.experiment.program.operations, parts)

    @cached_property
    def _coverage(self) -> Coverage:
        coverage = self.program.probed()
        self.resources.enter_context(coverage.probed)
        return coverage

    def _truth_under(self, usage: Usage, faults: int) -> Truth:
        """With the encounters of that many faults counted already."""
        with self._lock:
            if usage not in self._truths:
                stream = self.stream(usage, stream_key(self.experiment.seed, "truth"))
                self._truths[usage] = Truth(
                    self.runner,
                    self.experiment.truth,
                    stream,
                    traps=lambda fault: self.program.supply.fault(fault).kind == "trap",
                    wider=self._wider_sample(usage, stream),
                    repeats=self.program.most_repeats,
                )
            self._truths[usage].encounters(faults)
            return self._truths[usage]

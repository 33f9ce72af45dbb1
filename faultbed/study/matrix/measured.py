"""A program of which only its matrices are left."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from faultbed.debugger.phases import plan_phases
from faultbed.experiment import Experiment
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Variant
from faultbed.jobs.fault_counts import warn_of_unbuilt, warn_of_unexposed
from faultbed.jobs.faults_alone import failures_alone
from faultbed.study.matrix.patterns import FAULT, Patterns
from faultbed.study.scoring.facts import FaultFacts
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Counts, Floats
from faultbed.support.errors import InputError
from faultbed.support.random_streams import stream_key


@dataclass
class MeasuredProgram(FaultFacts):
    """It has a matrix for each usage. `faults` has a row for each, in the order of their places."""

    faults: pd.DataFrame
    matrices: Mapping[Usage, Patterns]
    warnings: list[str]

    def __post_init__(self) -> None:
        self.numbers: Counts = self.faults["fault"].to_numpy(np.int64)
        self.seeded = dict.fromkeys(self.numbers.tolist(), 1.0)

    @cached_property
    def places(self) -> dict[int, int]:
        return {number: place for place, number in enumerate(self.seeded)}

    def sizes(self, usage: Usage) -> Floats:
        return self.matrices[usage].sizes / self.matrices[usage].tests

    def size(self, fault: int, usage: Usage) -> float:
        return float(self.matrices[usage].sizes[self.places[fault]] / self.matrices[usage].tests)

    def exposure(self, fault: int) -> float:
        return 1.0

    def firing_rates(self, variant: Variant, usage: Usage) -> Floats:
        return self.sizes(usage)

    def firing_variances(self, usage: Usage) -> Floats:
        return self.sizes(usage) / self.matrices[usage].tests

    @property
    def interaction(self) -> float:
        return math.nan

    def failure_probability(self, present: Collection[int], usage: Usage) -> float:
        lives = np.zeros(len(self.numbers), np.int64)
        lives[[self.places[fault] for fault in present]] = 1
        return float(self.matrices[usage].failure_probabilities(lives, 1)[0])


def usages_of(experiment: Experiment) -> list[Usage]:
    """Those of testing, and that of the field."""
    tested = [phase.usage for phase in plan_phases(experiment.testing)]
    return [*tested, experiment.field.profiled_usage]


def measure(subject: Subject, usages: Collection[Usage]) -> MeasuredProgram:
    """Under plain random testing, the matrix is the one that `faultbed matrix` gives."""
    matrices = {usage: _matrix_under(subject, usage) for usage in dict.fromkeys(usages)}
    sizes = next(iter(matrices.values())).sizes.tolist()
    unbuilt = [
        n for n, alone in subject.faults.seeded.items() if subject.runner.build_error({n: alone})
    ]
    warn_of_unbuilt(subject, unbuilt)
    unexposed = [
        fault for fault, size in zip(subject.faults.seeded, sizes, strict=True) if not size
    ]
    warn_of_unexposed(subject, [fault for fault in unexposed if fault not in unbuilt])
    if subject.runner.separate_gold and (share := subject.truth({}, Usage()).value):
        subject.log.warn(
            f"With every repair the program still fails {100 * share:.3g}% of its tests. A matrix "
            "compares each fault with that version, so those failures are left out."
        )
    subject.log.warn(*subject.late_warnings())
    return MeasuredProgram(subject.faults.table(), matrices, subject.log.warnings)


def _matrix_under(subject: Subject, usage: Usage) -> Patterns:
    stream, parts = subject.inputs.graph_stream, subject.inputs.parts_in_turn(usage)
    if usage != Usage():
        stream = subject.inputs.testing_stream(usage, stream_key(subject.experiment.seed, "graph"))
    if subject.inputs.count < parts:
        raise InputError(f"graph.inputs: partition testing needs at least {parts}.")
    failures = failures_alone(subject, stream)
    places = np.zeros(max(subject.faults.seeded, default=0) + 1, np.int64)
    places[list(subject.faults.seeded)] = np.arange(len(subject.faults.seeded))
    failures[:, FAULT] = places[failures[:, FAULT]]
    return Patterns(failures, subject.inputs.count, len(subject.faults.seeded), parts)

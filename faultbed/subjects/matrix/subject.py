"""A fault matrix as a subject."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from faultbed.analysis.failure_probability import Measurement
from faultbed.formats.matrices.fault_matrix import FaultMatrix
from faultbed.harness.inputs.kinds.number_list import NumberList
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Variant
from faultbed.subjects.matrix.runner import MatrixRunner
from faultbed.subjects.protocol.context import ExperimentFile, JobContext, Package
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.faults import Faults
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Counts
from faultbed.support.data_frames import frame_of
from faultbed.support.errors import InputError
from faultbed.support.random_streams import Draws
from faultbed.support.text import counted, encodable, fingerprint


class MatrixDescription(Description):
    name: str
    form: str
    tests: int
    fingerprint: str

    def title(self, seed: int) -> str:
        return self.name

    def size(self) -> str:
        return f"It was read as {self.form}, and has {counted(self.tests, 'test')}."

    def assumption(self) -> str:
        return (
            "No program was run. These results come from a matrix, and assume that a variant fails "
            "a test when any of its faults fails that test alone. So no fault ever hides another, "
            "and no two fail only together, though real faults do both."
        )


class MatrixFaults(Faults):
    def __init__(self, matrix: FaultMatrix) -> None:
        self.by_number = {fault.number: fault for fault in matrix.measured}
        self.seeded = dict.fromkeys(self.by_number, 1.0)

    def source(self, repaired: Collection[int] = ()) -> str:
        return "".join(f"Fault {f.number}: {f.origin}\n" for f in self.by_number.values())

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        rows = [(f.number, f.origin or None, f.file, f.line) for f in self.by_number.values()]
        table = frame_of(rows, ["fault", "origin", "file", "line"]).dropna(axis=1, how="all")
        if "line" in table and table["line"].hasnans:
            return table.astype({"line": "Int64"})
        return table


class MatrixTests(NumberList):
    def __init__(self, matrix: FaultMatrix, graph_limit: int) -> None:
        super().__init__(np.arange(len(matrix.tests), dtype=np.uint64), graph_limit)
        self._matrix = matrix

    def table(self, failing: Counts) -> pd.DataFrame:
        table = super().table(failing)
        if numbers := self._matrix.test_numbers:
            table["test"] = numbers
        if any(self._matrix.tests):
            table.insert(1, "name", list(map(encodable, self._matrix.tests)))
        return table


class MatrixSubject(Subject):
    """The `sample` of a `whole` matrix's faults, which is all of them without `subject.sample`."""

    faults: MatrixFaults
    runner: MatrixRunner

    def __init__(self, job: JobContext, whole: FaultMatrix, name: str) -> None:
        super().__init__(job)
        self.whole, self._name = whole, name
        chosen = sampled_faults(job.experiment, [fault.number for fault in whole.measured])
        self.sample = replace(whole, faults=[f for f in whole.faults if f.number in chosen])
        self.faults, self.runner = MatrixFaults(self.sample), MatrixRunner(self.sample)
        self.inputs = MatrixTests(self.sample, job.experiment.graph.inputs)
        self.log.warn(*whole.all_doubts())

    def describe(self) -> MatrixDescription:
        return MatrixDescription(
            file="faults.txt",
            faults=len(self.faults.seeded),
            name=self._name,
            form=self.whole.form,
            tests=self.inputs.count,
            fingerprint=fingerprint(self.whole.digest()),
        )

    def package(self, contents: FaultMatrix | None) -> Package:
        description = self.describe()
        return Package(description.fingerprint, description, self.faults.table(), contents, {})

    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        return Measurement(self.runner.failures(variant) / self.inputs.count, 0)

    def failures_alone(self, fault: int, inputs: int) -> int:
        failing = self.faults.by_number[fault].failing or ()
        return len(failing) if inputs == self.inputs.count else sum(t < inputs for t in failing)


def sampled_faults(experiment: ExperimentFile, numbers: Sequence[int]) -> set[int]:
    """Return the faults that `subject.sample` draws by the seed, or all of them without it."""
    assert experiment.subject
    if not (count := experiment.subject.sample):
        return set(numbers)
    if count > len(numbers):
        raise InputError(f"subject.sample: the matrix has only {counted(len(numbers), 'fault')}.")
    return set(Draws(experiment.seed, "sample").shuffled(numbers)[:count])

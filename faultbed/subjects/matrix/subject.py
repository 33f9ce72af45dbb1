"""No program at all, but a matrix of which tests each fault fails."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from faultbed.analysis.measurement import Measurement
from faultbed.formats.matrices.fault_matrix import FaultMatrix
from faultbed.formats.matrices.reading import read_matrix
from faultbed.formats.tables.frames import frame_of
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Variant
from faultbed.subjects.matrix.runner import MatrixRunner
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile, Package, Setup
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.errors import InputError
from faultbed.support.progress import Progress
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


class MatrixSubject(Subject):
    abilities = frozenset({Ability.ALWAYS_ENDS, Ability.RUNS_NO_USER_CODE})
    described_by = MatrixDescription
    runner: MatrixRunner

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        spec = experiment.subject
        return bool(spec and spec.matrix and not spec.sample)

    @classmethod
    def pack(cls, experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package:
        with cls(experiment, Setup(progress=progress)) as subject:
            description, faults = subject.describe(), subject.describe_faults(len(subject.seeded))
            return Package(description.fingerprint, description, faults, subject._whole)

    def build(self) -> None:
        spec = self.experiment.subject
        assert spec
        self._whole: FaultMatrix = self.setup.contents or read_matrix(
            spec.path("matrix"), spec.path("tests") if spec.tests else None
        )
        self._matrix = self._faults_in_use(self._whole)
        self._name = spec.name_of("matrix")
        self._failed = {fault.number: len(fault.failing or ()) for fault in self._matrix.measured}
        self.runner = MatrixRunner(self._matrix)
        self.seeded = dict.fromkeys(self._failed, 1.0)
        self.suite = np.arange(len(self._matrix.tests), dtype=np.uint64)
        for doubt in self._whole.all_doubts():
            self.warn(doubt)

    def _faults_in_use(self, matrix: FaultMatrix) -> FaultMatrix:
        return matrix

    def describe(self) -> MatrixDescription:
        return MatrixDescription(
            file="faults.txt",
            faults=len(self.seeded),
            name=self._name,
            form=self._matrix.form,
            tests=self.inputs,
            fingerprint=fingerprint(self._whole.digest()),
        )

    def source(self, repaired: Collection[int] = ()) -> str:
        return "".join(f"Fault {f.number}: {f.origin}\n" for f in self._matrix.measured)

    def describe_faults(self, count: int) -> pd.DataFrame:
        rows = [(f.number, f.origin or None, f.file, f.line) for f in self._matrix.measured]
        table = frame_of(rows, ["fault", "origin", "file", "line"])
        table = table.dropna(axis=1, how="all")
        return (
            table.astype({"line": "Int64"}) if "line" in table and table["line"].hasnans else table
        )

    def describe_tests(self) -> pd.DataFrame:
        table = super().describe_tests()
        if numbers := self._matrix.test_numbers:
            table["test"] = numbers
        if any(self._matrix.tests):
            table.insert(1, "name", list(map(encodable, self._matrix.tests)))
        return table

    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        return Measurement(self.runner.failures(variant) / self.inputs, 0)

    def size(self, fault: int, usage: Usage) -> float:
        return self._failed[fault] / self.inputs

    def count_failures(self, faults: pd.DataFrame) -> pd.DataFrame:
        inputs = self.graph_inputs
        failed = [sum(test < inputs for test in f.failing or ()) for f in self._matrix.measured]
        return faults.assign(inputs=inputs, failed=failed)


class SampledMatrixSubject(MatrixSubject):
    """Some of a matrix's faults, drawn by the seed. They keep their numbers."""

    abilities = MatrixSubject.abilities | {Ability.VARIES_BY_SEED}

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        return bool(experiment.subject and experiment.subject.sample)

    def _faults_in_use(self, matrix: FaultMatrix) -> FaultMatrix:
        assert self.experiment.subject
        count, faults = self.experiment.subject.sample or 0, matrix.measured
        if count > len(faults):
            available = counted(len(faults), "fault")
            raise InputError(f"subject.sample: the matrix has only {available}.")
        shuffled = Draws(self.experiment.seed, "sample").shuffled(faults)
        return replace(matrix, faults=sorted(shuffled[:count]))

"""A program's shipped matrix as a subject."""

import functools
from collections.abc import Sequence

import pandas as pd

from faultbed.catalogue.entries import entry_of
from faultbed.catalogue.measurements import DESCRIBED, measurements_of
from faultbed.formats.matrices.fault_matrix import FaultMatrix, MatrixFault
from faultbed.harness.inputs.kinds.number_stream import DriverStream
from faultbed.subjects.catalogue.descriptions import ShippedDescription, credit_of
from faultbed.subjects.matrix.subject import MatrixFaults, MatrixSubject, MatrixTests
from faultbed.subjects.protocol.context import JobContext
from faultbed.subjects.protocol.faults import with_witnesses
from faultbed.support.arrays import Counts

FORM = "a matrix of the catalogue"
# A study takes its programs in turn, and a matrix of a million inputs is some tens of megabytes.
MATRICES_KEPT = 2


class ShippedFaults(MatrixFaults):
    def __init__(self, matrix: FaultMatrix, shipped: pd.DataFrame) -> None:
        super().__init__(matrix)
        self._rows = shipped[shipped["fault"].isin(list(self.seeded))].reset_index(drop=True)

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        return with_witnesses(self._rows[DESCRIBED], list(map(int, self._rows["witness"])))


class ShippedInputs(MatrixTests):
    """The matrix's tests, listed with the numbers that the driver was given."""

    def __init__(self, matrix: FaultMatrix, graph_limit: int, seed: int) -> None:
        super().__init__(matrix, graph_limit)
        self._seed = seed

    def table(self, failing: Counts) -> pd.DataFrame:
        return DriverStream(self._seed, self.count).table(failing)


class ShippedSubject(MatrixSubject):
    def __init__(self, job: JobContext) -> None:
        assert job.experiment.subject
        self._entry = entry_of(str(job.experiment.subject.catalogue))
        self._measured = measured = measurements_of(self._entry.name)
        job.log.progress.stage("Building")
        super().__init__(job, shipped_matrix(self._entry.name), self._entry.name)
        self.faults = ShippedFaults(self.sample, measured.faults)
        self.inputs = ShippedInputs(self.sample, self.inputs.graph_limit, measured.settings.seed)

    def describe(self) -> ShippedDescription:
        return ShippedDescription(**dict(super().describe()), credit=credit_of(self._entry))

    def matrix_tables(self) -> dict[str, pd.DataFrame]:
        return {"changes": self._measured.changes}


@functools.lru_cache(MATRICES_KEPT)
def shipped_matrix(name: str) -> FaultMatrix:
    measured, faults = measurements_of(name), []
    for column, row in enumerate(measured.faults.to_dict("records")):
        origin = f"{row['file']}, line {row['line']}: {row['operator']}"
        failing = measured.matrix.failing(column).tolist()
        faults.append(MatrixFault(row["fault"], origin, failing, row["file"], row["line"]))
    return FaultMatrix(FORM, [""] * measured.settings.inputs, faults)

"""What was measured of a program, as the files that are shipped in its folder."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from faultbed.catalogue.entries import entry_of
from faultbed.support.arrays import Counts, Flags
from faultbed.support.records import Record

SETTINGS_FILE, MATRIX_FILE = "measured.json", "matrix.npz"
FAULTS_FILE, CHANGES_FILE = "faults.csv", "changes.csv"
# The columns that say where a fault is and what it is.
DESCRIBED = ["fault", "file", "line", "function", "statement_type", "operator"]


class MeasuredAs(Record):
    """The `seed` of the faults and of the `inputs`, and the `lines` of the files with faults."""

    seed: int
    inputs: int
    faults: int
    lines: int


class FaultSets(NamedTuple):
    """The distinct `sets` of faults that fail an input, as rows of flags, and each input's row.

    The sets' counts alone would take less room, but no row could then be checked on an input.
    """

    sets: Flags
    of_input: Counts

    @classmethod
    def of(cls, inputs: Counts, faults: Counts, measured: MeasuredAs) -> Self:
        """Group the inputs. Each is failed by the fault beside it, and faults count from 0."""
        fails = np.zeros((measured.inputs, measured.faults), np.bool_)
        fails[inputs, faults] = True
        _, firsts, of_input, counts = np.unique(
            np.packbits(fails, axis=1),
            return_index=True,
            return_inverse=True,
            return_counts=True,
            axis=0,
        )
        # With the commonest sets first, most numbers are small, and they compress well.
        order = np.argsort(-counts, kind="stable")
        return cls(fails[firsts[order]], np.argsort(order)[of_input.ravel()])

    @property
    def counts(self) -> Counts:
        return np.bincount(self.of_input)

    def failing(self, column: int) -> Counts:
        """Return the places of the inputs that one fault fails."""
        return np.flatnonzero(self.sets[:, column][self.of_input])


@dataclass(frozen=True)
class Measurements:
    """The files in one program's folder. Each is read when it is first needed."""

    folder: Path

    @functools.cached_property
    def settings(self) -> MeasuredAs:
        return MeasuredAs.model_validate_json((self.folder / SETTINGS_FILE).read_bytes())

    @functools.cached_property
    def faults(self) -> pd.DataFrame:
        """A row for each fault. Its `key` is a hash that finds the change in the source."""
        return pd.read_csv(self.folder / FAULTS_FILE, dtype={"witness": str, "key": str})

    @functools.cached_property
    def changes(self) -> pd.DataFrame:
        """A row for each change that the search tried, in the order in which they were drawn."""
        table = pd.read_csv(self.folder / CHANGES_FILE, dtype={"fault": "Int64"})
        return table.assign(size=table["failed"] / table["inputs"])

    @functools.cached_property
    def matrix(self) -> FaultSets:
        with np.load(self.folder / MATRIX_FILE) as stored:
            sets = np.unpackbits(stored["sets"], axis=1, count=self.settings.faults)
            return FaultSets(sets.astype(np.bool_), stored["of_input"])

    def write(
        self, settings: MeasuredAs, faults: pd.DataFrame, changes: pd.DataFrame, matrix: FaultSets
    ) -> None:
        (self.folder / SETTINGS_FILE).write_text(settings.model_dump_json() + "\n")
        faults.to_csv(self.folder / FAULTS_FILE, index=False)
        changes.drop(columns="size").to_csv(self.folder / CHANGES_FILE, index=False)
        np.savez_compressed(
            self.folder / MATRIX_FILE,
            sets=np.packbits(matrix.sets, axis=1),
            of_input=matrix.of_input.astype(np.min_scalar_type(len(matrix.sets))),
        )


@functools.cache
def measurements_of(name: str) -> Measurements:
    return Measurements(entry_of(name).home)

"""The parts of a study: its cells, their series of campaigns, and the seed of each campaign."""

from dataclasses import dataclass
from functools import cached_property

from faultbed.experiment import Experiment
from faultbed.support.random_streams import stream_key

Level = str | int | float


@dataclass(frozen=True)
class Cell:
    """One combination of factors. `levels` has the label of each, or the number that was drawn."""

    number: int
    levels: dict[str, Level]
    experiment: Experiment
    sample: int = 1


@dataclass(frozen=True)
class Series:
    """The campaigns of one cell on one program. They are numbered on from `first`."""

    cell: Cell
    program: int
    first: int

    @cached_property
    def experiment(self) -> Experiment:
        base = self.cell.experiment
        seed = base.seed if self.program == 1 else _seed(base.seed, "program", self.program)
        return base.model_copy(update={"seed": seed})

    @property
    def labels(self) -> dict[str, Level]:
        """For `campaigns.csv`."""
        cell, program = self.cell, {"program": self.program, "program_seed": self.experiment.seed}
        return {"cell": cell.number, "sample": cell.sample, **cell.levels, **program}

    def testing_seed(self, replication: int) -> int:
        """The cells of a sample share their random numbers."""
        sample = ("sample", self.cell.sample) if self.cell.sample > 1 else ()
        return _seed(self.cell.experiment.testing_seed, self.program, replication, *sample)


@dataclass(frozen=True)
class PlannedCampaign:
    series: Series
    replication: int

    @property
    def campaign(self) -> int:
        return self.series.first + self.replication - 1

    @property
    def experiment(self) -> Experiment:
        base, seed = self.series.experiment, self.series.testing_seed(self.replication)
        return base.model_copy(update={"testing": base.testing.model_copy(update={"seed": seed})})


def _seed(seed: int, *name: str | int) -> int:
    """48 bits, which a spreadsheet or a JSON reader keeps exactly."""
    return stream_key(seed, *name) >> 16

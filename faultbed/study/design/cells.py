"""The parts of a study: its cells, their series of campaigns, and the seed of each campaign."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from faultbed.experiment import Experiment
from faultbed.subjects.kinds import can, real_program
from faultbed.subjects.protocol.abilities import Ability
from faultbed.support.random_streams import stream_key

Level = str | int | float


@dataclass(frozen=True)
class Cell:
    """One combination of factors. `levels` has the label of each, or the number that was drawn.

    The study's real programs are numbered from 1, and `real_program` is 0 for a generated one.
    """

    number: int
    levels: dict[str, Level]
    experiment: Experiment
    sample: int = 1
    real_program: int = 0


@dataclass(frozen=True)
class Series:
    """The campaigns of one cell on one program. They are numbered on from `first`."""

    cell: Cell
    program: int
    first: int
    replications: int

    @cached_property
    def experiment(self) -> Experiment:
        base = self.cell.experiment
        seed = base.seed if self.program == 1 else _seed(base.seed, "program", self.program)
        return base.model_copy(update={"seed": seed})

    @property
    def packed(self) -> Experiment:
        """The experiment whose package its workers get. A cell's programs share one if they can."""
        has_its_own = can(self.cell.experiment, Ability.SEARCHED_BY_SEED)
        return self.experiment if has_its_own else self.cell.experiment

    @property
    def labels(self) -> dict[str, Level]:
        """The columns of `campaigns.csv` that all its campaigns share."""
        cell, program = self.cell, {"program": self.program, "program_seed": self.experiment.seed}
        program["real_program"] = cell.real_program
        return {"cell": cell.number, "sample": cell.sample, **cell.levels, **program}

    def testing_seed(self, replication: int) -> int:
        """Return a campaign's seed. The cells of a sample share their random numbers.

        The catalogue's programs do not, so that each is independent evidence.
        """
        experiment = self.cell.experiment
        sample = ("sample", self.cell.sample) if self.cell.sample > 1 else ()
        own = (str(real_program(experiment)),) if can(experiment, Ability.CATALOGUED) else ()
        return _seed(experiment.testing_seed, self.program, replication, *sample, *own)

    def campaign(self, replication: int) -> int:
        return self.first + replication - 1

    def experiment_for(self, replication: int) -> Experiment:
        testing = self.experiment.testing.model_copy(
            update={"seed": self.testing_seed(replication)}
        )
        return self.experiment.model_copy(update={"testing": testing})

    def batches(self, size: int, saved: Mapping[int, int]) -> Iterator[range]:
        """Yield the replications that are still to run, up to `size` at a time.

        `saved` has the size of each finished batch, by the number of its first campaign.
        """
        start = 1
        while start <= self.replications:
            if finished := saved.get(self.campaign(start)):
                start += finished
                continue
            limit = min(start + size, self.replications + 1)
            stop = next((n for n in range(start, limit) if self.campaign(n) in saved), limit)
            yield range(start, stop)
            start = stop


def _seed(seed: int, *name: str | int) -> int:
    """Derive a seed of 48 bits, which a spreadsheet or a JSON reader keeps exactly."""
    return stream_key(seed, *name) >> 16

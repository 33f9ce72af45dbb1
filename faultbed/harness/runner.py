"""The `Runner` interface, with the variants, streams and results that it deals in."""

import enum
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from faultbed.support.arrays import Counts, Flags, Words
from faultbed.support.parallel import SMALLEST_CHUNK
from faultbed.support.random_streams import hashes
from faultbed.support.workspace import Workspace

CENSUS_COLUMNS = ("reached", "fired", "failed", "inputs_reached", "inputs_fired")

Variant = Mapping[int, float]
"""The exposure ratio of each fault that is present, by its number."""

GOLD: Variant = MappingProxyType({})
"""The correct program. A subject whose gold version is not its repaired one tells it by `is`."""


@dataclass(frozen=True, eq=False)
class ChosenStream:
    """A stream whose inputs come from a function. Faults still fire by its key.

    `inputs` gives a row for each index: the input, and the entry point, where 0 is the usual one.
    For a program of numeric inputs the row may go on with the numbers, in two's complement.
    """

    key: int
    inputs: Callable[[Words], Words]


Stream = int | ChosenStream


def key_and_inputs(stream: Stream, indices: Sequence[int] | Counts) -> tuple[int, Words]:
    if isinstance(stream, ChosenStream):
        return stream.key, stream.inputs(np.array(indices, dtype=np.uint64))
    return stream, np.zeros((0, 2), np.uint64)


def listed(key: int, rows: Words) -> Stream:
    """Return a stream of just those rows."""
    return ChosenStream(key, rows.__getitem__)


def input_rows(numbers: Words, entries: Words | None = None) -> Words:
    """Return the rows of a `ChosenStream` stream, for inputs that are one number each."""
    return np.column_stack([numbers, np.zeros_like(numbers) if entries is None else entries])


def rows_with(numbers: Counts) -> Words:
    """Return the rows of a `ChosenStream`, for inputs that are several numbers each."""
    return np.column_stack([np.zeros((len(numbers), 2), np.int64), numbers]).view(np.uint64)


def tests_at(stream: Stream, indices: Sequence[int] | Counts) -> Words:
    """Return the numbers of the inputs at those places of a stream."""
    if not isinstance(stream, ChosenStream):
        return hashes(stream, np.array(indices, np.uint64))
    return key_and_inputs(stream, indices)[1][:, 0]


def without(variant: Variant, repaired: Collection[int]) -> Variant:
    return {fault: exposure for fault, exposure in variant.items() if fault not in repaired}


class RunStatus(enum.IntEnum):
    """How a run ended, before it is compared with an oracle."""

    FINISHED = 0
    TRAP = 1
    CRASH = 2
    TIMEOUT = 3


class Outcome(enum.StrEnum):
    PASS = "pass"
    WRONG_OUTPUT = "wrong_output"
    TRAP = "trap"
    CRASH = "crash"
    TIMEOUT = "timeout"


class Runs(NamedTuple):
    """The results of some inputs, a row for each. A trap's output is the number of its fault."""

    status: Words
    output: Words
    steps: Words

    def disagree(self, oracle: "Runs") -> NDArray[np.bool_]:
        differs: NDArray[np.bool_] = (self.status != oracle.status) | (self.output != oracle.output)
        return differs


class Replay(NamedTuple):
    """The result of one run, with the faults that fired in the order in which they first did."""

    status: RunStatus
    output: int
    steps: int
    fired: tuple[int, ...]

    def judge(self, oracle: "Replay") -> Outcome:
        """Return the outcome, which is a failure only if the oracle's run differs."""
        if (self.status, self.output) == (oracle.status, oracle.output):
            return Outcome.PASS
        return (
            Outcome.WRONG_OUTPUT if self.status is RunStatus.FINISHED else Outcome[self.status.name]
        )


class Streak(NamedTuple):
    """Consecutive runs that passed, and the statements that they executed."""

    runs: int
    steps: int
    failure: tuple[Replay, Replay] | None
    """The run that ended the streak, and the gold version's on that input."""


class Verdict(enum.IntFlag):
    FAILS_GOLD = 1
    FAILS_SURROGATE = 2
    TIMES_OUT = 4


class Leaves(NamedTuple):
    """The failing leaves of the inputs' decision trees. Bit i stands for the ith known fault.

    On input `input`, every variant whose faults agree with `present` on the bits of `consulted`
    behaves alike. `blame` is the fault that the debugger would blame, if it `FAILS_GOLD`.
    """

    input: Words
    consulted: Words
    present: Words
    verdicts: Words
    blame: Words


class Runner(ABC):
    """A way to run a range of inputs with a given set of faults present.

    Use it in a `with` block: leaving the block ends its processes and deletes its builds. An input
    is named by its stream's key and its index, so any run can be repeated alone.
    """

    separate_gold = False
    """Whether the gold version is another program than the one with every repair."""
    switched = False
    """Whether one build serves all variants, says what fires, and can `split` and `census`."""
    keeps_rows = False
    """Whether it holds each fault's row of the matrix, so that they are best asked for whole."""
    least_chunk = SMALLEST_CHUNK
    """The fewest inputs that are worth splitting in one request."""

    def __init__(self) -> None:
        self.workspace = Workspace()

    @property
    def cpu_seconds(self) -> float:
        """The time that the program has taken so far."""
        return 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.workspace.close()

    @abstractmethod
    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs: ...

    @abstractmethod
    def replay(self, variant: Variant, stream: Stream, index: int) -> Replay: ...

    def split(
        self, variant: Variant, known: Sequence[int], stream: Stream, inputs: range
    ) -> Leaves:
        """Settle every subset of repairs to `known`, at one run for each distinct behaviour."""
        raise NotImplementedError

    def census(self, variant: Variant, stream: Stream, inputs: range) -> Words:
        """Return the `CENSUS_COLUMNS` of each fault of the variant, when it alone is present."""
        raise NotImplementedError

    def split_with_census(
        self,
        variant: Variant,
        known: Sequence[int],
        stream: Stream,
        inputs: range,
        counted: Variant,
    ) -> tuple[Leaves, Words]:
        """Return a `split`, and the `census` of `counted`, which may have other faults too."""
        return self.split(variant, known, stream, inputs), self.census(counted, stream, inputs)

    def matrix(self, variant: Variant, stream: Stream, inputs: range) -> Words:
        """Return a row of input, fault and status wherever one of the faults fails alone."""
        right, rows = self.run({}, stream, inputs), [np.zeros((0, 3), np.uint64)]
        for fault, exposure in variant.items():
            runs = self.run({fault: exposure}, stream, inputs)
            if not self.build_error({fault: exposure}):
                places = np.flatnonzero(runs.disagree(right)).astype(np.uint64)
                faults = np.full_like(places, fault)
                rows.append(np.column_stack([inputs.start + places, faults, runs.status[places]]))
        return np.concatenate(rows)

    def build_error(self, variant: Variant) -> str | None:
        """Return why a variant that was asked to run did not build, if it did not."""
        return None

    def conflict(self, variant: Variant) -> str | None:
        """Return why a variant's changes cannot be made together, which is a build error too."""
        return None

    def shown(self, variant: Variant, stream: Stream, index: int) -> str:
        """Return one run's output, for people to read."""
        run = self.replay(variant, stream, index)
        if run.status is RunStatus.FINISHED:
            return str(run.output)
        return f"{run.status.name.lower()} {run.output}"

    def failing(self, variant: Variant, oracle: Variant, stream: Stream, inputs: range) -> Counts:
        """Return the inputs on which the variant and the oracle disagree."""
        runs, expected = self.run(variant, stream, inputs), self.run(oracle, stream, inputs)
        return inputs.start + np.flatnonzero(runs.disagree(expected))

    def seek(self, variant: Variant, stream: Stream, inputs: range) -> Streak:
        """Run the inputs up to the first on which the variant disagrees with the gold version."""
        runs = self.run(variant, stream, inputs)
        failed = np.flatnonzero(runs.disagree(self.run(GOLD, stream, inputs)))
        passed = int(failed[0]) if failed.size else len(inputs)
        failure = self.beside_gold(variant, stream, inputs[passed]) if failed.size else None
        return Streak(passed, int(runs.steps[:passed].sum()), failure)

    def beside_gold(self, variant: Variant, stream: Stream, index: int) -> tuple[Replay, Replay]:
        return self.replay(variant, stream, index), self.replay(GOLD, stream, index)

    def tally(
        self,
        seeded: Variant,
        known: Sequence[int],
        present: Flags,
        stream: Stream,
        inputs: Sequence[int],
    ) -> Counts:
        """Count some variants' failures, in a row for the gold oracle and one for the surrogate.

        `present` has a row for each variant and a column for each known fault.
        """
        counts = np.zeros((2, len(present)), np.int64)
        stretches = [inputs] if isinstance(inputs, range) else [range(i, i + 1) for i in inputs]
        for stretch in stretches:
            oracles = [self.run(v, stream, stretch) for v in (GOLD, without(seeded, known))]
            for place, row in enumerate(present):
                repaired = set(itertools.compress(known, ~row))
                runs = self.run(without(seeded, repaired), stream, stretch)
                counts[:, place] += [runs.disagree(oracle).sum() for oracle in oracles]
        return counts

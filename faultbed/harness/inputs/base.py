"""What every kind of input offers."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from faultbed.harness.inputs.usage import Stays, Usage
from faultbed.harness.runner import Stream, tests_at
from faultbed.harness.settings import ProjectSettings
from faultbed.support.arrays import Counts
from faultbed.support.errors import InputError

# This many inputs, evenly spread, are enough to time a program and to see whether it repeats.
SAMPLE_SIZE = 40


class SuiteTest(NamedTuple):
    """The arguments of one run of a program, and the file that is its standard input."""

    arguments: list[str]
    stdin: str = os.devnull
    name: str = ""


class InputsRequest(NamedTuple):
    """What a kind of input is made from: the settings, the tests that they list, and the seed."""

    settings: ProjectSettings
    tests: list[SuiteTest]
    seed: int
    graph_limit: int


class Inputs(ABC):
    """The inputs of a program. Each has a number, and a `Stream` says which number comes when.

    Graphs and matrices are measured on `graph_stream`, whose first `count` inputs stand for them
    all. A graph uses no more than `graph_limit` of those.
    """

    is_finite = False
    """Whether those are all that there are, so that a share of them is exact."""
    count: int
    graph_stream: Stream
    graph_limit: int

    @abstractmethod
    def testing_stream(self, usage: Usage, key: int, stays: Stays | None = None) -> Stream:
        """Return the inputs of one campaign, which are drawn by the key."""

    def test(self, number: int) -> SuiteTest:
        """Return what a whole program is given as the input with that number."""
        return SuiteTest([str(number)], name=str(number))

    @property
    def graph_count(self) -> int:
        return min(self.graph_limit, self.count)

    @property
    def sample(self) -> range:
        """A few places in the graph's stream, evenly spread."""
        return range(0, self.graph_count, math.ceil(self.graph_count / SAMPLE_SIZE))

    @property
    def checked(self) -> Sequence[int]:
        """The numbers of the inputs that the reference version runs first, to find flaky ones."""
        numbers: list[int] = tests_at(self.graph_stream, self.sample).tolist()
        return numbers

    def leave_out(self, flaky: Collection[int]) -> None:
        """Stop using the inputs with those numbers."""
        if flaky:
            raise InputError(
                f"subject.run: the reference version does not repeat on input {min(flaky)}, and an "
                "endless stream cannot leave inputs out. Make the program deterministic."
            )

    def parts_in_turn(self, usage: Usage) -> int:
        """Return the number of parts that a stream of partition testing takes in turn."""
        return 1

    def table(self, failing: Counts) -> pd.DataFrame:
        """Return a row for each `test`, from 1, with its place in the graph's stream as `input`.

        If there are too many, it may leave out some whose places are not in `failing`.
        """
        return pd.DataFrame({"test": np.arange(self.count) + 1, "input": np.arange(self.count)})

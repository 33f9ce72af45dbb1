"""What sampling needs of a program."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from faultbed.debugger.sampled.patterns import Patterns
from faultbed.harness.inputs.usage import Usage
from faultbed.support.arrays import Counts, Floats


@dataclass
class MeasuredProgram:
    """A program's matrix under each usage. The rows of `faults` are in the matrices' order."""

    faults: pd.DataFrame
    matrices: Mapping[Usage, Patterns]
    warnings: list[str]

    def __post_init__(self) -> None:
        self.numbers: Counts = self.faults["fault"].to_numpy(np.int64)

    @cached_property
    def places(self) -> dict[int, int]:
        return {number: place for place, number in enumerate(self.numbers.tolist())}

    def sizes(self, usage: Usage) -> Floats:
        return self.matrices[usage].sizes / self.matrices[usage].tests

    def failure_probability(self, present: Collection[int], usage: Usage) -> float:
        lives = np.zeros(len(self.numbers), np.int64)
        lives[[self.places[fault] for fault in present]] = 1
        return float(self.matrices[usage].failure_probabilities(lives, 1)[0])

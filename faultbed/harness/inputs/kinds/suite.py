"""The tests of a suite, each numbered by its place in the list."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from faultbed.harness.inputs.base import SuiteTest
from faultbed.harness.inputs.kinds.number_list import NumberList
from faultbed.support.arrays import Counts
from faultbed.support.data_frames import frame_of


class SuiteInputs(NumberList):
    """A suite's tests. A framework replaces them with those it finds, before `leave_out`."""

    def __init__(self, tests: list[SuiteTest], graph_limit: int) -> None:
        super().__init__(np.arange(len(tests), dtype=np.uint64), graph_limit)
        self.tests = tests

    def test(self, number: int) -> SuiteTest:
        return self.tests[number]

    @property
    def checked(self) -> Sequence[int]:
        return range(len(self.tests))

    def leave_out(self, flaky: Collection[int]) -> None:
        self._use(np.array([test for test in self.checked if test not in flaky], np.uint64))

    def table(self, failing: Counts) -> pd.DataFrame:
        """Return a row for each test. One that was left out has no `input`."""
        table = frame_of(enumerate((test.name for test in self.tests), start=1), ["test", "name"])
        places = pd.Series(range(self.count), index=self.numbers.tolist(), dtype="Int64")
        return table.assign(input=places)

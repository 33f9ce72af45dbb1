"""A finite list of numbers, from which a campaign draws evenly."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from faultbed.harness.inputs.base import Inputs, InputsRequest
from faultbed.harness.inputs.usage import Stays, Usage
from faultbed.harness.runner import ChosenStream, Stream, input_rows
from faultbed.support.arrays import Counts, Words
from faultbed.support.errors import InputError
from faultbed.support.random_streams import hashes


class NumberList(Inputs):
    is_finite = True

    def __init__(self, numbers: Words, graph_limit: int, names: Sequence[str] = ()) -> None:
        self.graph_limit, self._names = graph_limit, names
        self._use(numbers)

    def testing_stream(self, usage: Usage, key: int, stays: Stays | None = None) -> Stream:
        numbers, count = self.numbers, np.uint64(self.count)
        return ChosenStream(key, lambda indices: input_rows(numbers[hashes(key, indices) % count]))

    def table(self, failing: Counts) -> pd.DataFrame:
        table = super().table(failing)
        if any(self._names):
            table.insert(1, "name", list(self._names))
        return table

    def _use(self, numbers: Words) -> None:
        self.numbers, self.count = numbers, len(numbers)
        self.graph_stream = ChosenStream(0, lambda indices: input_rows(numbers[indices]))


def inputs_for(request: InputsRequest) -> Inputs | None:
    """Return the tests of a function, each of which is its argument."""
    if not (request.settings.function and request.tests):
        return None
    lines = [" ".join(test.arguments) for test in request.tests]
    if wrong := [line for line in lines if not line.isdecimal() or int(line) >= 2**64]:
        raise InputError(
            f"subject.tests: a function's test is one number below 2^64, not {wrong[0]!r}."
        )
    numbers = np.array(list(map(int, lines)), np.uint64)
    return NumberList(numbers, request.graph_limit, [test.name for test in request.tests])

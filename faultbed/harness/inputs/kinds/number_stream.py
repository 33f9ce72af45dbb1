"""An endless stream of 64-bit numbers, each a hash of the seed and its place."""

import numpy as np
import pandas as pd

from faultbed.harness.inputs.base import Inputs, InputsRequest
from faultbed.harness.inputs.usage import Stays, Usage
from faultbed.harness.runner import Stream, tests_at
from faultbed.support.arrays import Counts
from faultbed.support.random_streams import stream_key

# Of a longer stream, a table lists only the first inputs and those that fail.
MOST_LISTED, FIRST_LISTED = 100_000, 1_000


class NumberStream(Inputs):
    def __init__(self, seed: int, count: int) -> None:
        self.count = self.graph_limit = count
        self.graph_stream = stream_key(seed, "graph")

    def testing_stream(self, usage: Usage, key: int, stays: Stays | None = None) -> Stream:
        return key


class DriverStream(NumberStream):
    """The stream of a usage driver. Its table has the `number` that the driver is given."""

    def table(self, failing: Counts) -> pd.DataFrame:
        listed = self.count if self.count <= MOST_LISTED else FIRST_LISTED
        places = np.union1d(np.arange(listed), failing)
        numbers = tests_at(self.graph_stream, places)
        return pd.DataFrame({"test": places + 1, "input": places, "number": numbers})


def inputs_for(request: InputsRequest) -> Inputs | None:
    """Return an endless stream for a function that has no list of tests."""
    if request.settings.function and not request.tests:
        kind = DriverStream if request.settings.has_usage_driver else NumberStream
        return kind(request.seed, request.graph_limit)
    return None

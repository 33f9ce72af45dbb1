"""An endless stream of 64-bit numbers, each a hash of the seed and its place."""

from faultbed.harness.inputs.base import Inputs, InputsRequest
from faultbed.harness.inputs.usage import Stays, Usage
from faultbed.harness.runner import Stream
from faultbed.support.random_streams import stream_key


class NumberStream(Inputs):
    def __init__(self, seed: int, count: int) -> None:
        self.count = self.graph_limit = count
        self.graph_stream = stream_key(seed, "graph")

    def testing_stream(self, usage: Usage, key: int, stays: Stays | None = None) -> Stream:
        return key


def inputs_for(request: InputsRequest) -> Inputs | None:
    """Return an endless stream for a function that has no list of tests."""
    if request.settings.function and not request.tests:
        return NumberStream(request.seed, request.graph_limit)
    return None

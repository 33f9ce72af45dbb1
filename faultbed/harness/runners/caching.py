"""Runs a suite once on each variant, for a campaign that draws the same tests again and again."""

import functools

from faultbed.harness.inputs.kinds.suite import SuiteInputs
from faultbed.harness.runner import Replay, Runner, Runs, Stream, Variant, tests_at

# Enough for the variants of one campaign, and for the first ones, which most campaigns share.
VARIANTS_KEPT = 64


class CachingRunner(Runner):
    """Answers from the results of a whole suite, which it keeps for the latest variants."""

    def __init__(self, runner: Runner, inputs: SuiteInputs) -> None:
        super().__init__()
        self._runner, self._tests, suite = runner, inputs.numbers, inputs.graph_stream

        @functools.lru_cache(VARIANTS_KEPT)
        def run_all(present: frozenset[int]) -> Runs:
            return runner.run(dict.fromkeys(present, 1.0), suite, range(len(self._tests)))

        self._run_all = run_all

    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs:
        places = self._tests.searchsorted(tests_at(stream, inputs))
        return Runs(*(column[places] for column in self._run_all(frozenset(variant))))

    def replay(self, variant: Variant, stream: Stream, index: int) -> Replay:
        return self._runner.replay(variant, stream, index)

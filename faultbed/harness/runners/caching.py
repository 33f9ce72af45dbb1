"""Runs a suite once on each variant, for a campaign that draws the same tests again and again."""

import functools

from faultbed.harness.runner import Replay, Runner, Runs, Stream, Variant, tests_at
from faultbed.support.arrays import Words

# Enough for the variants of one campaign, and for the first ones, which most campaigns share.
VARIANTS_KEPT = 64


class RecallingRunner(Runner):
    """An input is the number of a test, and `suite` is the stream of the `tests`, ascending."""

    def __init__(self, runner: Runner, suite: Stream, tests: Words) -> None:
        super().__init__()
        self._runner, self._tests = runner, tests

        @functools.lru_cache(VARIANTS_KEPT)
        def run_all(present: frozenset[int]) -> Runs:
            return runner.run(dict.fromkeys(present, 1.0), suite, range(len(tests)))

        self._run_all = run_all

    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs:
        places = self._tests.searchsorted(tests_at(stream, inputs))
        return Runs(*(column[places] for column in self._run_all(frozenset(variant))))

    def replay(self, variant: Variant, stream: Stream, index: int) -> Replay:
        return self._runner.replay(variant, stream, index)

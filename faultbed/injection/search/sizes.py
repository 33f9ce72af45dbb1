"""The sizes that are wanted, and the test of whether a change has one of them."""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

from scipy.special import bdtr, bdtrc

from faultbed.harness.calls.baseline import Blocks
from faultbed.harness.calls.rows import StreamRow
from faultbed.injection.drawing import Fate
from faultbed.injection.exposures import ExposureDistribution, draw_exposure
from faultbed.injection.spec import InjectSpec, failures_allowed
from faultbed.support.errors import InputError
from faultbed.support.random_streams import Draws

# A size that was drawn from a distribution is met to within this factor.
TOLERANCE = 2
# A change is dropped early if one of a wanted size would look like it this seldom. That can cost
# the search a fault. It cannot make a row wrong, since a fault that is kept has run every input.
UNLIKELY = 1e-6
# A change that has been run on this share of the inputs with no failure can seldom fail at all, and
# to make sure would be most of a search's work. So it waits until all the others have been tried.
QUIET_SHARE, FEWEST_QUIET = 0.01, 10_000
# So does one that leaks state, once this many of its inputs have needed a process each.
MOST_ISOLATED = 500
CHANCES_KEPT = 2**16


class Band(NamedTuple):
    """The lowest and the highest size that one fault may have."""

    low: float
    high: float

    def distance_to(self, size: float) -> float:
        return abs(math.log(size**2 / (self.low * self.high))) if self.low else 0


class Judgement(NamedTuple):
    """A change's `fate`, which took so many `blocks` to decide, and the `band` that keeps it."""

    fate: Fate
    blocks: int
    band: Band | None = None


def bands_of(spec: InjectSpec, seed: int) -> list[Band]:
    """Return a band for each fault that is wanted."""
    if not isinstance(spec.size, ExposureDistribution):
        return [Band(*spec.size_range)] * spec.count
    numbers = range(1, spec.count + 1)
    uniforms = [Draws(seed, "size", number).uniform() for number in numbers]
    sizes = [draw_exposure(spec.size, n, spec.count, uniforms[n - 1]) for n in numbers]
    return [Band(size / TOLERANCE, size * TOLERANCE) for size in sizes]


def require_possible(bands: Iterable[Band], inputs: int) -> None:
    if all(fewest > most for fewest, most in (failures_allowed(*band, inputs) for band in bands)):
        raise InputError(
            f"subject.inject.size: no fault can have such a size, since one input is "
            f"{1 / inputs:.2g} of the {inputs:,}. Raise graph.inputs, or widen size."
        )


class SizeJudge:
    """Judges by the failures so far. Only inputs that `are_random` can stand for the rest."""

    def __init__(self, blocks: Blocks, are_random: bool) -> None:
        self._blocks, self._are_random = blocks, are_random

    def judge(self, row: StreamRow, bands: Iterable[Band], sets_aside: bool) -> Judgement | None:
        """Return the fate of a change with that row, or None if it must be run further."""
        each = [self._against(row, band, sets_aside) for band in dict.fromkeys(bands)]
        judgements = [judgement for judgement in each if judgement]
        if len(judgements) < len(each):
            return None
        blocks = max(judgement.blocks for judgement in judgements)
        if fitting := [judgement.band for judgement in judgements if judgement.band]:
            size = row.failed / self._blocks.count
            return Judgement(Fate.KEPT, blocks, min(fitting, key=lambda b: b.distance_to(size)))
        fates = {judgement.fate for judgement in judgements}
        if Fate.SET_ASIDE in fates:
            return Judgement(Fate.SET_ASIDE, blocks)
        return Judgement(fates.pop() if len(fates) == 1 else Fate.BETWEEN_SIZES, blocks)

    def _against(self, row: StreamRow, band: Band, sets_aside: bool) -> Judgement | None:
        count = self._blocks.count
        fewest, most = failures_allowed(*band, count)
        sets_aside = sets_aside and count > FEWEST_QUIET
        quiet = max(QUIET_SHARE * count, FEWEST_QUIET) if fewest else math.inf
        for block, failed in enumerate(row.failures):
            done = self._blocks.ranges[block].stop
            may_stop = self._are_random and done < count
            if failed > most or (may_stop and _too_many(failed, done, band.high)):
                return Judgement(Fate.TOO_LARGE, block + 1)
            if failed + count - done < fewest or (may_stop and _too_few(failed, done, band.low)):
                return Judgement(Fate.TOO_SMALL, block + 1)
            run = row.run[block]
            is_costly = (row.leaks and run >= MOST_ISOLATED) or (not failed and run >= quiet)
            if may_stop and sets_aside and is_costly:
                return Judgement(Fate.SET_ASIDE, block + 1)
        is_whole = len(row.failures) == len(self._blocks.ranges)
        return Judgement(Fate.KEPT, len(row.failures), band) if is_whole else None


@functools.lru_cache(CHANCES_KEPT)
def _too_many(failed: int, inputs: int, size: float) -> bool:
    return bool(bdtrc(failed - 1, inputs, min(size, 1)) < UNLIKELY)


@functools.lru_cache(CHANCES_KEPT)
def _too_few(failed: int, inputs: int, size: float) -> bool:
    return bool(bdtr(failed, inputs, size) < UNLIKELY)

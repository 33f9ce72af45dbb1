"""Draws conditions, each inside the box of inputs that can reach it, so that it can go either way.

Real code tests a few things again and again, and its special cases crowd at the extremes. So some
inputs are favourites, and each has a far end at which the rare cases lie.
"""

import math
from collections.abc import Sequence

from faultbed.generator.decision.boxes import Box, input_name, narrowed
from faultbed.generator.decision.expressions import plus
from faultbed.generator.tree import Binary, Expression
from faultbed.support.random_streams import Draws, rounded

# The nth favourite input is tested 1 / n^FAVOUR times as often as the first.
FAVOUR = 1.5
SPECIAL_BELOW = 0.1
ORDINARY_FORMS = {"threshold": 0.3, "computed": 0.15, "both": 0.4, "either": 0.15}
SPECIAL_FORMS = {"threshold": 0.25, "two thresholds": 0.45, "both": 0.3}
FAR_END_SHARE = 0.8
# A threshold is rounded if that moves it by less than this share of the values that it cuts off.
ROUNDING = 0.2


class ConditionDrawer:
    def __init__(self, space: Box, draws: Draws) -> None:
        self._space, self._draws = space, draws
        axes = range(len(space.ranges))
        ranked = enumerate(draws.shuffled(axes), start=1)
        self._favour = {axis: rounded(rank**-FAVOUR) for rank, axis in ranked}
        self._far_end_is_high = [draws.chance(0.5) for _ in axes]

    def draw(self, box: Box, chance: float, parameters: Sequence[str]) -> Expression:
        """Draw a condition that holds on roughly a share `chance` of the box."""
        special = chance < SPECIAL_BELOW
        form = self._draws.weighted(SPECIAL_FORMS if special else ORDINARY_FORMS)
        axis = self.favourite(box)
        if axis is None or form == "computed":
            return self.computed(box, parameters)
        if form == "both" and chance < 0.5:
            threshold = self.threshold(box, axis, 2 * chance)
            return Binary("&&", threshold, self.computed(box, parameters, axis))
        second = self.favourite(box, besides=axis)
        if form == "threshold" or second is None:
            return self.threshold(box, axis, chance)
        if form == "either":
            each = 1 - math.sqrt(1 - chance)
            return Binary("||", self.threshold(box, axis, each), self.threshold(box, second, each))
        each = math.sqrt(chance)
        return Binary("&&", self.threshold(box, axis, each), self.threshold(box, second, each))

    def favourite(self, box: Box, besides: int | None = None) -> int | None:
        """Draw an input that can still take more than one value, if there is one."""
        weights = {
            axis: favour
            for axis, favour in self._favour.items()
            if axis != besides and box.width(axis) > 1
        }
        total = math.fsum(weights.values())
        shares = {axis: weight / total for axis, weight in weights.items()}
        return self._draws.weighted(shares) if shares else None

    def threshold(self, box: Box, axis: int, chance: float) -> Binary:
        """Draw a comparison of an input with a constant."""
        (low, high), width = box.ranges[axis], box.width(axis)
        count = min(max(round(chance * width), 1), width - 1)
        at_far_end = chance < SPECIAL_BELOW or self._draws.chance(FAR_END_SHARE)
        upwards = self._far_end_is_high[axis] == at_far_end
        edge = high - count + 1 if upwards else low + count - 1
        if count == 1:
            return Binary("==", input_name(axis), edge)
        edge = round_number(edge, ROUNDING * min(count, width - count))
        strict = Binary(">" if upwards else "<", input_name(axis), edge)
        inclusive = Binary(strict.operator + "=", strict.left, edge)
        comparison = self._draws.choice([strict, inclusive])
        goes_both_ways = narrowed(box, comparison) and narrowed(box, comparison, False)
        return comparison if goes_both_ways else inclusive

    def computed(self, box: Box, parameters: Sequence[str], besides: int | None = None) -> Binary:
        """Draw a comparison of a parameter with a free input, which holds about half the time."""
        draws, axes = self._draws, [axis for axis in self._favour if axis != besides]
        axis = max(draws.shuffled(axes or [0]), key=box.width)
        name, parameter = input_name(axis), draws.choice(parameters)
        comparison = draws.choice(("<", "<=", ">", ">="))
        low, high = self._space.ranges[axis]
        slack = (high - low) // 10
        offset = round_number(draws.integer(-slack, slack), slack / 4)
        if draws.chance(0.5):
            return Binary(comparison, parameter, plus(name, offset))
        return Binary(comparison, Binary("+", parameter, name), low + high + offset)


def round_number(value: int, tolerance: float) -> int:
    """Return the roundest number within the tolerance.

    >>> round_number(637, 20), round_number(637, 4), round_number(637, 1)
    (650, 640, 637)
    """
    roundest = value
    for digits in range(len(str(abs(value)))):
        for step in (5 * 10**digits, 10 ** (digits + 1)):
            nearest = (value + step // 2) // step * step
            if abs(nearest - value) <= tolerance:
                roundest = nearest
    return roundest

"""The scenario of a fault that testing has missed, which keeps `combined` from being too sure.

After a long silence, the models that predicted best are those whose intensity has fallen to almost
nothing. But no test can tell a rate of 0 from a rate of one failure in the length of that silence.
"""

from typing import NamedTuple, Self

import numpy as np

from faultbed.support.arrays import Floats, Values

# A member that expects no failure gives up this share of its weight. With a factor of shape 1, the
# 95% interval then ends near 3 failures in the length of the silence, as the rule of three does.
MOST_GIVEN_UP, SHAPE = 2 / 3, 1
# A stray failure at the end does not undo the quiet time before it.
SHORTEST_SILENCE = 1 / 2


class HiddenFault(NamedTuple):
    """One more fault, whose mean time to failure is the `silence`.

    `given_up` is the share of each member's weight that goes to it. For many histories at once,
    `silence` is a column, and `given_up` has a row for each.
    """

    silence: Values
    given_up: Floats

    @classmethod
    def of(cls, intensities: Floats, last_failure: Values, end: Values) -> Self:
        """Doubt each member by its chance of no failure in another test of the same length."""
        silence = np.maximum(end - last_failure, SHORTEST_SILENCE * end)
        return cls(silence, MOST_GIVEN_UP * np.exp(-intensities * end))

    def weights(self, scenarios: Floats) -> Floats:
        """Return the weights of each member's scenarios in one row, and then this one's."""
        kept = scenarios * (1 - self.given_up[..., None])
        own = np.vecdot(scenarios.sum(axis=-1), self.given_up)
        return with_last(kept.reshape(*own.shape, -1), own[..., None])

    def intensity(self, ahead: Values) -> Values:
        return np.exp(-ahead / self.silence) / self.silence


def with_last(values: Floats, last: Values) -> Floats:
    """Add one more value at the end of each row."""
    return np.concatenate([values, np.broadcast_to(last, (*values.shape[:-1], 1))], axis=-1)

"""A small neural network from a history's features to its scenarios: a mixture density network.

A stored forecaster depends on every number here. Any change needs a new `forecaster.FORMAT`.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Numbers = NDArray[Any]
"""In single precision for training, which is quicker, and in double for a forecast."""

SCENARIOS = 12
# Times ahead, in lengths of the test so far. The network gives each scenario's log intensity at the
# knots, and the curve is filled in at the finer times.
KNOTS = np.array([0, 0.08, 0.25, 0.6, 1.3, 2.6, 5])
TIMES = np.array(
    [
        *(0, 0.01, 0.02, 0.05, 0.08, 0.12, 0.18, 0.25, 0.32, 0.4, 0.5, 0.6, 0.7, 0.85),
        *(1, 1.15, 1.3, 1.5, 1.75, 2, 2.3, 2.6, 2.9, 3.3, 3.7, 4.1, 4.5, 5),
    ]
)
FILLING_IN = np.array([np.interp(TIMES, KNOTS, row) for row in np.eye(len(KNOTS))], np.float32)
OUTPUTS = SCENARIOS * (2 + len(KNOTS))
# The bounds of a log intensity, beside the recent rate, and of the logarithm of a factor's shape.
MOST_CHANGE = 8
LEAST_SHAPE, SHAPE_RANGE = math.log(0.3), math.log(1e4)


class Layer(NamedTuple):
    weights: Numbers
    biases: Numbers


class NetworkOutputs(NamedTuple):
    """The network's outputs. Each has a row for each history, and in it one for each scenario."""

    log_odds: Numbers
    log_shapes: Numbers
    at_the_knots: Numbers

    @property
    def intensities(self) -> Numbers:
        """The intensities at the `TIMES`, as multiples of the recent rate."""
        logs = self.at_the_knots.reshape(-1, len(KNOTS)) @ FILLING_IN
        return np.asarray(np.exp(logs).reshape(-1, SCENARIOS, len(TIMES)))


def activations(layers: Sequence[Layer], inputs: Numbers) -> list[Numbers]:
    """Return the inputs, and then each layer's outputs. All but the last are rectified."""
    values = [inputs]
    for layer in layers[:-1]:
        values.append(np.maximum(values[-1] @ layer.weights + layer.biases, 0))
    return [*values, values[-1] @ layers[-1].weights + layers[-1].biases]


def read_outputs(last: Numbers) -> NetworkOutputs:
    each = last.reshape(len(last), SCENARIOS, -1)
    return NetworkOutputs(
        log_odds=each[..., 0],
        log_shapes=LEAST_SHAPE + SHAPE_RANGE * expit(each[..., 1]),
        at_the_knots=MOST_CHANGE * np.tanh(each[..., 2:] / MOST_CHANGE),
    )

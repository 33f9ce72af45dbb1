"""Fits the network by stochastic gradient descent, with Adam's steps (Kingma and Ba, 2015)."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from faultbed.analysis.forecast.network import (
    KNOTS,
    OUTPUTS,
    SCENARIOS,
    Layer,
    Numbers,
    activations,
)
from faultbed.analysis.forecast.training.examples import Examples
from faultbed.analysis.forecast.training.objective import loss
from faultbed.support.progress import Advance, ignore
from faultbed.support.random_streams import array_draws

HIDDEN = (128, 128, 128)
BATCH, PASSES = 256, 8
STEP, WARM_UP = 2e-3, 0.03
# The weights decay by this much with many examples. A few would be learnt by heart, which makes the
# intervals too narrow, so there the decay is greater, by a power that suited held-out programs.
DECAY, FEW, MANY, DECAY_POWER = 0.05, 20_000, 600_000, 1.5
MOMENTUM, MEMORY, TINY = 0.9, 0.999, 1e-8
# One wild history must not throw the network off.
LONGEST_GRADIENT = 5
# At the start the scenarios fan out, from a steep fall of the log intensity to a slight rise.
FIRST_CHANGES, FIRST_SIZE = (-4, 1), 0.1


def steps_for(examples: int) -> int:
    return PASSES * math.ceil(examples / BATCH)


def descend(
    inputs: Numbers, examples: Examples, seed: int, advance: Advance = ignore
) -> list[Layer]:
    """`inputs` are the examples' features, standardised."""
    generator, steps = array_draws(seed, "descent"), steps_for(len(inputs))
    layers = _first_layers(inputs.shape[1], generator)
    decay = DECAY * (MANY / min(max(len(inputs), FEW), MANY)) ** DECAY_POWER
    adam = _Adam([array for layer in layers for array in layer], decay)
    for _ in range(PASSES):
        for rows in np.array_split(generator.permutation(len(inputs)), steps // PASSES):
            slopes = gradient(layers, inputs[rows], examples.rates[rows], examples.counts[rows])
            done = adam.steps / steps
            size = STEP * min(done / WARM_UP, (1 + math.cos(math.pi * done)) / 2)
            adam.step([array for layer in slopes for array in layer], size)
            advance(1)
    return layers


def gradient(
    layers: Sequence[Layer], inputs: Numbers, rates: Numbers, counts: Numbers
) -> list[Layer]:
    """Of the loss, by back-propagation."""
    *values, last = activations(layers, inputs)
    slope, slopes = loss(last, rates, counts).gradient, []
    for layer, value in zip(reversed(layers), reversed(values), strict=True):
        slopes.append(Layer(value.T @ slope, slope.sum(axis=0)))
        slope = slope @ layer.weights.T * (value > 0)
    return slopes[::-1]


def _first_layers(inputs: int, generator: np.random.Generator) -> list[Layer]:
    layers = []
    for before, after in itertools.pairwise((inputs, *HIDDEN, OUTPUTS)):
        weights = generator.standard_normal((before, after), np.float32) * math.sqrt(2 / before)
        layers.append(Layer(weights, np.zeros(after, np.float32)))
    layers[-1].weights[:] *= FIRST_SIZE
    fan = np.outer(np.linspace(*FIRST_CHANGES, SCENARIOS), np.sqrt(KNOTS / KNOTS[-1]))
    layers[-1].biases.reshape(SCENARIOS, -1)[:, -len(KNOTS) :] = fan
    return layers


class _Adam:
    """It changes the arrays in place."""

    def __init__(self, arrays: list[Numbers], decay: float) -> None:
        self._arrays, self._decay, self.steps = arrays, decay, 0
        self._means = [np.zeros_like(array) for array in arrays]
        self._squares = [np.zeros_like(array) for array in arrays]

    def step(self, slopes: list[Numbers], size: float) -> None:
        self.steps += 1
        length = math.sqrt(sum(float(np.vdot(slope, slope)) for slope in slopes))
        shortening = LONGEST_GRADIENT / max(length, LONGEST_GRADIENT)
        unbiased = math.sqrt(1 - MEMORY**self.steps) / (1 - MOMENTUM**self.steps)
        parts = self._arrays, slopes, self._means, self._squares
        for array, slope, mean, square in zip(*parts, strict=True):
            mean += (1 - MOMENTUM) * (shortening * slope - mean)
            square += (1 - MEMORY) * ((shortening * slope) ** 2 - square)
            array -= size * (unbiased * mean / (np.sqrt(square) + TINY) + self._decay * array)

"""Finite models a F(t) whose F lies on the whole line, and is cut off at time 0.

As the location runs off to the left, each tends to `musa`. `a` counts failures after time 0.
"""

import numpy as np
from scipy.special import erf, erfcx, exprel

from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.optimization.search import CONSTANT_RATE, RISING, Axis, Shape
from faultbed.support.arrays import Values


class InflectionS(Nhpp):
    """The mean is a (1 - exp(-b t)) / (1 + psi exp(-b t)). Ohba (1984)."""

    name = "inflection-s"
    title = "Inflection S-shaped"
    parameters: tuple[str, ...] = ("a", "b", "psi")
    aliases: tuple[str, ...] = ("iss", "ohba", "inflection-s-shaped")
    axes = (Axis(-4, 12, "musa", RISING), Axis(-2, 6, CONSTANT_RATE))

    def publish_shape(self, unit: Values, psi: Values, b: Values) -> Shape:
        return [b / unit, psi]

    def shape_of(self, unit: float, a: float, b: float, psi: float) -> Shape:
        return [psi, b * unit]

    def log_intensity(self, t: Values, psi: Values, b: Values) -> Values:
        return np.log1p(psi) - b * t - 2 * np.log1p(psi * np.exp(-b * t))

    def log_mean(self, t: Values, psi: Values, b: Values) -> Values:
        return np.log(t * exprel(-b * t)) - np.log1p(psi * np.exp(-b * t))

    def log_total(self, psi: Values, b: Values) -> Values:
        return -np.log(b)


class TruncatedLogistic(InflectionS):
    """The inflection S-shaped model in Rsrat's parameters."""

    name = "truncated-logistic"
    title = "Truncated logistic"
    parameters = ("a", "location", "scale")
    aliases = ("tlogis",)

    def publish_shape(self, unit: Values, psi: Values, b: Values) -> Shape:
        return [unit * np.log(psi) / b, unit / b]

    def shape_of(self, unit: float, a: float, location: float, scale: float) -> Shape:
        return [np.exp(location / scale), unit / scale]


class TruncatedNormal(Nhpp):
    """F is normal: the intensity is exp(-slope t - bend t^2)."""

    name = "truncated-normal"
    title = "Truncated normal"
    parameters = ("a", "location", "scale")
    aliases = ("tnorm",)
    axes = (Axis(-3, 8, "musa"), Axis(-6, 5, scale="sinh"))

    def publish_shape(self, unit: Values, bend: Values, slope: Values) -> Shape:
        return [-unit * slope / (2 * bend), unit / np.sqrt(2 * bend)]

    def shape_of(self, unit: float, a: float, location: float, scale: float) -> Shape:
        return [(unit / scale) ** 2 / 2, -location * unit / scale**2]

    def log_intensity(self, t: Values, bend: Values, slope: Values) -> Values:
        return -(slope + bend * t) * t

    def log_mean(self, t: Values, bend: Values, slope: Values) -> Values:
        """Take a difference of error functions, in whichever form does not cancel."""
        width, drop = np.sqrt(bend), self.log_intensity(t, bend, slope)
        low = slope / (2 * width)
        high = low + width * t
        falling = np.log(erfcx(low) - erfcx(high) * np.exp(drop))
        rising = drop + np.log(erfcx(-high) - erfcx(-low) * np.exp(-drop))
        across = low**2 + np.log(erf(high) - erf(low))
        exact = np.where(low > 0, falling, np.where(high < 0, rising, across))
        simpson = t * (1 + 4 * np.exp(self.log_intensity(t / 2, bend, slope)) + np.exp(drop)) / 6
        flat = (abs(slope) + width) * t < 2e-3
        return np.where(flat, np.log(simpson), exact + np.log(np.sqrt(np.pi) / (2 * width)))

    def log_total(self, bend: Values, slope: Values) -> Values:
        low = slope / (2 * np.sqrt(bend))
        tail = np.where(low > 0, np.log(erfcx(low)), low**2 + np.log(1 - erf(low)))
        return np.log(np.pi / bend / 4) / 2 + tail


class TruncatedExtremeMax(Nhpp):
    """F = exp(-exp(-(t - location) / scale)), the Gompertz curve. `rise` is its initial growth."""

    name = "truncated-extreme-max"
    title = "Truncated extreme-value maximum"
    parameters = ("a", "location", "scale")
    aliases = ("txvmax", "gompertz")
    axes = (Axis(-3, 9, "musa"), Axis(-2.5, 5.5, RISING))

    def publish_shape(self, unit: Values, rise: Values, b: Values) -> Shape:
        return [unit * np.log(rise / b) / b, unit / b]

    def shape_of(self, unit: float, a: float, location: float, scale: float) -> Shape:
        return [unit / scale * np.exp(location / scale), unit / scale]

    def log_intensity(self, t: Values, rise: Values, b: Values) -> Values:
        between = np.sign(t - 1) * np.exp(-b * np.minimum(t, 1)) * self._elapsed(b, abs(t - 1))
        return rise * between - b * t

    def log_mean(self, t: Values, rise: Values, b: Values) -> Values:
        elapsed = self._elapsed(b, t)
        return self.log_intensity(t, rise, b) + b * t + np.log(elapsed * exprel(-rise * elapsed))

    def log_total(self, rise: Values, b: Values) -> Values:
        return rise * np.exp(-b) / b + np.log(exprel(-rise / b) / b)

    @staticmethod
    def _elapsed(b: Values, t: Values) -> Values:
        return -np.expm1(-b * t) / b


class TruncatedExtremeMin(Nhpp):
    """F = 1 - exp(-exp((t - location) / scale)): each fault's hazard is `initial` exp(b t)."""

    name = "truncated-extreme-min"
    title = "Truncated extreme-value minimum"
    parameters = ("a", "location", "scale")
    aliases = ("txvmin",)
    axes = (Axis(-3.5, 4, "musa"), Axis(-9, 4, RISING))

    def publish_shape(self, unit: Values, b: Values, initial: Values) -> Shape:
        return [unit * np.log(b / initial) / b, unit / b]

    def shape_of(self, unit: float, a: float, location: float, scale: float) -> Shape:
        return [unit / scale, unit / scale * np.exp(-location / scale)]

    def log_intensity(self, t: Values, b: Values, initial: Values) -> Values:
        return b * t - initial * np.expm1(b * t) / b

    def log_mean(self, t: Values, b: Values, initial: Values) -> Values:
        return np.log(-np.expm1(-initial * np.expm1(b * t) / b) / initial)

    def log_total(self, b: Values, initial: Values) -> Values:
        return -np.log(initial)

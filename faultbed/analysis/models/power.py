"""Duane's power law, and the finite models a F(t) that tend to it when `a` has no bound."""

import math

import numpy as np
from scipy.special import erfc, erfcx, gammainc, gammaln, hyp1f1, xlogy

from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.optimization.search import RISING, Axis, Shape
from faultbed.support.arrays import Values

POWER = Axis(-2.5, 2.5)


class Duane(Nhpp):
    """The mean is alpha t^beta. Duane (1964), as a Poisson process by Crow (1974)."""

    name = "duane"
    title = "Duane"
    parameters = ("alpha", "beta")
    aliases = ("crow-amsaa", "power-law", "power")
    starts_at_zero = True
    axes = (POWER,)

    def publish(self, scale: Values, shape: Shape, unit: Values) -> tuple[Values, ...]:
        return scale / np.power(unit, shape[0]), shape[0]

    def shape_of(self, unit: float, alpha: float, beta: float) -> Shape:
        return [beta]

    def log_intensity(self, t: Values, power: Values) -> Values:
        return np.log(power) + (power - 1) * np.log(t)

    def log_mean(self, t: Values, power: Values) -> Values:
        return power * np.log(t)

    def worsening(self, shape: Shape) -> Values:
        return shape[0] - 1


class Gamma(Nhpp):
    """F is gamma. The search is on rate / shape, which lies along the likelihood's ridge."""

    name = "gamma"
    title = "Gamma"
    parameters: tuple[str, ...] = ("a", "shape", "rate")
    starts_at_zero = True
    axes = (Axis(-4, 6, "duane"), Axis(-2.5, 4))

    def publish_shape(self, unit: Values, speed: Values, power: Values) -> Shape:
        return [power, speed * power / unit]

    def shape_of(self, unit: float, a: float, shape: float, rate: float) -> Shape:
        return [rate * unit / shape, shape]

    def log_intensity(self, t: Values, speed: Values, power: Values) -> Values:
        return xlogy(power - 1, t) - speed * power * t

    def log_mean(self, t: Values, speed: Values, power: Values) -> Values:
        x = speed * power * t
        share = gammainc(power, x)
        result = self.log_total(speed, power) + np.log(share)
        if np.any(lost := (share < 1e-200) | (x < 1e-10)):
            # Kummer's series holds where the share underflows.
            kummer = hyp1f1(1, power + 1, np.where(lost, x, 0))
            return np.where(lost, power * np.log(t) - x + np.log(kummer / power), result)
        return result

    def log_total(self, speed: Values, power: Values) -> Values:
        return gammaln(power) - power * np.log(speed * power)


class DelayedS(Nhpp):
    """The mean is a (1 - (1 + b t) exp(-b t)). Yamada, Ohba and Osaki (1983)."""

    name = "delayed-s"
    title = "Delayed S-shaped"
    parameters = ("a", "b")
    aliases = ("dss", "yamada", "delayed-s-shaped")
    starts_at_zero = True
    axes = (Axis(-5, 10, RISING),)

    def publish_shape(self, unit: Values, b: Values) -> Shape:
        return [b / unit]

    def shape_of(self, unit: float, a: float, b: float) -> Shape:
        return [b * unit]

    def log_intensity(self, t: Values, b: Values) -> Values:
        return np.log(t) - b * t

    def log_mean(self, t: Values, b: Values) -> Values:
        return np.log(gammainc(2, b * t) / b**2)

    def log_total(self, b: Values) -> Values:
        return -2 * np.log(b)


class _PowerOfTime(Nhpp):
    """F is a function of b t^k, where b = scale^-k."""

    parameters = ("a", "shape", "scale")
    starts_at_zero = True
    axes = (Axis(-4, 12, "duane"), POWER)

    def publish_shape(self, unit: Values, b: Values, k: Values) -> Shape:
        return [k, unit * np.power(b, -1 / k)]

    def shape_of(self, unit: float, a: float, k: float, scale: float) -> Shape:
        return [np.power(unit / scale, k), k]

    def log_total(self, b: Values, k: Values) -> Values:
        return -np.log(b)


class Weibull(_PowerOfTime):
    """F = 1 - exp(-(t / scale)^shape). Goel (1985); Rsrat's log-extreme-value minimum."""

    name = "weibull"
    title = "Weibull"
    aliases = ("lxvmin", "log-extreme-min", "wei")

    def log_intensity(self, t: Values, b: Values, k: Values) -> Values:
        return np.log(k) + (k - 1) * np.log(t) - b * np.power(t, k)

    def log_mean(self, t: Values, b: Values, k: Values) -> Values:
        return np.log(-np.expm1(-b * np.power(t, k)) / b)


class LogLogistic(_PowerOfTime):
    """F = 1 / (1 + (t / scale)^-shape). Gokhale and Trivedi (1998)."""

    name = "log-logistic"
    title = "Log-logistic"
    aliases = ("llogis",)

    def log_intensity(self, t: Values, b: Values, k: Values) -> Values:
        return np.log(k) + (k - 1) * np.log(t) - 2 * np.log1p(b * np.power(t, k))

    def log_mean(self, t: Values, b: Values, k: Values) -> Values:
        return -np.log(b + np.power(t, -k))


class Lognormal(Nhpp):
    """F is lognormal: the intensity is t^(power - 1) exp(-bend (log t)^2)."""

    name = "lognormal"
    title = "Lognormal"
    parameters = ("a", "mu", "sigma")
    aliases = ("lnorm",)
    starts_at_zero = True
    axes = (Axis(-7, 4, "duane"), Axis(-4, 3, scale="sinh"))

    def publish_shape(self, unit: Values, bend: Values, power: Values) -> Shape:
        return [power / (2 * bend) + math.log(unit), 1 / np.sqrt(2 * bend)]

    def shape_of(self, unit: float, a: float, mu: float, sigma: float) -> Shape:
        return [1 / (2 * sigma**2), (mu - math.log(unit)) / sigma**2]

    def log_intensity(self, t: Values, bend: Values, power: Values) -> Values:
        u = np.log(t)
        return (power - 1 - bend * u) * u

    def log_mean(self, t: Values, bend: Values, power: Values) -> Values:
        u = np.log(t)
        z = (power - 2 * bend * u) / (2 * np.sqrt(bend))
        early = np.log(erfcx(z) * np.sqrt(np.pi / bend) / 2) + (power - bend * u) * u
        return np.where(z > 0, early, self.log_total(bend, power) + np.log(erfc(z) / 2))

    def log_total(self, bend: Values, power: Values) -> Values:
        return power**2 / (4 * bend) + np.log(np.pi / bend) / 2


class LogExtremeMax(Nhpp):
    """F = exp(-(t / scale)^-shape), Fréchet's distribution. `power` is log F's slope at the end."""

    name = "log-extreme-max"
    title = "Log-extreme-value maximum"
    parameters = ("a", "shape", "scale")
    aliases = ("lxvmax", "frechet")
    starts_at_zero = True
    axes = (Axis(-5, 2.5, "duane"), Axis(-9, 3))

    def publish_shape(self, unit: Values, k: Values, power: Values) -> Shape:
        return [k, unit * np.power(power / k, 1 / k)]

    def shape_of(self, unit: float, a: float, k: float, scale: float) -> Shape:
        return [k, k * np.power(scale / unit, k)]

    def log_intensity(self, t: Values, k: Values, power: Values) -> Values:
        return np.log(power) - (k + 1) * np.log(t) + self.log_mean(t, k, power)

    def log_mean(self, t: Values, k: Values, power: Values) -> Values:
        return -power * np.expm1(-k * np.log(t)) / k

    def log_total(self, k: Values, power: Values) -> Values:
        return power / k

"""Every model in its published parameters, written from scipy's distributions alone."""

import numpy as np
from scipy import stats
from scipy.optimize import minimize
from scipy.special import gammaln

from faultbed import FailureData

# The distribution F of each finite model a F(t), and parameters to simulate with, on 0 to 100.
FINITE = {
    "musa": (lambda b: stats.expon(scale=1 / b), (120, 0.02)),
    "delayed-s": (lambda b: stats.gamma(2, scale=1 / b), (100, 0.05)),
    "inflection-s": (lambda b, psi: stats.logistic(np.log(psi) / b, 1 / b), (100, 0.07, 8)),
    "gamma": (lambda shape, rate: stats.gamma(shape, scale=1 / rate), (110, 1.6, 0.04)),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), (110, 1.4, 45)),
    "pareto": (lambda shape, scale: stats.lomax(shape, scale=scale), (120, 1.2, 15)),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)), (110, 3.3, 1)),
    "log-logistic": (lambda shape, scale: stats.fisk(shape, scale=scale), (110, 1.8, 30)),
    "log-extreme-max": (lambda shape, scale: stats.invweibull(shape, scale=scale), (120, 1.1, 15)),
    "truncated-normal": (stats.norm, (100, 30, 30)),
    "truncated-logistic": (stats.logistic, (100, 30, 15)),
    "truncated-extreme-max": (stats.gumbel_r, (100, 25, 20)),
    "truncated-extreme-min": (stats.gumbel_l, (100, 40, 30)),
}
TRUE = {name: values for name, (_, values) in FINITE.items()} | {
    "jm": (120, 0.02),
    "gde": (4, 0.975),
    "log-poisson": (35, 0.15),
    "duane": (8, 0.55),
    "littlewood-verrall": (3, 0.3, 0.04),
}
BY_GAPS = ("jm", "gde", "littlewood-verrall")
SIGNED = {"mu", "location", "beta0"}


def process(model, values):
    """The mean and the log intensity of a Poisson process, as functions of time."""
    a, b = values[:2]
    if model == "log-poisson":
        return lambda t: a * np.log1p(b * t), lambda t: np.log(a * b / (1 + b * t))
    if model == "duane":
        return lambda t: a * t**b, lambda t: np.log(a * b * t ** (b - 1))
    f = FINITE[model][0](*values[1:])
    start = f.logsf(0)

    def mean(t):
        return a * np.where(
            f.cdf(t) < 0.5, (f.cdf(t) - f.cdf(0)) / f.sf(0), -np.expm1(f.logsf(t) - start)
        )

    return mean, lambda t: np.log(a) + f.logpdf(t) - start


def gap_distribution(model, values, before):
    """Of the gap that follows `before` failures."""
    if model == "littlewood-verrall":
        return stats.lomax(values[0], scale=values[1] + values[2] * (before + 1))
    rate = values[1] * (values[0] - before) if model == "jm" else values[0] * values[1] ** before
    return stats.expon(scale=1 / np.where(rate > 0, rate, np.nan))


def log_likelihood(model, values, data):
    with np.errstate(all="ignore"):
        if model in BY_GAPS:
            gaps = gap_distribution(model, values, np.arange(data.failures + 1))
            total = gaps.logpdf(data.spans)[:-1].sum() + gaps.logsf(data.spans)[-1]
        else:
            mean, log_intensity = process(model, values)
            starts, ends, counts = (column[data.intervals.counts > 0] for column in data.intervals)
            total = log_intensity(data.times).sum() - mean(data.end)
            total += np.sum(counts * np.log(mean(ends) - mean(starts)) - gammaln(counts + 1))
    return float(total) if np.isfinite(total) else -1e300


def simulate(model, seed, values=None, end=100.0):
    rng, values = np.random.default_rng(seed), values or TRUE[model]
    if model in BY_GAPS:
        most = int(values[0]) if model == "jm" else 2000
        times = np.cumsum(gap_distribution(model, values, np.arange(most)).rvs(random_state=rng))
        return FailureData.from_times(times[times < end], end=end)
    mean, grid = process(model, values)[0], np.append(0, np.geomspace(1e-9, end, 20_000))
    levels = np.sort(rng.uniform(0, mean(end), rng.poisson(mean(end))))
    with np.errstate(all="ignore"):
        return FailureData.from_times(np.interp(levels, mean(grid), grid), end=end)


def grouped(data, intervals=20):
    counts, edges = np.histogram(data.times, intervals, (0, data.end))
    return FailureData.from_counts(counts, edges[1:])


def best_rival(model, names, data, points, climbs, seed=0):
    """The highest likelihood that a wide random search and Nelder-Mead can find."""
    signed, centre = np.array([name in SIGNED for name in names]), np.array(TRUE[model], float)

    def loss(x):
        return -log_likelihood(model, centre * np.where(signed, 1 + np.sinh(x), np.exp(x)), data)

    rng = np.random.default_rng(seed)
    cloud = np.clip(rng.normal(size=(points, len(names))) * rng.uniform(0, 2, (points, 1)), -6, 6)
    starts = sorted(cloud, key=loss)[:climbs]
    # Beyond these bounds scipy's own tails lose their digits.
    bounds = [(-4, 4) if free else (-8, 8) for free in signed]
    options = {"xatol": 1e-4, "fatol": 1e-8}
    return -min(
        minimize(
            loss,
            np.clip(x, *np.transpose(bounds)),
            method="Nelder-Mead",
            bounds=bounds,
            options=options,
        ).fun
        for x in starts
    )

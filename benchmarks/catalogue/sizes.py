"""How the sizes of seeded changes are spread, and whether any of our distributions fits.

The search stays at a statement until it keeps a change, so only the first change at each line is a
fair draw. Each was run until its fate was clear. A binomial likelihood allows for such stopping.
"""

import itertools

import numpy as np
import pandas as pd
from scipy import optimize, special, stats
from shared import interval, save, show

from faultbed.catalogue.entries import entry_of, program_names
from faultbed.catalogue.measurements import measurements_of
from faultbed.injection.exposures import ADAMS
from faultbed.report.figures import style

BINS_IN_A_DECADE, ROUNDS, LEVEL = 10, 500, 0.05
LEAST = 1e-300


class Sample:
    """`likelihoods` has a row for each change. Its columns are the bins of size, and then 0."""

    def __init__(self, name):
        measured = measurements_of(name)
        self.firsts = measured.changes.drop_duplicates(["file", "line"])
        self.run = self.firsts.query("inputs > 0 and fate != 'unreached'")
        self.decades = round(np.log10(measured.settings.inputs))
        self.edges = np.linspace(-self.decades, 0, self.decades * BINS_IN_A_DECADE + 1)
        failed, inputs = (self.run[[name]].to_numpy(float) for name in ("failed", "inputs"))
        below = special.betainc(failed + 1, inputs - failed + 1, 10**self.edges)
        means = np.diff(below) / np.diff(10**self.edges) / (inputs + 1)
        self.likelihoods = np.column_stack([means, failed == 0])

    def mix(self, parts, rounds=ROUNDS):
        """Fit the weights of some spreads over the bins, and of 0, by expectation maximisation."""
        each = np.column_stack([self.likelihoods[:, :-1] @ parts.T, self.likelihoods[:, -1]])
        each, weights = each + LEAST, np.full(len(parts) + 1, 1 / (len(parts) + 1))
        for _ in range(rounds):
            weights = weights * np.mean(each / (each @ weights)[:, None], axis=0)
        return np.log(each @ weights).sum(), weights

    def by_decade(self, masses):
        """Split a spread into one for each decade, which is even where it has nothing."""
        in_decade = np.repeat(np.eye(self.decades), BINS_IN_A_DECADE, axis=1)
        parts = in_decade * (masses + LEAST)
        return parts / parts.sum(axis=1, keepdims=True)

    def fit(self, masses_of, starts):
        """Return the best parameters, and the p-value against a free weight for each decade."""

        def spread(parameters):
            masses = np.nan_to_num(masses_of(self.edges, *parameters)) + LEAST
            return masses / masses.sum()

        def misfit(parameters):
            return -self.mix(spread(parameters)[None], rounds=30)[0]

        best = optimize.minimize(misfit, min(starts, key=misfit), method="Nelder-Mead")
        gain = self.mix(self.by_decade(spread(best.x)))[0] + best.fun
        # No degree of freedom is taken off for the parameters, which favours the distribution.
        return best.x, stats.chi2.sf(2 * gain, self.decades - 1), spread(best.x)


def lognormal(edges, median, sigma):
    """As `faults.exposure` allows it: cut off at 1, with a median of at most 1."""
    return np.diff(stats.norm.cdf(edges, min(median, 0), min(abs(sigma), 10) / np.log(10)))


def loguniform(edges, low, high):
    return np.diff(np.clip(edges, low, high))


def uniform(edges, high):
    return np.diff(10 ** np.minimum(edges, high))


def pareto(edges, tail, low, high):
    return -np.diff(10 ** (-max(abs(tail), 1e-6) * np.clip(edges, low, high)))


def adams(edges, high):
    """Each of his classes is spread over its half of a decade, which favours it too."""
    centres = min(high, 0) + np.log10(min(ADAMS) / np.array(list(ADAMS)))
    return list(ADAMS.values()) @ np.diff(np.clip(edges - centres[:, None], -0.25, 0.25))


ENDS = list(itertools.product([-6, -5, -4, -3], [0, -0.1, -0.3]))
FAMILIES = {
    lognormal: list(itertools.product([-2.5, -1.5, -0.5], [2, 3, 5])),
    loguniform: ENDS,
    uniform: [(0,), (-0.3,)],
    pareto: [(0.01, *ends) for ends in ENDS],
    adams: [(0,), (-0.3,), (-1,)],
}


def draw(figure, shares, fitted):
    (axes,) = style.panels(figure, 1, height=3.6)
    sizes = 10 ** (-0.5 - shares.columns.to_numpy(float))
    for place, (_, row) in enumerate(shares.iterrows()):
        axes.plot(sizes, 100 * row, color=style.GREY, lw=0.7, label="" if place else "One program")
    axes.plot(sizes, 100 * shares.mean(), "o-", color=style.INK, label="Their mean")
    for place, (name, rows) in enumerate(fitted.items()):
        axes.plot(sizes, 100 * rows.mean(), label=f"Best {name}", **style.line_style(place))
    style.logarithmic(axes, "x")
    axes.set(xlabel="Size: the share of the inputs that fail", ylabel="% of changes in that decade")


def main():
    facts, shares, tests, fitted = {}, {}, {}, {"lognormal": {}, "loguniform": {}, "adams": {}}
    for name in program_names():
        sample = Sample(name)
        _, weights = sample.mix(sample.by_decade(np.ones(len(sample.edges) - 1)))
        shares[name] = pd.Series(weights[-2::-1] / weights[:-1].sum())
        fates = sample.firsts["fate"].value_counts()
        facts[name] = {"language": entry_of(name).language, "drawn": len(sample.firsts)}
        facts[name] |= {"run": len(sample.run), "harmless": weights[-1], **fates}
        for family, starts in FAMILIES.items():
            parameters, p_value, masses = sample.fit(family, starts)
            tests.setdefault(name, {})[family.__name__] = p_value
            if family is lognormal:
                facts[name] |= {"median": 10 ** min(parameters[0], 0), "sigma": abs(parameters[1])}
            if family.__name__ in fitted:
                by_decade = masses.reshape(-1, BINS_IN_A_DECADE).sum(axis=1)
                fitted[family.__name__][name] = pd.Series(by_decade[::-1])
    facts, shares, tests = (pd.DataFrame(each).T for each in (facts, shares, tests))
    show(facts.infer_objects(), "The first change at each line")
    show(facts.drop(columns=["language", "median", "sigma", "harmless"]).sum(), "In all")
    print("Harmless:", interval(facts["harmless"]))
    show(shares, "Of those that fail, the share in each decade below 1")
    show(shares.apply(lambda column: interval(column.dropna())))
    show(tests, "p-values")
    show((tests > LEVEL).sum(), "Programs on which it is not rejected")
    fits = {name: pd.DataFrame(each).T for name, each in fitted.items()}
    save("real-sizes", lambda figure: draw(figure, shares, fits))


if __name__ == "__main__":
    main()

"""The speed of fitting, beside pysrat and surpyval."""

import timeit

import numpy as np
from measuring import target, timed
from pysrat.data import NHPPData
from pysrat.nhpp import ExponentialNHPP
from surpyval.recurrent import GoelOkumoto

import faultbed
from faultbed.examples import HOME

SYS1 = np.loadtxt(HOME / "sys1.csv", skiprows=1)


def each(work, number):
    return min(timeit.repeat(work, number=number, repeat=7)) / number


def history(rng, failures):
    return np.sort(-np.log1p(-0.95 * rng.random(failures)))


if __name__ == "__main__":
    theirs = NHPPData.from_intervals(intervals=np.diff(SYS1, prepend=0), te=0)
    pysrat = each(lambda: ExponentialNHPP().fit(theirs), 200)
    surpyval = each(lambda: GoelOkumoto.fit(SYS1), 3)
    # Ours starts from the bare array, so that nothing cached is counted in its favour.
    ours = each(lambda: faultbed.fit(faultbed.FailureData.from_times(SYS1), "musa"), 200)
    target("one musa fit of SYS1: pysrat's time / ours", pysrat / ours, at_least=1)
    target("one musa fit of SYS1: surpyval's time / ours", surpyval / ours, at_least=1)

    rng = np.random.default_rng(1)
    histories = [history(rng, rng.poisson(136)) for _ in range(10_000)]
    sample = [
        NHPPData.from_intervals(intervals=np.diff(times, prepend=0), te=0)
        for times in histories[:1000]
    ]
    pysrat = each(lambda: [ExponentialNHPP().fit(data) for data in sample], 1) / len(sample)
    ours = each(lambda: faultbed.fit_many(histories, "musa"), 1) / len(histories)
    target("10,000 data sets as a batch: our rate / pysrat's", pysrat / ours, at_least=10)

    small, large = (
        timed(faultbed.assess, faultbed.FailureData.from_times(history(rng, n)))
        for n in (12_500, 100_000)
    )
    print(
        f"  every model, with intervals: {small:.1f} s for 12,500 failures, {large:.1f} s for "
        "100,000"
    )
    target("time for 100,000 failures / time for 12,500", large / small, at_most=9)

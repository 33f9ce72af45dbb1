"""A fit does without the parts of SciPy that are slow to import, and agrees with them."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, stats

from faultbed.analysis.kolmogorov import chance_of_distance, distance_from_uniform
from faultbed.analysis.roots import NoZeroError, zero_between

SLOW_TO_IMPORT = {
    f"scipy.{name}" for name in ("optimize", "stats", "ndimage", "linalg", "integrate")
}
PROGRAM = """
import sys
from importlib.resources import files
import scipy.special
unavoidable = set(sys.modules)  # In SciPy 1.15, that has brought in scipy.linalg.
import faultbed
data = faultbed.read_failures(str(files("faultbed") / "examples" / "sys1.csv"))
faultbed.assess(data, ["musa", "weibull"], period=1e4, target=1e-4, backtest=True).as_dict()
faultbed.assess(faultbed.FailureData.from_counts([9, 7, 4, 5, 2]), "musa", until=4, backtest=True)
print(*set(sys.modules) - unavoidable)
"""


@pytest.mark.slow
def test_a_fit_imports_none_of_the_slow_libraries():
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True
    )
    imported = set(run.stdout.split())
    assert "faultbed.analysis.backtest.ranking" in imported
    assert not imported & {*SLOW_TO_IMPORT, "matplotlib"}


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x**3 - 2,
        lambda x: math.exp(-20 * x) - 1e-3,
        lambda x: (x - 1) ** 5,
        lambda x: -1 if x < 0.7 else 1,
        lambda x: math.atan(1e6 * (x - 0.3)),
        lambda x: 1e-200 * (x * x - 2),
        lambda x: 1 / x - 1 if x else math.inf,
        lambda x: x,
    ],
)
def test_a_zero_is_scipys_and_takes_no_longer_to_find(function):
    def counted(x):
        calls.append(x)
        return function(x)

    for high in np.geomspace(1.5, 300, 20):
        calls = []
        zero, report = optimize.brentq(function, 0, high, xtol=1e-12, maxiter=500, full_output=True)
        assert zero_between(counted, 0, high, absolute=1e-12) == pytest.approx(zero, abs=2e-12)
        assert len(calls) <= 1.2 * report.function_calls


@pytest.mark.parametrize("function", [math.exp, lambda x: x - 1 if abs(x - 1) > 0.5 else math.nan])
def test_a_zero_that_is_not_there_is_not_made_up(function):
    with pytest.raises(NoZeroError):
        zero_between(function, 0, 2, absolute=1e-12)


@pytest.mark.parametrize("size", [1, 2, 3, 10, 57, 140, 141, 1000, 1001])
def test_kolmogorovs_test_is_scipys(size):
    # Past 140 values, SciPy's own p-value is an approximation.
    tolerance = 1e-8 if size <= 140 else 1e-4
    even = (np.arange(size) + 0.5) / size
    drawn = np.random.default_rng(size).random(size)
    for sample in (even, drawn, *(drawn ** (1 + bend / math.sqrt(size)) for bend in (1, 3, 5, 30))):
        expected, distance = stats.kstest(sample, "uniform"), distance_from_uniform(sample)
        assert distance == pytest.approx(expected.statistic)
        assert chance_of_distance(distance, size) == pytest.approx(expected.pvalue, tolerance, 0)

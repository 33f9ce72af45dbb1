import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from faultbed.analysis.optimization.roots import find_root
from faultbed.analysis.statistics.gap_tests import distance_from_uniform

PROGRAM = """
import sys
import scipy.special
unavoidable = set(sys.modules)
import faultbed
data = faultbed.FailureData.from_gaps([3, 7, 5, 16, 12, 31, 26, 58, 49, 113])
assess = faultbed.assess
print(*set(sys.modules) - unavoidable)
assess(data, ["musa", "weibull"], period=1e4, target=1e-4).as_dict()
print(*set(sys.modules) - unavoidable)
"""


@pytest.mark.slow
def test_slow_libraries_are_imported_only_when_they_are_needed():
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True
    )
    before, after = (set(line.split()) for line in run.stdout.splitlines())
    assert "faultbed.analysis.backtest.ranking" in before
    assert not before & {"scipy.optimize", "scipy.ndimage", "scipy.linalg"}
    assert not after & {"scipy.stats", "matplotlib"}


def cubic(x, cube):
    return x**3 - cube


def test_a_root_is_found_alone_or_in_a_stack_and_is_never_made_up():
    cubes = np.array([[2], [1e-30], [-1], [math.nan], [5]])
    expected = [2 ** (1 / 3), 1e-10, math.nan, math.nan, math.nan]
    together = find_root(cubic, 0, 3, cubes, where=cubes != 5)[:, 0]
    alone = [find_root(cubic, 0, 3, cube, where=cube != 5) for cube in cubes[:, 0]]
    for roots in (together, alone):
        assert roots == pytest.approx(expected, rel=1e-11, abs=0, nan_ok=True)


@pytest.mark.parametrize("size", [1, 2, 57])
def test_kolmogorovs_distance_is_scipys(size):
    drawn = np.random.default_rng(size).random(size)
    for sample in (drawn, drawn**3, drawn**0.3):
        assert distance_from_uniform(sample) == pytest.approx(stats.kstest(sample, "uniform")[0])

"""Knight and Leveson's statistic, and a vote of two out of three."""

import itertools
import json
import math

import numpy as np
import pytest

import faultbed
from faultbed.debugging_graph.coincidence import coincidence_of
from faultbed.report import describe
from tests import helpers


def of(fails):
    return coincidence_of(fails.sum(axis=0), fails.sum(axis=1), len(fails))


def test_a_matrix_gives_the_papers_formula_and_every_vote(tmp_path):
    draws = np.random.default_rng(1)
    fails = draws.random((300, 7)) < 0.3 * draws.random((300, 1)) ** 3
    fails[:, 2] = False  # A version that never fails counts too.
    np.savetxt(tmp_path / "m.csv", fails, "%d", ",")
    flags = "--set=subject.matrix=m.csv", "--out=out", "--json"
    done = helpers.faultbed("matrix", *flags, cwd=tmp_path)
    chances, observed = fails.mean(axis=0), np.sum(fails.sum(axis=1) > 1)
    several = 1 - np.prod(1 - chances) * (1 + np.sum(chances / (1 - chances)))
    threes = itertools.combinations(range(7), 3)
    assert json.loads(done.stdout)["coincident"] == pytest.approx(
        {
            "versions": 7,
            "observed": observed,
            "expected": 300 * several,
            "z": (observed - 300 * several) / math.sqrt(300 * several * (1 - several)),
            "mean_failures": fails.sum() / 7,
            "mean_failures_two_of_three": np.mean(
                [np.sum(fails[:, three].sum(axis=1) > 1) for three in threes]
            ),
        }
    )


def test_independent_versions_give_a_z_near_0():
    draws = np.random.default_rng(2)
    each = [of(draws.random((5000, 6)) < 0.05).z for _ in range(100)]
    # Its spread is below 1, since the versions' chances come from the same tests.
    assert abs(np.mean(each)) < 4.5 / math.sqrt(100)


def test_tiny_chances_are_not_lost_to_rounding():
    tiny = coincidence_of(np.array([1, 1]), np.array([1, 1]), 10**9)
    assert tiny.expected == pytest.approx(1e-9, rel=1e-12)


@pytest.mark.parametrize(
    ("rows", "expected"), [([[1, 1], [1, 0]], 1), ([[1, 1, 1], [1, 1, 0]], 2), ([[1], [0]], 0)]
)
def test_a_version_that_always_fails_or_is_alone(rows, expected):
    found = of(np.array(rows))
    assert found.expected == found.observed == expected
    assert math.isnan(found.mean_failures_two_of_three) == (len(rows[0]) < 3)


def test_the_report_says_when_too_few_are_expected(tmp_path):
    (tmp_path / "m.csv").write_text("1,1,0\n0,0,1\n" + "0,0,0\n" * 20)
    result = faultbed.measure_matrix({"subject": {"folder": str(tmp_path), "matrix": "m.csv"}})
    assert "z is only a rough guide" in describe(result).lead[-1]

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import chisquare

from faultbed.generator.decision.boxes import Box
from faultbed.harness.inputs.usage import Stays, UsageRegion
from faultbed.subjects.generated import numeric_strategies as numeric
from faultbed.subjects.generated.numeric_strategies import Mixture
from faultbed.support.random_streams import hashes
from tests.helpers import within_sampling_error

SPACE = Box(((-5, 5),) * 3)


def points_of(stream, indices):
    return stream.inputs(np.array(indices, np.uint64))[:, 2:].astype(np.int64)


def test_regions_get_their_shares():
    regions = [UsageRegion(0.7, ((0, -5, -4), (2, 0, 0))), UsageRegion(0.3, ((0, 1, 5),))]
    points = points_of(numeric.at_random(1, Mixture.of_regions(regions, SPACE)), range(20_000))
    first = (points[:, 0] <= -4) & (points[:, 2] == 0)
    assert np.all(first | (points[:, 0] >= 1))
    assert within_sampling_error(first.sum(), 20_000, 0.7)
    assert set(points[:, 1]) == set(range(-5, 6))


def test_a_stay_keeps_to_one_area_and_all_values_stay_equally_likely():
    stream = numeric.at_random(1, Mixture.evenly([SPACE]), Stays(lambda i: i // np.uint64(20), 3))
    stays = points_of(stream, range(200_000)).reshape(-1, 20, 3)
    assert np.ptp(stays, axis=1).max() <= 4
    for values in stays[:, 0].T:
        assert chisquare(np.bincount(values + 5)).pvalue > 1e-4


def test_antirandom_follows_an_input_with_its_mirror_image():
    points = points_of(numeric.antirandom(1, Box(((0, 1000),) * 5)), range(64))
    assert np.all(points[0::2] + points[1::2] == 1000)
    assert len(np.unique(points, axis=0)) == 64


@pytest.mark.parametrize("session", [0, 40])
def test_adaptive_testing_takes_the_candidate_farthest_from_its_nearest_test(session):
    space, runs = Box(((0, 1023),) * 4), numeric.REMEMBERED
    indices = np.arange(session * runs, (session + 1) * runs)
    numbers = np.arange(5 * indices[0], 5 * (indices[-1] + 1), dtype=np.uint64)
    first, *others = space.points(hashes(7, numbers)).reshape(runs, 5, 4)
    tests = [first[0]]
    for candidates in others:
        tests.append(candidates[cdist(candidates, tests).min(axis=1).argmax()])
    stream = numeric.adaptive(7, space, 5)
    assert np.array_equal(points_of(stream, indices[::-1])[::-1], tests)

import itertools
import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from mhe_ros.estimator.matching import Explainer, Gaussian, LandmarkIndex
from mhe_ros.estimator.matching.kernels.strays import FALSE_DENSITY
from mhe_ros.estimator.matching.kernels.tables import MOST_DETECTIONS

VARIANCES = 0.03**2, 0.01**2


def readings_of(places, pose=(0.0, 0.0, 0.0)):
    rays = (np.asarray(places) - pose[:2]) @ (1, 1j) * np.exp(-1j * pose[2])
    return np.column_stack([abs(rays), np.angle(rays)])


def matches(places, readings, sigmas):
    """From a belief about the origin."""
    xx, yy, tt = np.square(sigmas)
    belief = Gaussian(0.0, 0.0, 0.0, xx, 0.0, 0.0, yy, 0.0, tt)
    return Explainer(LandmarkIndex(places)).best_matches(belief, readings.tolist(), VARIANCES)


def ranked_assignments(places, readings, sigmas):
    """Every one, with its log likelihood from one joint Gaussian with numerical slopes."""
    expected = readings_of(places)
    slopes = np.stack([(readings_of(places, 1e-6 * d) - expected) / 1e-6 for d in np.eye(3)], -1)
    if_false, ranked = np.log(FALSE_DENSITY / readings[:, 0]), []
    for rows in itertools.product([None, *range(len(places))], repeat=len(readings)):
        pairs = {index: row for index, row in enumerate(rows) if row is not None}
        seen, chosen = list(pairs), list(pairs.values())
        if len(set(chosen)) < len(chosen) or np.any(abs(readings[seen] - expected[chosen]) > 2):
            continue
        likelihood = if_false.sum() - if_false[seen].sum()
        if pairs:
            H = slopes[chosen].reshape(-1, 3) * sigmas
            spread = H @ H.T + np.diag(np.tile(VARIANCES, len(pairs)))
            errors = (readings[seen] - expected[chosen]).ravel()
            likelihood += multivariate_normal.logpdf(errors, cov=spread)
        ranked.append((likelihood, pairs))
    return sorted(ranked, key=lambda entry: -entry[0])


def test_it_finds_the_likeliest_of_all_assignments():
    random, sigmas, clear, beyond_nearest = np.random.default_rng(0), (0.2, 0.2, 0.08), 0, 0
    for _ in range(25):
        places = random.uniform((4, -1), (6, 1), (5, 2))
        things = np.vstack([places[:3], random.uniform((4, -1), (6, 1), (1, 2))])
        readings = readings_of(things[:4], random.normal(0, sigmas))
        readings = random.normal(readings, np.sqrt(VARIANCES))[random.permutation(4)]
        (best, pairs), (second, _), *_ = ranked_assignments(places, readings, sigmas)
        if best > second + 2:  # Else the point of linearisation may decide.
            assert matches(places, readings, sigmas) == pairs
            points = readings[:, 0] * np.exp(1j * readings[:, 1])
            nearest = abs(points[:, None] - places @ (1, 1j)).argmin(axis=1)
            clear, beyond_nearest = (
                clear + 1,
                beyond_nearest + (nearest[list(pairs)] != list(pairs.values())).any(),
            )
    assert clear >= 15 and beyond_nearest >= 8


def test_a_landmark_goes_to_the_better_of_two_claims():
    places = [(3.0, 0.0), (0.0, 3.0), (-3.0, 0.0), (0.0, -3.0)]
    readings = readings_of([(3.05, 0.0), *places])
    assert matches(places, readings, (0.01, 0.01, 0.01)) == {1: 0, 2: 1, 3: 2, 4: 3}


def test_of_too_many_detections_the_nearest_are_matched():
    places = np.random.default_rng(0).uniform(-40, 40, (200, 2))
    readings = readings_of(places)
    nearest = np.argsort(readings[:, 0])[:MOST_DETECTIONS].tolist()
    assert matches(places, readings, (0.02, 0.02, 0.002)) == {row: row for row in nearest}


def test_a_pose_too_unsure_to_weigh_every_rival_matches_nothing():
    places = list(itertools.product(range(-10, 11), repeat=2))
    assert matches(places, readings_of([(2, 1), (3, -1), (-1, 2)]), (5.0, 5.0, 1.0)) == {}


@pytest.mark.parametrize("count", [1, 2, 2000])
def test_the_index_misses_no_landmark_within_the_radius(count):
    random = np.random.default_rng(count)
    places = random.uniform(-100, 100, (count, 2))
    index = LandmarkIndex(places)
    for x, y, radius in random.uniform((-120, -120, 0), (120, 120, 60), (100, 3)):
        within = np.flatnonzero(np.hypot(*(places - (x, y)).T) <= radius)
        assert set(within) <= set(index.around(x, y, radius)["row"])
    assert len(index.around(0.0, math.nan, 1.0)) == count


def test_the_index_gives_as_few_on_a_large_map_as_on_a_small_one():
    small, large = (list(itertools.product(range(-n, n), repeat=2)) for n in (10, 50))
    assert len(LandmarkIndex(large).around(1, 1, 4)) == len(LandmarkIndex(small).around(1, 1, 4))

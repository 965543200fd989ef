import math

import numpy as np
import pytest
import runs
from unlabelled_runs import (
    cycles,
    estimator_for,
    landmarks_only,
    run,
    with_false_detections,
    without_ids,
    without_start,
)
from unlabelled_shifts import aisle, among
from unlabelled_worlds import aisles, field

from mhe_ros.estimator.matching import LandmarkIndex
from mhe_ros.recordings.tracks import score


def searched(dataset):
    return run(without_start(without_ids(dataset)))[0]


def test_the_first_pose_is_found_among_as_many_false_detections():
    dataset = field(400, 3.0)
    track = searched(with_false_detections(dataset))
    assert track[0, 0] < 1.5 and score(track, dataset.truth).worst < 0.15


def test_nothing_is_published_while_the_bays_look_alike():
    track, estimator = run(without_start(without_ids(aisles(0, 3.0, odd_ones=False))))
    assert not len(track) and "fit several places" in estimator.report().warnings[0]


def test_a_given_pose_ends_the_request_for_one():
    dataset = without_start(without_ids(aisles(0, 8.0, odd_ones=False)))
    dataset = dataset._replace(observations=dataset.observations[dataset.observations[:, 0] < 5])
    estimator = estimator_for(dataset)
    for cycle, _ in enumerate(cycles(dataset, estimator)):
        if cycle == 30:
            estimator.set_pose(dataset.truth[cycle, 0], dataset.truth[cycle, 1:])
    estimator.update(30.0)  # The sensor has fallen silent, so the pose is in doubt again.
    report = estimator.report()
    assert report.located and not report.believing
    assert not any("several places" in warning for warning in report.warnings)


def test_one_odd_reflector_settles_it_where_nobody_is_about():
    dataset = among(np.append(aisle(15.0), 2.9 + 1.5j), 2.0, 0)
    assert score(searched(dataset), dataset.truth).worst < 0.15


def test_two_odd_reflectors_settle_it_among_people():
    dataset = aisles(2, 2.0)
    assert score(searched(dataset), dataset.truth).worst < 0.15


def test_a_bystander_is_not_taken_for_the_odd_reflector_of_another_aisle():
    """In this start, one stands within 2 cm of such a spot."""
    assert not len(searched(aisles(129, 7.5)))


@pytest.mark.parametrize("spoil", [lambda x, y: (x, -y), lambda x, y: (1.4 * x, 1.4 * y)])
def test_a_map_of_somewhere_else_gives_no_pose(spoil):
    dataset = field(100, 3.0)
    names, x, y = dataset.landmarks.T
    assert not len(searched(dataset._replace(landmarks=np.column_stack([names, *spoil(x, y)]))))


@pytest.mark.parametrize(
    "mishap", [runs.turned_round, lambda dataset: runs.without(dataset, 1.0, 9.0)]
)
def test_a_wrong_start_or_being_carried_away_is_mended(mishap):
    dataset = mishap(field(100, 14.0))
    track, estimator = run(with_false_detections(without_ids(dataset)))
    assert estimator.report().relocalizations == 1
    assert score(track[track[:, 0] > 3.5], dataset.truth).worst < 0.2


def test_a_search_of_a_large_map_is_spread_over_cycles(monkeypatch):
    dataset, nearest, look_ups = field(10_000, 3.0), LandmarkIndex.nearest, [0]

    def counting(index, points):
        look_ups[-1] += points.size
        return nearest(index, points)

    monkeypatch.setattr(LandmarkIndex, "nearest", counting)
    dataset = without_start(without_ids(landmarks_only(dataset)))
    for estimate in cycles(dataset, estimator_for(dataset)):
        look_ups.append(0)
        if estimate:
            break
    assert math.dist(estimate.pose[:2], dataset.truth[round(10 * estimate.t), 1:3]) < 0.1
    assert max(look_ups) < 0.4 * sum(look_ups)

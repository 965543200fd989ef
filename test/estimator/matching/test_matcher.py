import math

import numpy as np
import pytest
import unlabelled_shifts as shifts
from unlabelled_runs import estimator_for, frames_of, landmarks_only, run, surely_wrong, without_ids
from unlabelled_worlds import SPACING, aisles, field

from mhe_ros import Estimator
from mhe_ros.estimator import config_from_parameters
from mhe_ros.recordings.tracks import errors, score

LASER = {"sensor.range_sigma": 0.02, "sensor.bearing_sigma": 0.005}


def drive_past(landmarks, in_view, duration, **settings):
    """Along the x axis at 0.5 m/s, without noise. `in_view` gives the points seen at a time."""
    estimator, estimates = Estimator(landmarks, config_from_parameters(LASER | settings)), []
    for t in np.arange(0, duration, 0.1):
        rays = [complex(x - 0.5 * t, y) for x, y in in_view(t)]
        estimator.add_velocity(t, 0.5, 0.0)
        estimator.add_observations(t, [(None, abs(ray), np.angle(ray)) for ray in rays])
        estimates.append(estimator.update(t))
    return estimates, estimator


@pytest.mark.parametrize("blind", [0.0, 12.0], ids=["at once", "after a blind spell"])
def test_a_wrong_match_is_doubted_and_then_taken_back(blind):
    """The start is given 0.6 m too far on, so the first of two twins is taken for the second."""
    first, second, others = (3.0, 2.0), (3.8, 2.0), [(6.0, -2.0), (9.0, 3.0)]

    def in_view(t):
        return [first] if t < 1 else others if t > 1 + blind else []

    start = {"initial_pose": [0.6, 0.0, 0.0], "initial_sigma": [0.5, 0.05, 0.02]}
    landmarks = dict(enumerate([first, second, *others]))
    estimates, estimator = drive_past(landmarks, in_view, 2 + blind, **start)
    for open_ in estimates[9], estimates[round(10 * blind) + 9]:
        assert open_.pose[0] - 0.5 * open_.t == pytest.approx(0.8, abs=0.1)
        assert open_.covariance[0, 0] > 0.4**2
    last = estimates[-1]
    assert last.pose == pytest.approx((0.5 * last.t, 0, 0), abs=0.03)
    assert last.covariance[0, 0] < 0.2**2 and estimator.report().relocalizations == 0


def test_detections_are_counted_and_drawn_where_they_are():
    landmarks, vest = {1: (3.0, 2.0), 2: (4.0, -1.0), 3: (-2.0, 1.0)}, (2.0, -2.0)
    _, estimator = drive_past(
        landmarks, lambda _: [vest, *landmarks.values()], 2.0, initial_pose=[0.0, 0.0, 0.0]
    )
    report, view = estimator.report(), estimator.horizon()
    assert (report.matched, report.unmatched) == (60, 20) and not report.contradicted
    assert np.allclose(view.matched, list(landmarks.values()), atol=0.01)
    assert np.allclose(view.unmatched, [vest], atol=0.01)
    estimator.set_pose(2.01, (9.0, 9.0, 1.0))
    assert estimator.update(2.02) and not estimator.horizon().matched


@pytest.mark.parametrize("share_with_ids", [0.0, 0.3])
def test_among_people_in_an_aisle_it_tracks_as_with_ids(share_with_ids):
    dataset = aisles(1, odd_ones=False)
    observations = dataset.observations.copy()
    observations[np.random.default_rng(0).random(len(observations)) >= share_with_ids, 1] = math.nan
    track, estimator = run(dataset._replace(observations=observations))
    labelled = score(run(landmarks_only(dataset))[0], dataset.truth).rmse
    assert score(track, dataset.truth).rmse < 1.15 * labelled
    true = np.isnan(observations[:, 1]) & np.isfinite(dataset.observations[:, 1])
    assert estimator.report().matched == pytest.approx(true.sum(), rel=0.03)


def test_frames_may_come_late_and_out_of_order():
    dataset, random = without_ids(field(100, 8.0)), np.random.default_rng(0)
    estimator = estimator_for(dataset)
    waiting = sorted((t + random.uniform(0, 0.6), t, seen) for t, seen in frames_of(dataset))
    for (t, v, omega), truth in zip(dataset.odometry, dataset.truth, strict=True):
        estimator.add_velocity(t, v, omega)
        while waiting[0][0] <= t:
            estimator.add_observations(*waiting.pop(0)[1:])
        assert estimator.update(t).pose == pytest.approx(truth[1:], abs=0.12)
    report = estimator.report()
    assert report.unmatched < 0.02 * report.matched


@pytest.mark.parametrize("name", list(shifts.DRIVES))
def test_a_dull_drive_or_a_mishap_never_leaves_it_sure_and_wrong(name):
    dataset = shifts.DRIVES[name](95.0, 0)
    track, estimator = run(without_ids(dataset))
    assert not surely_wrong(track, dataset.truth).any()
    error = np.hypot(*errors(track, dataset.truth)[1][:, :2].T)
    assert error.max() < SPACING / 2 and error[-20:].max() < 0.1
    assert estimator.report().relocalizations == 0


def test_a_lone_landmark_is_not_taken_for_a_stray():
    dataset = shifts.parked(10.0, 0, count=1)
    _, estimator = run(without_ids(dataset))
    true = len(landmarks_only(dataset).observations)
    assert estimator.report().matched == pytest.approx(true, abs=3)

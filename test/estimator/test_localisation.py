import numpy as np
import pytest
from drives import NO_START, Drive, bearings_only, distances, ranges_only

from mhe_ros import Estimator


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("world", "part", "within"),
    [
        ({}, list, 0.5),
        ({"wrong_ids": 0.2}, list, 2.0),
        ({"field_of_view": 6.3}, bearings_only, 1.0),
        ({"field_of_view": 6.3}, ranges_only, 4.0),
        ({"scenario": "paper"}, list, 10.0),
    ],
)
def test_the_pose_is_found_and_nothing_wrong_comes_before(world, part, within, seed):
    drive = Drive({"seed": seed, **world}, NO_START)
    cycles = drive.run(12, scans=lambda t, seen: drive.see(t, part(seen)))
    given = [cycle for cycle in cycles if np.isfinite(cycle.error).all()]
    assert given[0].t <= within and given == cycles[-len(given) :]
    assert distances(given).max() < 0.35 and max(abs(c.error[2]) for c in given) < 0.35


@pytest.mark.parametrize(
    "visible",
    [ranges_only, lambda seen: seen[:1], lambda seen: bearings_only(seen[:2])],
    ids=["ranges", "one landmark", "two bearings"],
)
def test_nothing_is_given_while_the_pose_is_ambiguous(visible):
    drive = Drive({"follow_cmd_vel": True}, NO_START)
    cycles = drive.run(25, scans=lambda t, seen: drive.see(t, visible(seen)))
    assert np.isnan(distances(cycles)).all() and not drive.estimator.report().located


def test_a_mirror_image_is_not_mistaken_for_the_pose():
    """Two radios, and a straight drive: the robot may be on either side of them."""
    estimator = Estimator({1: (0, 0), 2: (6, 0)})
    for t in np.arange(200) / 10:
        x, y = 0.3 * t, 2.0
        estimator.add_velocity(t, 0.3, 0.0)
        estimator.add_observations(t, [(1, np.hypot(x, y), None), (2, np.hypot(x - 6, y), None)])
        assert estimator.update(t) is None


@pytest.mark.parametrize("place", [(2.5, -1.5, 2.0), (-3.0, 1.0, -1.0), (0.5, 0.5, 3.0)])
def test_a_robot_that_is_carried_away_is_found_again_and_keeps_its_calibration(place):
    drive = Drive({"errors.range_scale": 0.08})
    drive.run(30)
    drive.simulator.truth = place
    assert distances(drive.run(8))[30:].max() < 0.15
    found = drive.calibration()["sensor.range_scale"]
    assert drive.estimator.report().relocalizations == 1
    assert found.value == pytest.approx(0.08, abs=0.01) and found.sigma < 0.006


def test_a_start_that_faces_the_wrong_way_is_put_right():
    drive = Drive(settings={"initial_pose": [0, 0, 0.8 + np.pi]})
    assert distances(drive.run(6))[20:].max() < 0.2


def test_relocalisation_can_be_switched_off_and_asked_for():
    drive = Drive(settings={"relocalize": False})
    drive.run(10)
    drive.simulator.truth = (-3.0, 1.0, -1.0)
    assert distances(drive.run(3)).min() > 1 and drive.estimator.report().contradicted
    drive.estimator.relocalize()
    assert not drive.estimator.report().located
    assert distances(drive.run(3))[10:].max() < 0.15

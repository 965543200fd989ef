import numpy as np
import pytest
from drives import UNCALIBRATED, Drive, distances, ranges_only, rmse

from mhe_ros.estimator import Smoother, SystematicError

MOTION = {"speed_scale": 0.04, "turn_scale": -0.06, "turn_bias": 0.004, "turn_slip": 0.04}
MOTION |= {"travel_angle": 0.05}
SENSOR = {"range_scale": 0.07, "range_offset": -0.1, "yaw": 0.02, "forward_offset": 0.04}
SENSOR |= {"delay": 0.08}
CAMERA = {"depth_share": 0.8, "bearing_scale": 0.03}


def world(*groups, **others):
    return {f"errors.{k}": v for group in groups for k, v in group.items()} | others


def assert_recovered(calibration, *groups):
    truth = {name: value for group in groups for name, value in group.items()}
    for error in calibration:
        expected = truth.get(error.name.rpartition(".")[2], 0.0)
        assert abs(error.value - expected) < 3 * error.sigma, error


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_systematic_errors_are_recovered_within_three_sigmas(seed):
    drive = Drive(world(MOTION, SENSOR, CAMERA, seed=seed), {"sensor.camera": True})
    assert rmse(drive.run(90)[300:]) < 0.04
    assert_recovered(drive.estimator.report().calibration, MOTION, SENSOR, CAMERA)
    assert drive.calibration()["sensor.range_scale"].sigma < 0.01


def test_the_delay_of_velocity_commands_is_recovered():
    delay = {"command_delay": 0.24}
    drive = Drive(world(delay), {"motion.source": "cmd_vel", "sensor.calibration.delay_sigma": 0})
    assert rmse(drive.run(90)[300:]) < 0.04
    assert_recovered(drive.estimator.report().calibration, delay)
    assert drive.calibration()["motion.command_delay"].sigma < 0.05


@pytest.mark.slow
def test_with_no_errors_calibration_costs_at_most_a_tenth_after_a_minute():
    def error(settings):
        return rmse(
            [c for seed in range(6) for c in Drive({"seed": seed}, settings).run(120)[600:]]
        )

    assert error({}) < 1.1 * error(UNCALIBRATED)


def test_a_parked_robot_with_noisy_odometry_learns_nothing_of_its_motion():
    drive, random = Drive({"follow_cmd_vel": True}), np.random.default_rng(0)
    prior = drive.calibration()
    cycles = drive.run(
        120, lambda tick: drive.estimator.add_velocity(tick.t, *random.normal(0, (0.02, 0.03)))
    )
    assert rmse(cycles) < 0.1
    for name in ("motion.speed_scale", "motion.turn_scale", "motion.turn_slip", "sensor.delay"):
        found = drive.calibration()[name]
        assert abs(found.value) < 0.2 * prior[name].sigma < 0.21 * found.sigma, found


def test_driving_straight_teaches_nothing_of_turns():
    drive = Drive({"follow_cmd_vel": True})

    def straight_on(tick):
        drive.simulator.command(0.1, 0.0)
        drive.move(tick)

    assert rmse(drive.run(20, straight_on)) < 0.12
    found = drive.calibration()["motion.turn_scale"]
    assert abs(found.value) < 0.01 and found.sigma > 0.045


def test_ranges_alone_teach_nothing_of_the_sensors_yaw():
    drive = Drive(world(SENSOR, field_of_view=6.3))
    drive.run(30, scans=lambda t, seen: drive.see(t, ranges_only(seen)))
    assert drive.calibration()["sensor.yaw"][1:] == pytest.approx((0.0, 0.02), abs=1e-6)


@pytest.mark.parametrize("how", [UNCALIBRATED, {"sensor.calibration.range_scale_sigma": 0}])
def test_a_fixed_error_is_applied_and_not_estimated(how):
    given = {"sensor.calibration.range_scale": 0.2}
    drive = Drive({"errors.range_scale": 0.2, "noise_scale": 0}, given | how)
    assert distances(drive.run(5)).max() < 1e-6
    assert "sensor.range_scale" not in drive.calibration()


def test_the_estimates_are_put_in_plain_words():
    error = SystematicError("uwb.calibration.range_scale", 0.07, 0.004)
    assert str(error) == "ranges read 7.0 % long (± 0.4 %)"
    settings = {"sensor.camera": True, "motion.source": "cmd_vel"}
    assert len({str(error) for error in Drive(settings=settings).calibration().values()}) == 14


@pytest.mark.parametrize("start", [{}, {"initial_pose": None}])
def test_smoothing_beats_the_causal_track_and_recovers_the_errors(start):
    drive = Drive(world(MOTION, SENSOR, dropouts=0.7, wrong_ids=0.1), start, kind=Smoother)
    truth = {}
    causal = drive.run(60, lambda tick: drive.move(tick) or truth.update({tick.t: tick.truth[:2]}))
    smoothed = drive.estimator.smooth()
    squared = [np.sum((e.pose[:2] - truth[e.t]) ** 2) for e in smoothed.track]
    assert len(squared) == len(causal) and smoothed.outliers > 20
    assert np.sqrt(np.mean(squared)) < 0.8 * np.sqrt(np.nanmean(distances(causal) ** 2))
    assert_recovered(smoothed.calibration, MOTION, SENSOR)

"""A gyro gives the turn rate; its bias is learnt; the wheels stand in for it."""

import math
import runpy
from functools import partial
from operator import itemgetter

import numpy as np
import pytest
from message_tools import header, imu, new
from scipy.integrate import cumulative_trapezoid

from mhe_ros import Estimator
from mhe_ros.estimator import Motion, config_from_parameters
from mhe_ros.estimator.inputs import GyroReading, MotionLog, Sample
from mhe_ros.geometry import along_arc, wrap
from mhe_ros.messages.intake import Intake
from mhe_ros.messages.scans import SCAN

MAP = {k: (5 * math.cos(k), 5 * math.sin(k)) for k in range(6)}
WITH_GYRO = {"motion.imu_topic": "imu"}
BIAS, STEP = 0.015, 0.02


class SkidSteer:
    """It turns less than its wheels say, by a share that depends on the floor."""

    def __init__(self, settings, seed=0):
        config = config_from_parameters({"initial_pose": [0, 0, 0]} | settings)
        self.estimator, self._random = Estimator(MAP, config), np.random.default_rng(seed)
        self.truth = self._wheels = (0.0, 0.0, 0.0)
        self._ticks, self.has_gyro = 0, bool(config.motion.imu_topic)

    def drive(self, duration, speed, turn_rate, grip=1.0, blind=False):
        """The heading's error at the end, and its sigma."""
        estimator, noise = self.estimator, self._random.normal
        for _ in range(round(duration / STEP)):
            self._ticks += 1
            t, jitter = self._ticks * STEP, noise(0, 0.01, 3) * bool(speed or turn_rate)
            self.truth = along_arc(self.truth, speed * STEP, 0.0, grip * turn_rate * STEP)
            read = (speed + jitter[0]) * STEP, 0.0, (turn_rate + jitter[1]) * STEP
            self._wheels = along_arc(self._wheels, *read)
            estimator.add_odometry(t, *self._wheels)
            if self.has_gyro:
                estimator.add_gyro(t - STEP / 2, 1.01 * grip * turn_rate + noise(BIAS, 0.005))
            if self._ticks % 10 == 0:
                if not blind:
                    estimator.add_observations(t, list(self._sightings()))
                estimate = estimator.update(t)
        return wrap(estimate.pose[2] - self.truth[2]), math.sqrt(estimate.covariance[2, 2])

    def _sightings(self):
        (x, y, yaw), noise = self.truth, self._random.normal
        for name, (a, b) in MAP.items():
            bearing = wrap(math.atan2(b - y, a - x) - yaw + noise(0, 0.03))
            yield name, math.hypot(a - x, b - y) + noise(0, 0.08), bearing

    def gyro_warnings(self):
        return [text for text in self.estimator.report().warnings if "gyro" in text]


def bias_of(estimator):
    [bias] = [e for e in estimator.report().calibration if e.name.endswith("gyro_bias")]
    return bias


def blind_turns(settings):
    robot, errors = SkidSteer(settings), []
    for grip in (0.8, 0.7, 0.9, 0.75, 0.85, 0.95):
        robot.drive(3, 0.3, 0.0)
        robot.drive(3, 0.3, 0.5, grip=0.82)
        errors.append(robot.drive(3, 0.2, 0.7, grip, blind=True))
    return np.transpose(errors)


def test_a_skid_steers_heading_through_blind_turns_is_three_times_better():
    (errors, sigmas), (without, _) = blind_turns(WITH_GYRO), blind_turns({})
    print("RMS with the gyro and without:", np.sqrt(np.mean(np.square([errors, without]), axis=1)))
    assert np.linalg.norm(errors) <= np.linalg.norm(without) / 3
    assert (np.abs(errors) < 3 * sigmas).all()


def test_the_bias_is_learnt_at_rest_with_nothing_in_sight():
    robot = SkidSteer(WITH_GYRO)
    robot.drive(1, 0.0, 0.0)
    before = robot.drive(0.2, 0.0, 0.0, blind=True)[0]
    assert robot.drive(20, 0.0, 0.0, blind=True)[0] == pytest.approx(before, abs=0.005)
    assert bias_of(robot.estimator).value == pytest.approx(BIAS, abs=0.002)
    assert abs(robot.drive(10, 0.3, 0.0, blind=True)[0] - before) < 0.2 * 10 * BIAS


def test_the_bias_is_learnt_on_the_move():
    robot = SkidSteer(WITH_GYRO)
    for turn_rate in (0.4, -0.4) * 3:
        robot.drive(8, 0.2, turn_rate)
    assert bias_of(robot.estimator).value == pytest.approx(BIAS, abs=0.003)


def test_unsws_bias_is_learnt_in_the_18_s_that_it_stands(data):
    run = runpy.run_path(str(data / "unsw/load.py"))["load"]()
    robot = {"sensor.pose": [0.46, 0, 0], "sensor.type": SCAN}
    config = config_from_parameters(WITH_GYRO | robot)
    estimator = Estimator(dict(enumerate(run["landmarks"])), config)
    intake, angles = Intake(estimator, has_tf=False), run["angles"]

    def scan(t, ranges, intensities):
        layout = angles[0], angles[-1], angles[1] - angles[0], 0.0, 0.0, 0.01, 80.0
        message = new("sensor_msgs/LaserScan", header(t, "laser"), *layout, ranges, intensities)
        intake.observations(config.sensors[0], message, t)
        estimator.update(t)

    streams = (
        (lambda t, v: estimator.add_velocity(t, v, 0.0), "odom_t", "v"),
        (lambda t, rate: intake.imu(imu(t, (0.0, 0.0, rate)), t), "imu_t", "gyro_z"),
        (scan, "scan_t", "ranges", "intensity"),
    )
    events = [
        (t, partial(deliver, 100 + t, *values))
        for deliver, *names in streams
        for t, *values in zip(*(run[name] for name in names), strict=True)
        if t <= 18
    ]
    for _, deliver in sorted(events, key=itemgetter(0)):
        deliver()
    print(bias_of(estimator))
    assert bias_of(estimator).value == pytest.approx(-0.017, abs=0.002)


def test_a_silent_gyro_hands_over_to_the_wheels_with_a_warning_and_takes_over_again():
    robot = SkidSteer(WITH_GYRO)
    robot.drive(5, 0.0, 0.0)
    robot.drive(5, 0.3, 0.3)
    assert not robot.gyro_warnings()
    robot.has_gyro = False
    robot.drive(1, 0.3, 0.3, blind=True)
    error, sigma = robot.drive(4, 0.3, 0.5, blind=True)
    assert abs(error) < 0.04 < sigma  # Neither the last reading nor the bias goes on turning it.
    assert "the wheels give the turn rate" in robot.gyro_warnings()[0]
    assert robot.estimator.velocity(15.0)[1] == pytest.approx(0.5, abs=0.05)
    robot.has_gyro = True
    assert abs(robot.drive(3, 0.3, -0.5, grip=0.5, blind=True)[0] - error) < 0.05
    assert not robot.gyro_warnings()


def test_a_gyro_that_never_speaks_is_named_and_does_no_harm():
    robot = SkidSteer(WITH_GYRO)
    robot.has_gyro = False
    assert abs(robot.drive(10, 0.3, 0.3)[0]) < 0.04
    assert "motion.imu_topic" in robot.gyro_warnings()[0]


def test_a_robot_that_is_turned_by_hand_follows_its_gyro():
    estimator = Estimator(MAP, config_from_parameters(WITH_GYRO | {"initial_pose": [0, 0, 0]}))
    for t in np.arange(400) * STEP:
        estimator.add_odometry(t, 0.0, 0.0, 0.0)
        estimator.add_gyro(t, 0.5 * (3 <= t < 5))
        estimate = estimator.update(t)
    assert estimate.pose[2] == pytest.approx(1.0, abs=0.02)
    assert abs(bias_of(estimator).value) < 0.002


@pytest.mark.parametrize("seed", range(3))
def test_the_log_integrates_as_scipy_does_and_leaves_out_a_gap(seed):
    random, log = np.random.default_rng(seed), MotionLog(Motion(imu_topic="imu"))
    times, rates = np.cumsum(random.uniform(0.001, 0.1, 60)), random.normal(size=60)
    angles, readings = cumulative_trapezoid(rates, times, initial=0), [*map(GyroReading, rates)]
    for t in (0.0, times[3], times[20]):
        log.add(t, Sample((1.0, 0.0, 0.0), math.inf))
    assert not any(map(log.add, times, readings))
    assert log.add(times[-2], GyroReading(9.0)) == "gyro reading out of order"
    assert not any(map(log.add, times + 10, readings))
    log.forget_before(times[5])
    _, _, turned, minus_heard, *_ = np.subtract(log.at(times[30] + 10), log.at(times[7]))
    assert turned == pytest.approx(angles[-1] - angles[7] + angles[30])
    assert -minus_heard == pytest.approx(times[-1] - times[7] + times[30] - times[0])
    assert log.twist_at(times[-1] + 1) == (1.0, 0.0, 0.0)

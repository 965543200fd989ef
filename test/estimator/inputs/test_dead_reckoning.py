"""The compiled motion log, against an integrator, and whatever order its samples come in."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from mhe_ros import Config
from mhe_ros.estimator import Motion
from mhe_ros.estimator.inputs import MotionLog, Rig, Sample
from mhe_ros.estimator.tracking.steps import Stage, Stepper
from mhe_ros.geometry import compose, wrap


def drive(random, count):
    """Times, the twist from each on, and the poses by SciPy."""
    times = np.cumsum(random.uniform(0.02, 0.1, count))
    twists, poses = random.uniform(-2, 2, (count, 3)).tolist(), [np.zeros(3)]
    for elapsed, (forward, left, turn) in zip(np.diff(times), twists, strict=False):

        def rates(_, pose, forward=forward, left=left, turn=turn):
            return compose((0, 0, pose[2]), (forward, left, 0))[:2] + (turn,)

        poses.append(solve_ivp(rates, (0, elapsed), poses[-1], rtol=1e-11, atol=1e-12).y[:, -1])
    return times.tolist(), twists, np.array(poses)


@pytest.mark.parametrize("as_poses", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_late_samples_and_forgetting_leave_the_track_as_scipy_integrates_it(seed, as_poses):
    random, log, count = np.random.default_rng(seed), MotionLog(Motion()), 300
    times, twists, poses = drive(random, count)
    order = [0, *1 + np.argsort(np.arange(count - 1) + random.uniform(0, 4, count - 1))]
    for arrived, k in enumerate(order):
        x, y, yaw = compose((5.0, -3.0, 2.0), poses[k])
        told = Sample((0.0, 0.0, 0.0), 1.0, (x, y, wrap(yaw)))
        sample = told if as_poses else Sample(tuple(twists[k]), 1.0)
        assert log.add(times[k], sample) is None
        assert log.add(times[k], sample) == "duplicate motion"
        log.at(times[k])
        if arrived == 200:
            log.forget_before(times[100])
    assert (log.oldest, log.newest) == (times[100], times[-1])
    assert log.add(times[99], sample) == "motion older than the horizon"
    assert np.array([log.at(t)[:3] for t in times[100:]]) == pytest.approx(poses[100:], abs=1e-8)


def test_the_twist_around_a_frame_is_right_in_a_spin_of_more_than_half_a_turn():
    config = Config(motion=Motion(forward_noise=0.05, turn_noise=0.05))
    log = MotionLog(config.motion)
    for k in range(20):
        log.add(0.1 * k, Sample((0.5, 0.0, 6.0), math.inf))
    stepper = Stepper(config.motion, Rig(config.sensors), log)
    speed, turn_rate, final = stepper.twist(Stage(1.0, log.at(1.0)), 1.0)
    assert (speed, turn_rate, final) == pytest.approx((0.5, 6.0, 1.4))

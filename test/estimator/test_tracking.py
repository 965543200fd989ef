import numpy as np
import pytest
from drives import UNCALIBRATED, Drive, bearings_only, distances, nees, ranges_only, rmse

from mhe_ros import Config, Estimator, MheError, Motion, Sensor

EXACT = {f"motion.{axis}_noise": 0 for axis in ("forward", "lateral", "turn")}


@pytest.mark.parametrize("source", ["odom", "cmd_vel"])
@pytest.mark.parametrize("settings", [{}, UNCALIBRATED, UNCALIBRATED | EXACT])
@pytest.mark.parametrize("scenario", ["landmarks", "paper"])
def test_a_noise_free_drive_has_no_error_and_no_lag(scenario, settings, source):
    world = {"scenario": scenario, "noise_scale": 0, "latency": 0.14, "observation_rate": 7}
    cycles = Drive(world, settings | {"motion.source": source}).run(12)
    assert np.abs([cycle.error for cycle in cycles]).max() < 1e-8


@pytest.mark.slow
def test_the_covariance_is_honest_over_200_runs():
    values = []
    for seed in range(200):
        start = np.random.default_rng(seed).normal((0.0, 0.0, 0.8), 0.1).tolist()
        cycles = Drive({"seed": seed}, UNCALIBRATED | {"initial_pose": start}).run(8)
        values += [nees(cycle) for cycle in cycles]
    assert 2.6 < np.mean(values) < 3.4


@pytest.mark.slow
def test_the_covariance_is_honest_with_errors_drawn_from_the_calibration_priors():
    sigmas = {"speed_scale": 0.05, "turn_scale": 0.05, "turn_bias": 0.005, "turn_slip": 0.05}
    sigmas |= {"travel_angle": 0.05, "range_scale": 0.05, "range_offset": 0.1, "yaw": 0.02}
    values = []
    for seed in range(200):
        random = np.random.default_rng(seed)
        errors = {f"errors.{name}": random.normal(0, sigma) for name, sigma in sigmas.items()}
        errors["errors.forward_offset"] = random.normal(0, 0.05)
        start = random.normal((0.0, 0.0, 0.8), 0.1).tolist()
        settings = {f"sensor.calibration.{name}_sigma": 0 for name in ("delay", "left_offset")}
        settings["initial_pose"] = start
        values += [nees(cycle) for cycle in Drive({"seed": seed, **errors}, settings).run(8)]
    assert 2.6 < np.mean(values) < 3.4


def test_any_horizon_gives_the_same_pose_and_covariance_when_the_noise_is_small():
    def last_cycles(horizon):
        drive = Drive({"noise_scale": 1e-3}, UNCALIBRATED | {"horizon": horizon})
        return drive.run(15)[-30:]

    for short, medium, long in zip(*map(last_cycles, (1, 5, 50)), strict=True):
        for other in (short, medium):
            np.testing.assert_allclose(other.error, long.error, atol=2e-7)
            np.testing.assert_allclose(other.covariance, long.covariance, atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_late_and_shuffled_observations_give_the_same_horizon_as_timely_ones(seed):
    world, random = {"seed": seed, "observation_rate": 13}, np.random.default_rng(seed)
    timely, late = (Drive(world, UNCALIBRATED | {"horizon": 60}) for _ in range(2))
    timely.run(10)
    in_flight = []

    def move_and_deliver(tick):
        late.move(tick)
        for entry in [entry for entry in in_flight if entry[0] <= tick.t]:
            in_flight.remove(entry)
            late.see(*entry[1:])

    late.run(
        10, move_and_deliver, lambda t, s: in_flight.append((t + random.uniform(0, 0.6), t, s))
    )
    for _, t, seen in in_flight:
        late.see(t, seen)
    ours, theirs = (d.estimator.update(10.0) and d.estimator.horizon() for d in (late, timely))
    assert ours.times == theirs.times
    np.testing.assert_allclose(ours.poses, theirs.poses, atol=1e-4)


def test_the_result_does_not_depend_on_the_rate_of_the_odometry():
    slow, fast = (
        Drive({"odometry_rate": rate, "noise_scale": 0}, UNCALIBRATED).run(6)[-1]
        for rate in (10, 200)
    )
    np.testing.assert_allclose(slow.covariance, fast.covariance, rtol=0.01, atol=1e-6)


@pytest.mark.parametrize("part", [ranges_only, bearings_only])
def test_range_or_bearing_alone_is_enough(part):
    drive = Drive({"field_of_view": 6.3})
    assert rmse(drive.run(30, scans=lambda t, seen: drive.see(t, part(seen)))[100:]) < 0.04


@pytest.mark.parametrize(
    "solver",
    ["ipopt", *(pytest.param(f"{k}_aladin", marks=pytest.mark.slow) for k in ("gn", "sa"))],
)
def test_every_solver_gives_the_same_track(solver):
    ours, theirs = (
        Drive({"wrong_ids": 0.05}, {"solver": name, "horizon": 6}).run(3)
        for name in ("dsqp", solver)
    )
    gaps = np.abs(np.subtract([c.error for c in ours], [c.error for c in theirs]))
    assert gaps.max() < 1e-3 and np.median(gaps) < 2e-5  # A trusted step is not checked.


def test_coordinates_and_stamps_may_be_large():
    near, far = Drive(), Drive(settings={"initial_pose": [6e5, 5e6, 0.8]})
    shifted = {name: (x + 6e5, y + 5e6) for name, (x, y) in far.simulator.landmarks.items()}
    far.estimator, far.epoch = Estimator(shifted, far.estimator.config), 1.8e9
    expected = [cycle.error + (6e5, 5e6, 0) for cycle in near.run(10)]
    np.testing.assert_allclose([cycle.error for cycle in far.run(10)], expected, atol=1e-3, rtol=0)


@pytest.mark.slow
def test_two_sensors_each_have_their_own_mount_noise_and_calibration():
    settings = {"sensors": ["sensor", "uwb"], "uwb.pose": [-0.3, 0.2, 0], "uwb.range_sigma": 0.08}
    drive, random = Drive({"errors.range_scale": 0.06}, settings), np.random.default_rng(0)
    anchors = {name: drive.simulator.landmarks[name] for name in (1, 5, 8, 11)}

    def move_and_range(tick):
        drive.move(tick)
        x, y, yaw = tick.truth
        antenna = complex(x, y) + complex(-0.3, 0.2) * np.exp(1j * yaw)
        name = list(anchors)[round(tick.t * 50) % 4]
        distance = random.normal(abs(complex(*anchors[name]) - antenna) + 0.2, 0.08)
        drive.estimator.add_observations(tick.t, [(name, distance, None)], "uwb")

    assert distances(drive.run(40, move_and_range))[100:].max() < 0.06
    found = drive.calibration()
    expected = {"sensor.range_scale": 0.06, "sensor.range_offset": 0, "uwb.range_scale": 0}
    for name, value in (expected | {"uwb.range_offset": 0.2}).items():
        assert abs(found[name].value - value) < 3 * found[name].sigma < 0.05


def test_ten_lines_are_enough():
    config = Config(
        initial_pose=(0, 0, 0), motion=Motion(turn_noise=0.05), sensors=(Sensor(range_sigma=0.05),)
    )
    estimator = Estimator({"door": (4.0, 0.0), 7: (4.0, 3.0)}, config)
    for t in np.arange(11) / 10:
        estimator.add_velocity(t, 1.0, 0.0)
        estimator.add_observations(t, [("door", 4 - t, 0.0), ("7", np.hypot(4 - t, 3), None)])
    np.testing.assert_allclose(estimator.update(1.2).pose, (1.2, 0, 0), atol=1e-9)
    assert estimator.velocity(1.2) == pytest.approx((1.0, 0.0), abs=1e-9)
    with pytest.raises(MheError, match="there is no sensor lidar; sensors: sensor"):
        estimator.add_observations(1.2, [], "lidar")


def test_a_pose_may_be_set_at_a_numpy_time():
    estimator = Estimator({1: (4.0, 0.0)})
    estimator.add_velocity(0.0, 1.0, 0.0)
    estimator.set_pose(np.float64(0.1), (0.1, 0.0, 0.0))
    for t in (0.15, 0.35):
        estimator.add_observations(t, [(1, 4 - t, 0.0)])
    np.testing.assert_allclose(estimator.update(np.float64(0.4)).pose, (0.4, 0, 0), atol=1e-9)

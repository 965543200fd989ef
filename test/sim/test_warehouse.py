"""The simulated laser, against the hall's geometry and the files that describe it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mhe_ros.estimator import config_from_parameters
from mhe_ros.geometry import compose
from mhe_ros.logs import read_landmarks, read_parameters
from mhe_ros.messages.scans import ScanDetector
from mhe_ros.parameters.sensor import Scan
from mhe_ros.sim import Simulator, SimulatorConfig
from mhe_ros.sim.warehouse import HALL


def warehouse(**settings):
    return Simulator(SimulatorConfig(scenario="warehouse", **settings))


def test_the_shipped_file_describes_it():
    simulator = warehouse()
    shipped = read_parameters(Path(__file__).parents[2] / "config/warehouse.yaml")
    config = config_from_parameters(shipped)
    expected = config_from_parameters(simulator.estimator_parameters())
    assert config == replace(expected, landmarks_file=config.landmarks_file)
    assert config.initial_pose is None
    assert read_landmarks(config.landmarks_file) == simulator.landmarks


def test_a_tick_still_unpacks_into_six():
    *_, (_, _, _, _, _, [(stamp, seen)]) = warehouse().run(0.08)
    assert stamp == 0 and len(seen) > 3 and {name for name, _, _ in seen} == {None}


def test_the_beams_along_the_aisles_end_at_the_walls():
    simulator = warehouse(follow_cmd_vel=True, noise_scale=0)
    [(_, frame)] = [scan for tick in simulator.run(0.08) for scan in tick.scans]
    assert frame.laser.ranges[::360] == pytest.approx([7.2, 4.5, 6.8, 4.5])


@pytest.mark.parametrize("latency", [0.0, 0.7])
def test_detections_land_on_the_reflectors_at_their_own_beams_times(latency):
    ticks = list(warehouse(latency=latency, observation_rate=3).run(55))
    times, poses = [tick.t for tick in ticks], np.array([tick.truth for tick in ticks])
    detect, misses, found, walkers = ScanDetector(Scan(radius=0.05)), [], set(), 0
    for stamp, frame in (scan for tick in ticks for scan in tick.scans):
        for distance, bearing, offset in zip(*detect(frame.laser), strict=True):
            base = [np.interp(stamp + offset, times, column) for column in poses.T]
            x, y, yaw = compose(base, (0.2, 0.0, bearing))
            point = complex(x, y) + distance * np.exp(1j * yaw)
            gaps = np.abs(np.array(HALL.reflectors) - point)
            if abs(point - HALL.walker(stamp)) < 0.25:
                walkers += 1
            else:
                misses.append(gaps.min())
                found.add(gaps.argmin())
    assert len(found) == len(HALL.reflectors) and walkers > 20
    assert np.median(misses) < 0.01 and max(misses) < 0.07


def test_the_robot_keeps_clear_of_the_racks():
    x, y, _ = np.abs([tick.truth for tick in warehouse(observation_rate=0.01).run(120)]).T
    assert (
        np.hypot(np.maximum(abs(x - 2.75) - 1.75, 0), np.maximum(abs(y - 1.5) - 0.5, 0)).min() > 0.5
    )

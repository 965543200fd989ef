"""`mhe-ros demo`."""

from __future__ import annotations

import tempfile
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..estimator import Estimator, config_from_parameters
from ..geometry import compose
from ..recordings.csv_recording import CsvRecording
from ..recordings.plots import check_plot_file, plot_track
from ..recordings.replay import replay
from ..recordings.simulated import write_csv_recording, write_settings
from ..ros.demo import record
from ..sim import Simulator, SimulatorConfig
from . import summary

Tracks = tuple[np.ndarray, np.ndarray, np.ndarray]  # estimate, truth, dead reckoning
# Wheels a few per cent off, as on a real robot. The estimator is not told.
WORLD = {"errors.speed_scale": 0.03, "errors.turn_scale": -0.04}


def run(arguments: Namespace) -> None:
    check_plot_file(arguments.plot)
    simulator = Simulator(SimulatorConfig.from_parameters(WORLD))
    with tempfile.TemporaryDirectory() as folder:
        how = _over_dds if find_spec("rclpy") else _in_one_process
        track, truth, reckoned = how(simulator, Path(folder), arguments.duration)
    plot_track(arguments.plot, track, truth, reckoned, simulator.landmarks)
    lines = summary.accuracy(track, {"dead reckoning": reckoned}, truth)
    summary.show([*lines, ("wrote", str(arguments.plot))])


def _over_dds(simulator: Simulator, folder: Path, duration: float) -> Tracks:
    print(f"Running mhe_node and simulator_node over DDS for {duration:g} s.", flush=True)
    # The robot may be well on its way before DDS connects the two.
    heard = record(write_settings(folder, simulator, with_start=False), WORLD, duration)
    reckoned = [(t, *compose(simulator.truth, pose)) for t, *pose in heard["odom"][:, :4].tolist()]
    return heard["pose"], heard["ground_truth"][:, :4], np.array(reckoned)


def _in_one_process(simulator: Simulator, folder: Path, duration: float) -> Tracks:
    print("ROS 2 is not installed, so simulator and estimator run in one process.", flush=True)
    config = config_from_parameters(simulator.estimator_parameters())
    write_csv_recording(folder, list(simulator.run(duration)))
    recording = CsvRecording(folder, config)
    result = replay(recording, Estimator(simulator.landmarks, config))
    return result.track, recording.truth, result.dead_reckoning

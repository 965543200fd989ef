"""`mhe-ros simulate`."""

from __future__ import annotations

import shlex
from argparse import Namespace

from ..errors import MheError
from ..files.parameter_files import parse_assignment
from ..recordings.simulated import write_bag, write_csv_recording, write_settings
from ..sim import Simulator, SimulatorConfig


def run(arguments: Namespace) -> None:
    folder = arguments.folder
    config = SimulatorConfig.from_parameters(dict(map(parse_assignment, arguments.param)))
    if folder.exists() and any(folder.iterdir()):
        raise MheError(f"{folder} is not empty; give a new folder")
    simulator = Simulator(config)
    ticks = list(simulator.run(arguments.duration))
    parameters = write_settings(folder, simulator)
    write_csv_recording(folder, ticks)
    mount = simulator.estimator_parameters()["sensor.pose"]
    write_bag(folder / "bag", ticks, arguments.storage, mount)
    print(f"Wrote {arguments.duration:g} s as CSV files and as a bag. Try:")
    for log in (folder, folder / "bag"):
        print(" ", shlex.join(["mhe-ros", "replay", str(log), "--params", str(parameters)]))
    print(" ", shlex.join(["mhe-ros", "init", str(folder / "bag"), "robot"]))

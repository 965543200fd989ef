"""`mhe-ros compile`: fills the cache, so that the node's first start is as quick as any."""

from __future__ import annotations

from argparse import Namespace

from ..errors import MheError
from ..estimator import Estimator
from ..estimator.calibration import Calibration
from ..estimator.inputs import Map
from ..estimator.matching.labels import Labels
from ..estimator.matching.reader import FrameReader
from ..solver.cache import cache_folder
from ..solver.compiler import all_cached
from .replay import read_config


def run(arguments: Namespace) -> None:
    # The map is data to the kernels, so the robot's own need not exist yet.
    landmarks: Map = {1: (0.0, 0.0)}
    Estimator(landmarks, config := read_config(arguments))
    # Any sensor may turn out to give no ids.
    FrameReader(config.motion, len(config.sensors), Calibration(config), Labels(landmarks))
    if not all_cached():
        raise MheError(f"{cache_folder()} cannot be written; set MHE_ROS_CACHE to another folder")
    print(f"The solver is ready in {cache_folder()}, for this kind of processor.")

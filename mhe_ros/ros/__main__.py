"""`python -m mhe_ros.ros mhe_node --ros-args …`, for where the scripts are not on the path."""

import sys

from . import main

raise SystemExit(
    {"mhe_node": main.mhe_node, "simulator_node": main.simulator_node}[sys.argv.pop(1)]()
)

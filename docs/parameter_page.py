"""Writes parameters.md from the parameters' own definitions."""

from __future__ import annotations

import json
from pathlib import Path

from mhe_ros import Config
from mhe_ros.parameters.ros_names import Parameter, parameters_of
from mhe_ros.sim import SimulatorConfig

INTRODUCTION = """# Parameters

`mhe_node`, `mhe-ros replay` and `mhe-ros smooth` take the same parameters, from a ROS parameter
file or from `-p name:=value`. They are checked at the start, and are read-only after it. A relative
`landmarks_file` in a parameter file is looked for beside that file. [Tuning](robot.md#tuning) says
which ones matter.

`python docs/parameter_page.py` writes this page from the code.
"""
SECTIONS = {
    "": "General",
    "motion": "Motion",
    "motion.calibration": "Calibration of the motion",
    "sensor": "Each sensor",
    "sensor.fields": "Fields of its message",
    "sensor.scan": "Its laser scans",
    "sensor.calibration": "Calibration of each sensor",
}


def table(title: str, parameters: list[Parameter]) -> str:
    lines = [f"\n## {title}\n", "| Name | Default | Meaning | Allowed |", "|---|---|---|---|"]
    for name, value, rule in parameters:
        default = "unset" if value is None else f"`{json.dumps(value)}`"
        allowed = rule.allowed.removeprefix("a number from ")
        lines.append(f"| `{name}` | {default} | {rule.description} | {allowed} |")
    return "\n".join(lines) + "\n"


def page() -> str:
    every = list(parameters_of(Config()))
    tables = [
        table(title, [p for p in every if p.name.rpartition(".")[0] == group])
        for group, title in SECTIONS.items()
    ]
    simulator = table(
        "`simulator_node` and `mhe-ros simulate`", [*parameters_of(SimulatorConfig())]
    )
    return "".join([INTRODUCTION, *tables, simulator])


if __name__ == "__main__":
    Path(__file__).with_name("parameters.md").write_text(page(), "utf-8")

"""Which files make up a bag."""

from __future__ import annotations

import logging
from pathlib import Path

import yaml

_ROS2 = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_ROS1 = (".bag", ".bag.active")
_LOG = logging.getLogger("mhe_ros")


def is_bag(path: Path) -> bool:
    if not path.is_dir():
        return path.is_file() and path.name.endswith(_ROS2 + _ROS1)
    has_tables = any(file.name.lower() == "odometry.csv" for file in path.iterdir())
    return (path / "metadata.yaml").exists() or bool(_ros2_files(path)) and not has_tables


def files_of(bag: Path) -> list[Path]:
    if not bag.is_dir():
        return [bag]
    try:
        about = yaml.safe_load((bag / "metadata.yaml").read_bytes())["rosbag2_bagfile_information"]
        listed = [bag / Path(name).name for name in about["relative_file_paths"]]
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        cause = "no usable metadata.yaml, as when the recorder was killed"
        _LOG.warning("%s has %s; reading what is there.", bag, cause)
        return _ros2_files(bag)
    if missing := [file.name for file in listed if not file.is_file()]:
        _LOG.warning("%s lacks %s; reading what is there.", bag, ", ".join(missing))
    return [file for file in listed if file.is_file()] or _ros2_files(bag)


def _ros2_files(folder: Path) -> list[Path]:
    """Of a file that was being compressed, only the original."""
    files = [file for file in sorted(folder.iterdir()) if file.name.endswith(_ROS2)]
    return [file for file in files if file.with_suffix("") not in files]

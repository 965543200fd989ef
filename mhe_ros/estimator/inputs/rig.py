"""The robot's sensors, and where they sit."""

from __future__ import annotations

from ...errors import MheError
from ...geometry import Pose
from ...parameters import Sensor


class Rig:
    def __init__(self, sensors: tuple[Sensor, ...]) -> None:
        self.sensors = sensors
        self.mounts: list[Pose] = [sensor.pose or (0.0, 0.0, 0.0) for sensor in sensors]
        self._indices = {sensor.name: index for index, sensor in enumerate(sensors)}

    def index(self, name: str | None) -> int:
        if name is not None and name not in self._indices:
            raise MheError(f"there is no sensor {name}; sensors: {', '.join(self._indices)}")
        return 0 if name is None else self._indices[name]

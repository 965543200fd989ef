"""The robot's sensors, and where they sit."""

from __future__ import annotations

import cmath
from collections.abc import Sequence

from ...errors import MheError
from ...geometry import Pose, between, compose
from ...parameters import Sensor
from .dead_reckoning import MotionLog
from .frames import Frame, packed


class Rig:
    def __init__(self, sensors: tuple[Sensor, ...]) -> None:
        self.sensors = sensors
        self.mounts: list[Pose] = [sensor.pose or (0.0, 0.0, 0.0) for sensor in sensors]
        self._heights = [0.0] * len(sensors)
        self._indices = {sensor.name: index for index, sensor in enumerate(sensors)}

    def index(self, name: str | None) -> int:
        if name is not None and name not in self._indices:
            raise MheError(f"there is no sensor {name}; sensors: {', '.join(self._indices)}")
        return 0 if name is None else self._indices[name]

    def set_mount(self, index: int, mount: Sequence[float]) -> None:
        checked = Sensor(pose=(mount[0], mount[1], mount[2]), height=(*mount, 0.0)[3])
        self.mounts[index], self._heights[index] = checked.pose or (0, 0, 0), checked.height or 0.0

    def mount_of(self, frame: Frame) -> Pose:
        return frame.mount or self.mounts[frame.sensor]

    def height(self, index: int, mount: Sequence[float] | None) -> float:
        given = self.sensors[index].height
        if given is not None:
            return given
        return mount[3] if mount is not None and len(mount) > 3 else self._heights[index]

    def deskew(self, frame: Frame, log: MotionLog) -> None:
        """Makes each detection of a sweep what it would have been at the frame's own time."""
        lags, frame.lags, mount = frame.lags, None, self.mount_of(frame)
        if lags is None or self.sensors[frame.sensor].model != "onboard":
            return
        here = compose(log.at(frame.time), mount)
        rows = list(map(list, frame.unpacked()))
        for row, lag in zip(rows, lags, strict=True):
            distance, bearing, *has = row[2:6]
            x, y, turn = between(here, compose(log.at(frame.time + lag), mount))
            if all(has):
                row[2:4] = cmath.polar(complex(x, y) + cmath.rect(distance, bearing + turn))
            else:
                row[3] = bearing + turn
        frame.rows = packed(rows)

"""Signs of a faulty set-up, in words that say what to check."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Iterator
from itertools import filterfalse
from statistics import median

import numpy as np

from ...models.robot import Sighting
from ...parameters import Config, Sensor
from ..calibration import Calibration, SystematicError
from ..inputs import Frame, Map, MotionLog

SILENCE = 10.0  # s without a usable observation
GYRO_SILENCE = 1.0  # s
LONG_ALONE = 600.0  # s with one landmark only
_FRAMES_KEPT = 20
_FAR_BEYOND = 5.0, 20.0  # Ranges of so many times the map's size, plus metres, are in other units.
_WHAT_TO_CHECK = {
    "speed_scale": "the wheel radius, and the map's scale",
    "turn_scale": "the distance between the wheels",
    "turn_bias": "that the wheels are of one size",
    "gyro_scale": "the gyro's unit and mount",
    "gyro_bias": "the gyro",
    "turn_slip": "that the base's frame lies between the wheels",
    "travel_angle": "the yaw in the sensor's pose",
    "command_delay": "the stamps of the motion input",
    "range_scale": "the size of the tags, and the map's scale",
    "range_offset": "the landmarks' heights, and the sensor's own calibration",
    "yaw": "the yaw in the sensor's pose",
    "forward_offset": "the sensor's pose",
    "left_offset": "the sensor's pose",
    "delay": "the sensor's stamps and clock",
    "depth_share": "the camera's calibration",
    "bearing_scale": "the camera's focal length",
}


class Health:
    def __init__(self, config: Config, landmarks: Map, calibration: Calibration) -> None:
        self._sensors, self._landmarks, self._calibration = config.sensors, landmarks, calibration
        self._size = math.hypot(*np.ptp([place[:2] for place in landmarks.values()], axis=0))
        self.forget()
        for text in self._about_calibration(calibration.describe(calibration.prior)):
            logging.getLogger("mhe_ros").warning("As configured, %s.", text)

    def forget(self) -> None:
        self._began: float | None = None
        self._frames: list[deque[Frame]] = [deque(maxlen=_FRAMES_KEPT) for _ in self._sensors]
        self._alone: Frame | None = None  # the first of the frames that hold this landmark only

    def hear(self, now: float, frames: list[Frame]) -> None:
        if self._began is None:
            self._began = now
        for frame in frames:
            self._frames[frame.sensor].append(frame)
            if len(frame.ids) != 1:
                self._alone = None
            elif self._alone is None or self._alone.ids != frame.ids:
                self._alone = frame

    def hears_any(self, now: float) -> bool:
        return any(frames and now - frames[-1].stamp <= SILENCE for frames in self._frames)

    def silent_sensors(self, now: float) -> tuple[str, ...]:
        began = now if self._began is None else self._began
        return tuple(
            sensor.name
            for sensor, frames in zip(self._sensors, self._frames, strict=True)
            if now - (frames[-1].stamp if frames else began) > SILENCE
        )

    def warnings(
        self, now: float, log: MotionLog, believing: bool, errors: list[SystematicError]
    ) -> Iterator[str]:
        began = now if self._began is None else self._began
        if log.has_gyro and now - max(began, log.newest_gyro) > GYRO_SILENCE:
            yield "the gyro is silent, so the wheels give the turn rate; check motion.imu_topic"
        if self._alone and self.hears_any(now) and now - self._alone.stamp > LONG_ALONE:
            yield (
                "only one landmark has been in view for ten minutes, so the pose may have drifted "
                "around it; put a second one where the robot waits"
            )
        for sensor, frames in zip(self._sensors, self._frames, strict=True):
            yield from self._about_ranges(sensor, frames, believing, errors)
        yield from self._about_calibration(errors)

    def _about_calibration(self, errors: list[SystematicError]) -> Iterator[str]:
        for error in filterfalse(self._calibration.is_plausible, errors):
            advice = _WHAT_TO_CHECK[error.name.rpartition(".")[2]]
            yield (
                f"{error.name} is implausibly far out: check {advice}. Delete a saved "
                f"calibration that holds it; or, if it is right, raise {error.name}_sigma"
            )

    def _about_ranges(
        self, sensor: Sensor, frames: deque[Frame], believing: bool, errors: list[SystematicError]
    ) -> Iterator[str]:
        ranged = [
            (frame, name, seen)
            for frame in frames
            for name, row in zip(frame.ids, frame.unpacked(), strict=True)
            if (seen := Sighting(*row)).has_range
        ]
        if not ranged:
            return
        usual = median(seen.range for *_, seen in ranged)
        if not believing and usual > _FAR_BEYOND[0] * self._size + _FAR_BEYOND[1]:
            yield (
                f"the ranges of {sensor.name} are far longer than the map is wide; "
                "they must be in metres, not millimetres or centimetres"
            )
        # Radios measure through space. Others may have flattened their ranges, so ask the fit.
        offset = f"{sensor.name}.calibration.range_offset"
        reads_long = any(e.name == offset and e.value > 3 * e.sigma for e in errors)
        for frame, name, seen in ranged:
            place = self._landmarks.get(name, ())
            if frame.height is not None and len(place) == 2:
                yield (
                    f"{sensor.name}.slant is set, but landmarks that it sees have no z in the map; "
                    "their ranges are taken as in the plane"
                )
                return
            if frame.flattened_from is not None and len(place) > 2:
                excess = math.hypot(seen.range, place[2] - frame.flattened_from) - seen.range
                if excess > sensor.range_sigma and (reads_long or not seen.has_bearing):
                    yield (
                        f"landmarks are well above or below {sensor.name}; if its ranges are "
                        f"distances in space, set {sensor.name}.slant and {sensor.name}.height"
                    )
                    return

"""The parameters of one sensor."""

from __future__ import annotations

from dataclasses import dataclass, field

from .calibration import SensorCalibration
from .rules import Checked, Triple, choice, flag, number, text, triple


@dataclass(frozen=True, kw_only=True)
class Fields(Checked):
    items: str = text("", "Path of the list of observations; empty: the message is one")
    id: str = text("id", "Path of an item's id; of `a|b`, the first with one; empty: none")
    range: str = text("", "Path of its range. With all three empty: `range` and `bearing`")
    bearing: str = text("", "Path of its bearing")
    position: str = text("", "Path of its x, y and z, in place of range and bearing")


@dataclass(frozen=True, kw_only=True)
class Scan(Checked):
    find: str = choice(("reflectors", "poles"), "Reflectors by intensity, or poles by shape")
    radius: float = number(0.0, "Of a landmark, m; 0 is flat tape", 0, 10)
    min_intensity: float | None = number(None, "Of a reflector; unset: from the scans", 0, 1e12)


@dataclass(frozen=True, kw_only=True)
class Sensor(Checked):
    name: str = "sensor"
    topic: str = text("observations", "Where its observations arrive")
    type: str = text("sensor_msgs/msg/PointCloud2", "Their message type")
    model: str = choice(("onboard", "station"), "`station`: the map's point measures the robot")
    pose: Triple | None = triple(None, "[x, y, yaw] on the base; unset: from TF, else 0", -1e3, 1e3)
    range_sigma: float = number(0.1, "Noise of a range, m", 1e-6, 1e4)
    bearing_sigma: float = number(0.035, "Noise of a bearing, rad", 1e-6, 10)
    camera: bool = flag(False, "Calibrate a camera's errors too")
    fields: Fields = field(default_factory=Fields)
    calibration: SensorCalibration = field(default_factory=SensorCalibration)
    slant: bool = flag(False, "Ranges are distances in space, to the map's z")
    height: float | None = number(None, "In the map, m; unset: from TF, else 0", -1e4, 1e4)
    scan: Scan = field(default_factory=Scan)
    axes: str = choice(("auto", "optical", "body"), "Its points have z ahead (`optical`) or z up")
    mirrored: bool = flag(False, "Its messages have left and right swapped, and TF does not say so")

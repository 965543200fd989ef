"""Every parameter, once: the node, the command line and the reference page all read this."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import MheError
from ..solver.options import ALGORITHMS
from .limits import MAX_COORDINATE, MAX_HORIZON, MAX_SENSORS
from .rules import Checked, choice, flag, integer, number, text, triple

Triple = tuple[float, float, float]


def _sigma(default: float | None, note: str = "") -> float:
    return number(default, f"Its prior sigma; 0 fixes it. {note}".strip(), 0, 10)


@dataclass(frozen=True, kw_only=True)
class MotionCalibration(Checked):
    speed_scale: float = number(0.0, "The true speed is 1 + this times the input", -0.9, 9)
    speed_scale_sigma: float = _sigma(0.05)
    turn_scale: float = number(0.0, "The true turn rate is 1 + this times the input", -0.9, 9)
    turn_scale_sigma: float = _sigma(0.05)
    turn_bias: float = number(0.0, "Turn rate that the input lacks, rad/s", -1, 1)
    turn_bias_sigma: float = _sigma(0.005)
    turn_slip: float = number(0.0, "Speed lost per unit of turn rate, m", -10, 10)
    turn_slip_sigma: float = _sigma(0.05)
    travel_angle: float = number(0.0, "The direction of travel, left of the heading, rad", -1, 1)
    travel_angle_sigma: float = _sigma(0.05)
    command_delay: float = number(0.0, "How long the motion lags its input, s", -2, 2)
    command_delay_sigma: float | None = _sigma(None, "Unset: 0.2 for `cmd_vel`, 0 for `odom`")


@dataclass(frozen=True, kw_only=True)
class SensorCalibration(Checked):
    range_scale: float = number(0.0, "Ranges read 1 + this times the truth", -0.9, 9)
    range_scale_sigma: float = _sigma(0.05)
    range_offset: float = number(0.0, "Ranges read this much long, m", -100, 100)
    range_offset_sigma: float = _sigma(0.1)
    yaw: float = number(0.0, "The sensor points this far left of its pose, rad", -4, 4)
    yaw_sigma: float = _sigma(0.02)
    forward_offset: float = number(0.0, "The sensor sits this far ahead of its pose, m", -10, 10)
    forward_offset_sigma: float = _sigma(0.05)
    delay: float = number(0.0, "How late the sensor's stamps are, s", -2, 2)
    delay_sigma: float = _sigma(0.1)
    depth_share: float = number(0.0, "0: ranges are distances; 1: depths along the axis", -9, 9)
    depth_share_sigma: float | None = _sigma(None, "Unset: 0.5 for a camera, else 0")
    bearing_scale: float = number(0.0, "Bearings read 1 + this times the truth", -0.9, 9)
    bearing_scale_sigma: float | None = _sigma(None, "Unset: 0.03 for a camera, else 0")


@dataclass(frozen=True, kw_only=True)
class Motion(Checked):
    source: str = choice(("odom", "cmd_vel"), "The topic that tells of the motion")
    topic: str = text("", "Its name, if not that of the source")
    forward_noise: float = number(0.02, "Noise density along the way, m/√s", 0, 100)
    lateral_noise: float = number(0.01, "Noise density across the way, m/√s", 0, 100)
    turn_noise: float = number(0.03, "Noise density of the heading, rad/√s", 0, 100)
    timeout: float = number(0.5, "A velocity counts for this long without another, s", 1e-3, 1e6)
    calibration: MotionCalibration = field(default_factory=MotionCalibration)


@dataclass(frozen=True, kw_only=True)
class Fields(Checked):
    items: str = text("", "Path of the list of observations; empty: the message is one")
    id: str = text("id", "Path of an item's landmark id")
    range: str = text("", "Path of its range. With all three empty: `range` and `bearing`")
    bearing: str = text("", "Path of its bearing")
    position: str = text("", "Path of its x, y and z, in place of range and bearing")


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


@dataclass(frozen=True, kw_only=True)
class Config(Checked):
    rate: float = number(20.0, "Cycles a second", 0.01, 1000)
    horizon: int = integer(25, "L, in stages", 1, MAX_HORIZON)
    stage_period: float = number(0.2, "Least time between stages, s", 0, 60)
    sub_windows: int = integer(0, "N, at most L; 0 takes √L", 0, MAX_HORIZON)
    solver: str = choice(ALGORITHMS, "The algorithm")
    landmarks_file: str = text("", "The map, as CSV or YAML")
    initial_pose: Triple | None = triple(
        None,
        "[x, y, yaw] at the first motion input; unset: find it",
        -MAX_COORDINATE,
        MAX_COORDINATE,
    )
    initial_sigma: Triple = triple((0.1, 0.1, 0.1), "Its standard deviations", 0, 1e4)
    calibrate: bool = flag(True, "Estimate systematic errors; if not, they stay as given")
    calibration_output: str = text("", "File that the calibration is saved to, on exit")
    outlier_threshold: float = number(3.0, "Errors beyond this many sigmas lose weight", 1, 1e9)
    relocalize: bool = flag(True, "Search for the pose when observations keep contradicting it")
    global_frame_id: str = text("map", "The map's frame")
    odom_frame_id: str = text("", "The odometry's frame; empty: as its messages say")
    base_frame_id: str = text("", "The robot's frame; empty: as the odometry says, else base_link")
    tf_broadcast: bool = flag(True, "Publish the transform")
    transform_tolerance: float = number(1.0, "How far map → odom is post-dated, s", 0, 60)
    motion: Motion = field(default_factory=Motion)
    sensors: tuple[Sensor, ...] = (Sensor(),)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "sensors", tuple(self.sensors))
        if not all(isinstance(sensor, Sensor) for sensor in self.sensors):
            raise MheError("sensors must be Sensor objects")
        names = [sensor.name for sensor in self.sensors]
        if not 1 <= len(names) <= MAX_SENSORS or len(set(names)) < len(names):
            raise MheError(f"sensors is {names}; allowed: 1 to {MAX_SENSORS} different names")
        if self.sub_windows > self.horizon:
            raise MheError(
                f"sub_windows is {self.sub_windows}; allowed: 0 to horizon ({self.horizon})"
            )

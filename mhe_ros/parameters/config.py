"""Every parameter, once: the node, the command line and the reference page all read this."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import MheError
from ..solver.options import ALGORITHMS
from .calibration import MotionCalibration
from .limits import MAX_COORDINATE, MAX_HORIZON, MAX_SENSORS
from .rules import Checked, Triple, box, choice, flag, integer, number, text, triple
from .sensor import Sensor


@dataclass(frozen=True, kw_only=True)
class Motion(Checked):
    source: str = choice(("odom", "cmd_vel", "tf"), "What tells of the motion")
    topic: str = text("", "Its name, if not that of the source")
    forward_noise: float = number(0.02, "Noise density along the way, m/√s", 0, 100)
    lateral_noise: float = number(0.01, "Noise density across the way, m/√s", 0, 100)
    turn_noise: float = number(0.03, "Noise density of the heading, rad/√s", 0, 100)
    timeout: float = number(0.5, "A velocity counts for this long without another, s", 1e-3, 1e6)
    calibration: MotionCalibration = field(default_factory=MotionCalibration)
    imu_topic: str = text("", "A `sensor_msgs/Imu`, whose gyro then gives the turn rate")
    gyro_noise: float = number(0.01, "Noise density of the heading by gyro, rad/√s", 0, 100)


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
    area: tuple[float, ...] | None = box(
        "[x_min, y_min, x_max, y_max], which the robot never leaves", MAX_COORDINATE
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "sensors", tuple(self.sensors))
        if not all(isinstance(sensor, Sensor) for sensor in self.sensors):
            raise MheError("sensors must be Sensor objects")
        names = [sensor.name for sensor in self.sensors]
        if not 1 <= len(names) <= MAX_SENSORS or len(set(names)) < len(names):
            raise MheError(f"sensors is {names}; allowed: 1 to {MAX_SENSORS} different names")
        if self.area and self.initial_pose:
            (x, y, _), (x_min, y_min, x_max, y_max) = self.initial_pose, self.area
            if not (x_min <= x <= x_max and y_min <= y <= y_max):
                raise MheError(
                    f"initial_pose is {list(self.initial_pose)}, which is outside "
                    f"area {list(self.area)}"
                )
        if self.sub_windows > self.horizon:
            raise MheError(
                f"sub_windows is {self.sub_windows}; allowed: 0 to horizon ({self.horizon})"
            )

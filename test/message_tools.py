"""Messages for the tests that need no ROS, as the `rosbags` library gives them to a bag reader."""

import math
from types import SimpleNamespace

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from mhe_ros.estimator import config_from_parameters
from mhe_ros.messages.intake import Intake

# The types of real detectors, with every field that their packages give them.
HEADER, POSE = "std_msgs/Header header", "geometry_msgs/Pose"
FIELDS = {
    "landmark_msgs/LandmarkArray": f"{HEADER}; Landmark[] landmarks",
    "landmark_msgs/Landmark": "int32 id; int32 hamming; float32 goodness; "
    "float32 decision_margin; float32 range; float32 bearing",
    "mrpt_msgs/ObservationRangeBearing": f"{HEADER}; {POSE} sensor_pose_on_robot; "
    "float64 min_sensor_distance; float64 max_sensor_distance; float64 sensor_std_range; "
    "float64 sensor_std_yaw; float64 sensor_std_pitch; SingleRangeBearingObservation[] sensed_data",
    "mrpt_msgs/SingleRangeBearingObservation": "float64 range; float64 yaw; float64 pitch; "
    "int32 id",
    "aruco_opencv_msgs/ArucoDetection": f"{HEADER}; MarkerPose[] markers; BoardPose[] boards",
    "aruco_opencv_msgs/MarkerPose": f"uint16 marker_id; {POSE} pose",
    "aruco_opencv_msgs/BoardPose": f"string board_name; {POSE} pose",
    "ros2_aruco_interfaces/ArucoMarkers": f"{HEADER}; int64[] marker_ids; {POSE}[] poses",
    "aruco_msgs/MarkerArray": f"{HEADER}; Marker[] markers",
    "aruco_msgs/Marker": f"{HEADER}; uint32 id; {POSE}WithCovariance pose; float64 confidence",
    "isaac_ros_apriltag_interfaces/AprilTagDetectionArray": f"{HEADER}; "
    "AprilTagDetection[] detections",
    "isaac_ros_apriltag_interfaces/AprilTagDetection": "string family; int32 id; "
    f"geometry_msgs/Point center; geometry_msgs/Point[4] corners; {POSE}WithCovarianceStamped pose",
    "vision_msgs/Detection3DArray": f"{HEADER}; Detection3D[] detections",
    "vision_msgs/Detection3D": f"{HEADER}; ObjectHypothesisWithPose[] results; "
    "BoundingBox3D bbox; string id",
    "vision_msgs/ObjectHypothesisWithPose": "ObjectHypothesis hypothesis; "
    f"{POSE}WithCovariance pose",
    "vision_msgs/ObjectHypothesis": "string class_id; float64 score",
    "vision_msgs/BoundingBox3D": f"{POSE} center; geometry_msgs/Vector3 size",
}
STORE = get_typestore(Stores.ROS2_JAZZY)
_LINES = {kind.replace("/", "/msg/"): fields.split("; ") for kind, fields in FIELDS.items()}
for _kind, _lines in _LINES.items():
    STORE.register(get_types_from_msg("\n".join(_lines), _kind))
DEFINITIONS = {"tf2_msgs/msg/TFMessage": ["geometry_msgs/TransformStamped[] transforms"], **_LINES}
_DATATYPES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}


def new(kind, *fields):
    package, _, name = kind.rpartition("/")
    return STORE.types[f"{package or 'geometry_msgs'}/msg/{name}"](*fields)


def header(t, frame):
    stamp = new("builtin_interfaces/Time", *divmod(round(t * 1e9), 10**9))
    return new("std_msgs/Header", stamp, frame)


def about_z(yaw):
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def pose(position, rotation=(0.0, 0.0, 0.0, 1.0)):
    return new("Pose", new("Point", *position), new("Quaternion", *rotation))


def odometry(t, x, y, yaw, frames=("odom", "base_link")):
    """Its twist and its covariances are zero, as many drivers leave them."""
    zero = new("Vector3", 0.0, 0.0, 0.0)
    place = new("PoseWithCovariance", pose((x, y, 0.0), about_z(yaw)), np.zeros(36))
    twist = new("TwistWithCovariance", new("Twist", zero, zero), np.zeros(36))
    return new("nav_msgs/Odometry", header(t, frames[0]), frames[1], place, twist)


def transforms(*links, t=0):
    """Each link is a parent, a child, a translation and a quaternion."""
    stamped = [
        new(
            "TransformStamped",
            header(t, parent),
            child,
            new("Transform", new("Vector3", *shift), new("Quaternion", *rotation)),
        )
        for parent, child, shift, rotation in links
    ]
    return new("tf2_msgs/TFMessage", stamped)


def cloud(t, rows, layout="id:<i4 range:<f4 bearing:<f4", frame=""):
    points = np.array(rows, [tuple(field.split(":")) for field in layout.split()])
    fields = [
        new("sensor_msgs/PointField", name, offset, _DATATYPES[kind.str[1:]], 1)
        for name, (kind, offset) in points.dtype.fields.items()
    ]
    sizes = (1, len(points), fields, ">" in layout, points.itemsize, points.nbytes)
    return new("sensor_msgs/PointCloud2", header(t, frame), *sizes, points.view(np.uint8), True)


def imu(t, rates, frame="imu", force=(0.0, 0.0, 9.8)):
    parts = new("Quaternion", 0, 0, 0, 1), new("Vector3", *rates), new("Vector3", *force)
    fields = [field for part in parts for field in (part, np.zeros(9))]
    return new("sensor_msgs/Imu", header(t, frame), *fields)


def cdr(message, **options):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__, **options))


class Listener:
    """Stands where the estimator would, and keeps what it is given."""

    def __init__(self, config, landmarks=()):
        self.config, self.landmarks = config, landmarks
        self.frames, self.poses, self.velocities, self.turn_rates = [], [], [], []

    def add_observations(self, t, observations, sensor, **how):
        self.frames.append(SimpleNamespace(t=t, observations=observations, sensor=sensor, **how))

    def add_odometry(self, *row):
        self.poses.append(row)

    def add_velocity(self, *row, sideways):
        self.velocities.append((*row, sideways))

    def add_gyro(self, *row):
        self.turn_rates.append(row)

    def on_base(self, index=-1):
        """Where a frame's observations lie in the base's plane, as complex numbers."""
        frame = self.frames[index]
        x, y, yaw, _ = frame.mount
        return [x + 1j * y + r * np.exp(1j * (yaw + b)) for _, r, b in frame.observations]


def listening(*sources, landmarks=(), prefix="", **parameters):
    """An intake and its listener. In a parameter's name, __ is a dot."""
    values = {name: value for source in sources for name, value in source.items()}
    values |= {name.replace("__", "."): value for name, value in parameters.items()}
    listener = Listener(config_from_parameters(values), landmarks)
    return Intake(listener, prefix), listener


def publish(intake, topic, message, now):
    """As the node does it: as bytes where that is offered, and /tf only while it is wanted."""
    for wanted in intake.subscriptions:
        if wanted.topic == topic and (wanted.role != "tf" or intake.needs_tf):
            if wanted.serialized:
                wanted.serialized(cdr(message), now)
            else:
                wanted.handler(STORE.deserialize_cdr(cdr(message), message.__msgtype__), now)
    intake.flush(now)

"""Messages for the tests that need no ROS, as the `rosbags` library gives them to a bag reader."""

import math

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

# Of these third-party types, only the fields that matter here; all of them for landmark_msgs.
HEADER = "std_msgs/Header header"
DEFINITIONS = {
    "tf2_msgs/msg/TFMessage": ["geometry_msgs/TransformStamped[] transforms"],
    "landmark_msgs/msg/LandmarkArray": [HEADER, "Landmark[] landmarks"],
    "landmark_msgs/msg/Landmark": ["int32 id", "int32 hamming"]
    + [f"float32 {name}" for name in ("goodness", "decision_margin", "range", "bearing")],
    "mrpt_msgs/msg/ObservationRangeBearing": [
        HEADER,
        "SingleRangeBearingObservation[] sensed_data",
    ],
    "mrpt_msgs/msg/SingleRangeBearingObservation": ["float64 range", "float64 yaw", "int32 id"],
    "aruco_opencv_msgs/msg/ArucoDetection": [HEADER, "MarkerPose[] markers"],
    "aruco_opencv_msgs/msg/MarkerPose": ["uint16 marker_id", "geometry_msgs/Pose pose"],
    "vision_msgs/msg/Detection3DArray": [HEADER, "Detection3D[] detections"],
    "vision_msgs/msg/Detection3D": ["BoundingBox3D bbox", "string id"],
    "vision_msgs/msg/BoundingBox3D": ["geometry_msgs/Pose center", "geometry_msgs/Vector3 size"],
}
STORE = get_typestore(Stores.ROS2_JAZZY)
for _kind, _lines in DEFINITIONS.items():
    STORE.register(get_types_from_msg("\n".join(_lines), _kind))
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


def transforms(*links):
    """Each link is a parent, a child, a translation and a quaternion."""
    stamped = [
        new(
            "TransformStamped",
            header(0, parent),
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

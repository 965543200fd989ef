"""The topics and services of release 0.1.0, as the ROS graph lists them."""

from contextlib import suppress

import pytest

pytest.importorskip("rclpy", reason="this platform has no ROS 2, sourced or from PyPI")
pytestmark = pytest.mark.xdist_group("ros")

ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseWithCovarianceStamped"
CLOUD, MARKERS = "sensor_msgs/msg/PointCloud2", "visualization_msgs/msg/MarkerArray"
TF, EMPTY = "tf2_msgs/msg/TFMessage", "std_srvs/srv/Empty"
RELEASED = {
    ("mhe_node", "subscriber"): {
        "odom": ODOMETRY,
        "observations": CLOUD,
        "initialpose": POSE,
        "/tf_static": TF,
    },
    ("mhe_node", "publisher"): {
        "pose": POSE,
        "odometry/filtered": ODOMETRY,
        "horizon": "nav_msgs/msg/Path",
        "markers": MARKERS,
        "/tf": TF,
        "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    },
    ("mhe_node", "service"): dict.fromkeys(
        ("reset", "reinitialize_global_localization", "save_calibration"), EMPTY
    ),
    ("simulator_node", "publisher"): {
        "odom": ODOMETRY,
        "cmd_vel": "geometry_msgs/msg/Twist",
        "observations": CLOUD,
        "ground_truth": ODOMETRY,
        "ground_truth/markers": MARKERS,
        "/tf": TF,
        "/tf_static": TF,
    },
}


def test_the_nodes_keep_their_topics_and_services(bench):
    bench.start("simulator_node")
    bench.estimator()
    space = f"/{bench.namespace}"

    def missing():
        for (node, role), names in RELEASED.items():
            there = (node, space) in bench.node.get_node_names_and_namespaces()
            listing = getattr(bench.node, f"get_{role}_names_and_types_by_node")
            listed = listing(node, space) if there else []
            for name, kind in names.items():
                if (name if name[0] == "/" else f"{space}/{name}", [kind]) not in listed:
                    yield node, role, name

    with suppress(AssertionError):  # The next line says which.
        bench.until(lambda: not list(missing()))
    assert list(missing()) == []

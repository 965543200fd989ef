"""What RViz is sent."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="this platform has no ROS 2, sourced or from PyPI")
from ros_bench import CONFIG, planar

from mhe_ros.files.maps import read_landmarks
from mhe_ros.ros.conversions import LATCHED

pytestmark = pytest.mark.xdist_group("ros")
POSE = "geometry_msgs/PoseWithCovarianceStamped"
UTM = np.array([448250.0, 5411950.0])


def test_a_map_in_utm_is_drawn_around_its_centre_and_a_click_there_reaches_the_map(bench):
    landmarks = read_landmarks(CONFIG / "maps/landmarks.csv")
    rows = [f"{name},{x + UTM[0]},{y + UTM[1]}\n" for name, (x, y) in landmarks.items()]
    (map_file := bench.folder / "map.csv").write_text("".join(["id,x,y\n", *rows]))
    bench.estimator({"landmarks_file": map_file})
    bench.start("simulator_node")
    static = bench.listen("tf2_msgs/TFMessage", "/tf_static", LATCHED)
    drawn = bench.listen("visualization_msgs/MarkerArray", "markers")
    frame = f"{bench.namespace}/map_centre"
    [link] = bench.until(lambda: [to for to in bench.links(static) if to.child_frame_id == frame])
    centre = np.array([link.transform.translation.x, link.transform.translation.y])

    def latest():
        return {m.ns: m for array in drawn for m in array.markers if m.action == m.ADD}

    bench.until(lambda: {"landmarks", "observations", "horizon", "dead reckoning"} <= {*latest()})
    for marker in latest().values():
        assert marker.header.frame_id == frame
        assert max(abs(p.x) + abs(p.y) for p in [marker.pose.position, *marker.points]) < 30
    dots = [(point.x, point.y) for point in latest()["landmarks"].points]
    np.testing.assert_allclose(dots + centre - UTM, list(landmarks.values()), atol=1e-6)

    passed_on, click = bench.listen(POSE, "initialpose"), bench.stamped(POSE, frame)
    click.pose.pose.position.x, click.pose.pose.position.y = 1.25, -2.125
    bench.talk(POSE, "map_centre/initialpose").publish(click)
    bench.until(lambda: passed_on)
    assert passed_on[0].header.frame_id == "map"
    assert planar(passed_on[0]) == (centre[0] + 1.25, centre[1] - 2.125, 0.0)

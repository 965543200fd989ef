"""The node says what it waits for, and is "OK" only while it believes observations."""

import pytest

pytest.importorskip("rclpy", reason="this platform has no ROS 2, sourced or from PyPI")
from ros_bench import FastRobot, kind_of

from mhe_ros.ros.conversions import LATCHED

pytestmark = pytest.mark.xdist_group("ros")


def test_with_no_input_one_line_says_what_it_waits_for_and_rviz_has_the_map(bench):
    bench.node.create_publisher(kind_of("geometry_msgs/Twist"), "odom", 1)
    process, here = bench.estimator({"sensor.topic": "tags"}), f"/{bench.namespace}"
    # Both were sent before the solver was loaded, and are heard afterwards.
    drawn = bench.listen("visualization_msgs/MarkerArray", "markers", LATCHED)
    static = bench.listen("tf2_msgs/TFMessage", "/tf_static", LATCHED)
    bench.until(lambda: len(drawn) > 1)
    first = {marker.ns: marker for array in drawn[:2] for marker in array.markers}
    assert len(first["landmarks"].points) == 14 and "compiling" in first["status"].text
    assert bench.until(lambda: bench.links(static))[0].header.frame_id == "map"

    bench.until(lambda: "No input so far" in bench.log(process))
    status = bench.diagnostics()
    [line] = bench.log(process).partition("Ready")[2].splitlines()[1:]
    for text in (line, status["message"]):
        assert f"{here}/odom (published as geometry_msgs/msg/Twist, not nav_msgs" in text
        assert f"{here}/tags (no publisher" in text
    assert not status["ok"]


def test_a_silent_sensor_is_named_with_its_publishers(bench):
    process, here = bench.estimator(FastRobot.SETTINGS), f"/{bench.namespace}"
    robot = FastRobot(bench, "camera/observations")
    silent = f"o observations on {here}/observations"

    wrong_topic = f"{silent} (no publisher, but that type is on {here}/camera/observations)"
    assert not bench.diagnostics(lambda values: wrong_topic in values["message"])["ok"]
    robot.observe_on("observations")
    assert bench.healthy()["message"] == "tracking"
    robot.blind = True
    stalled = f"{silent} (published by {here}/bench): check sensor.topic"
    status = bench.diagnostics(lambda values: stalled in values["message"])
    assert not status["ok"] and "dead reckoning" in status["message"]
    assert [bench.log(process).count(text) for text in (wrong_topic, stalled)] == [1, 1]


@pytest.mark.parametrize(
    ("landmarks", "advice"),
    [
        ("98,0,0\n99,1,0", "its messages hold no landmark of the map"),
        ("\n".join(f"{n},{50 * n},{n * n}" for n in range(1, 15)), "check landmarks_file"),
    ],
    ids=["other ids", "other places"],
)
def test_the_map_of_another_site_is_not_passed_over_in_silence(bench, landmarks, advice):
    (map_file := bench.folder / "map.csv").write_text(f"id,x,y\n{landmarks}")
    process = bench.estimator({"use_sim_time": True, "landmarks_file": map_file})
    FastRobot(bench, "observations")
    assert not bench.diagnostics(lambda values: advice in values["message"])["ok"]
    assert bench.log(process).count(advice) == 1


def test_the_estimators_warnings_reach_diagnostics_and_the_log_once(bench):
    process = bench.estimator(FastRobot.SETTINGS)
    FastRobot(bench, "observations", range_unit=1e-3)
    for _ in range(2):
        assert not bench.diagnostics(lambda values: "millimetres" in values["message"])["ok"]
    assert bench.log(process).count("millimetres") == 1


def test_a_clock_that_stands_still_is_not_ok_and_a_reset_then_erases_the_robot(bench):
    bench.estimator(FastRobot.SETTINGS)
    drawn = bench.listen("visualization_msgs/MarkerArray", "markers")
    robot = FastRobot(bench, "observations")
    bench.healthy()

    def robots():
        return [marker for array in drawn for marker in array.markers if marker.ns == "robot"]

    bench.until(robots)
    robot.timer.cancel()
    assert not bench.diagnostics(lambda values: "waiting for /clock" in values["message"])["ok"]
    bench.call("reset")
    bench.until(lambda: robots()[-1].action == robots()[-1].DELETE)


def test_slipping_wheels_are_reported_until_they_grip(bench):
    process = bench.estimator(FastRobot.SETTINGS)
    robot = FastRobot(bench, "observations")
    bench.healthy()
    robot.stuck = True
    assert not bench.diagnostics(lambda values: "wheels slip" in values["message"])["ok"]
    robot.stuck = False
    learnt = bench.healthy()["motion.calibration.speed_scale"]
    assert float(learnt.removeprefix("the robot drives").split()[0]) < 5  # %
    assert bench.log(process).count("wheels slip") == 1


def test_a_calibration_that_ends_far_beyond_its_prior_says_what_to_check(bench):
    process = bench.estimator(FastRobot.SETTINGS)
    FastRobot(bench, "observations", range_unit=0.75)
    advice = "sensor.calibration.range_scale is implausibly far out: check the size of the tags"
    assert not bench.diagnostics(lambda values: advice in values["message"])["ok"]
    assert bench.log(process).count(advice) == 1

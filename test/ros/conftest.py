import pytest


@pytest.fixture(scope="session")
def ros(tmp_path_factory):
    """Real rclpy, with tf2_msgs on the path of every process."""
    import rclpy
    from generated_messages import generate
    from rclpy.signals import SignalHandlerOptions

    with pytest.MonkeyPatch.context() as patch:
        generate("tf2_msgs", patch)
        patch.setenv("ROS_LOG_DIR", str(tmp_path_factory.mktemp("log")))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        yield
        rclpy.shutdown()


@pytest.fixture
def bench(ros, tmp_path):
    from ros_bench import Bench

    with Bench(tmp_path) as bench:
        yield bench

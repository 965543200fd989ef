"""The simulator as a ROS 2 node."""

from __future__ import annotations

import array
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from visualization_msgs.msg import MarkerArray

from ..geometry import Pose
from ..messages.observations import CLOUD_FIELDS, CLOUD_POINT
from ..sim import Simulator, SimulatorConfig, Tick
from . import tf
from .commands import CommandSubscription
from .conversions import fill_pose, stamp_at
from .scene import Scene
from .shapes import Trail, in_frame
from .startup import ConfiguredNode

_MOST_CATCH_UP = 1.0  # s; after a longer stall the robot carries on from where it was


class SimulatorNode(ConfiguredNode):
    """With `use_sim_time` it is also the source of `/clock`."""

    def __init__(self) -> None:
        super().__init__("simulator_node")
        config = self.configure(SimulatorConfig.from_parameters)
        self._simulator = Simulator(config)
        self._odom, self._base, self._sensor = (
            self.frame_prefix + name for name in ("odom", "base_link", "sensor")
        )
        self._odometries = self.create_publisher(Odometry, "odom", 50)
        self._truths = self.create_publisher(Odometry, "ground_truth", 50)
        if self._simulator.has_laser:
            self._seen, self._describe = self.create_publisher(LaserScan, "scan", 50), scan_of
        else:
            self._seen = self.create_publisher(PointCloud2, "observations", 50)
            self._describe = cloud_of
        self._markers = self.create_publisher(MarkerArray, "ground_truth/markers", 5)
        self._trail = Trail("truth", 5 * Scene.around(self._simulator.landmarks.values()).stroke)
        if config.follow_cmd_vel:
            CommandSubscription(self, "cmd_vel", self._obey)
        else:
            self._commands = self.create_publisher(Twist, "cmd_vel", 10)
        self._ticker = None
        if self.get_parameter("use_sim_time").value:
            self._ticker = self.create_publisher(Clock, "/clock", 10)
        self._broadcaster = None
        if tf.tf_available(self):
            self._broadcaster, self._mount = (
                tf.Broadcaster(self),
                tf.Broadcaster(self, "/tf_static"),
            )
            pose = self._simulator.estimator_parameters()["sensor.pose"]
            self._mount.send(0, self._base, self._sensor, pose)

        self._started = time.time_ns()
        self._epoch = 10**9 if self._ticker else self._started
        self.create_steady_timer(self._simulator.period, self._catch_up)
        self.create_steady_timer(0.1, self._draw)

    def _obey(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self._simulator.command(twist.linear.x, twist.angular.z)

    def _catch_up(self) -> None:
        simulator = self._simulator
        behind = (time.time_ns() - self._started) * 1e-9 - simulator.time
        if abs(behind) > _MOST_CATCH_UP + simulator.period:
            self._started += round(behind * 1e9)
            self._epoch += 0 if self._ticker else round(behind * 1e9)
        while simulator.time <= (time.time_ns() - self._started) * 1e-9:
            self._publish(simulator.step())
            if (behind := behind - simulator.period) < 0:
                break

    def _publish(self, tick: Tick) -> None:
        stamp = self._epoch + round(tick.t * 1e9)
        if self._ticker:
            self._ticker.publish(Clock(clock=stamp_at(stamp)))
        odometry = self._odometry(stamp, self._odom, tick.odometry)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = tick.twist
        self._odometries.publish(odometry)
        self._truths.publish(self._odometry(stamp, "map", tick.truth))
        self._trail.extend(tick.truth)
        if self._broadcaster:
            self._broadcaster.send(stamp, self._odom, self._base, tick.odometry)
        if tick.command:
            command = Twist()
            command.linear.x, command.angular.z = tick.command
            self._commands.publish(command)
        for t, observations in tick.scans:
            message = self._describe(observations)
            message.header.stamp = stamp_at(self._epoch + round(t * 1e9))
            message.header.frame_id = self._sensor
            self._seen.publish(message)

    def _odometry(self, stamp: int, frame: str, pose: Pose) -> Odometry:
        message = Odometry(child_frame_id=self._base)
        message.header.stamp, message.header.frame_id = stamp_at(stamp), frame
        fill_pose(message.pose.pose.position, message.pose.pose.orientation, pose)
        return message

    def _draw(self) -> None:
        if self._markers.get_subscription_count():
            self._markers.publish(in_frame("map", [self._trail.marker()]))


def cloud_of(observations: Any) -> PointCloud2:
    data = np.array(observations, CLOUD_POINT).tobytes()
    return PointCloud2(
        height=1,
        width=len(observations),
        fields=[PointField(name=n, offset=o, datatype=d, count=1) for n, o, d in CLOUD_FIELDS],
        point_step=CLOUD_POINT.itemsize,
        row_step=len(data),
        data=data,
        is_dense=True,
    )


def scan_of(observations: Any) -> LaserScan:
    fields = observations.laser._asdict()
    beams = {name: array.array("f", fields[name].tobytes()) for name in ("ranges", "intensities")}
    return LaserScan(**fields | beams)

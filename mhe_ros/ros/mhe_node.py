"""The estimator as a ROS 2 node."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Empty

from ..errors import MheError
from ..estimator import Config, Estimator, config_from_parameters
from ..estimator.inputs.inbox import CLOCK_SLACK
from ..files.maps import read_landmarks
from ..files.parameter_files import write_calibration
from ..files.text import check_writable
from ..messages.intake import Intake, motion_topic
from . import tf
from .commands import CommandSubscription
from .conversions import INPUT
from .diagnostics import Diagnostics
from .mailbox import Handler, Mailbox
from .map_transform import MapTransform
from .markers import Drawing
from .message_types import checked_type
from .outputs import PosePublisher
from .pacing import Metronome
from .startup import ConfiguredNode


class MheNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("mhe_node")
        self._config = config = self.configure(config_from_parameters)
        self._check_names(config)
        sensor_types = [checked_type(sensor) for sensor in config.sensors]
        self._estimator = estimator = Estimator(read_landmarks(config.landmarks_file), config)
        self._intake = intake = Intake(estimator, self.frame_prefix)

        self._poses = PosePublisher(self, estimator, intake)
        self._drawing = Drawing(self, estimator, intake.global_frame)
        self._diagnostics = Diagnostics(self, estimator, intake)
        self._mailbox = Mailbox(self, intake.dropped)
        self._transform = None
        self._last_stamp = 0
        if tf.tf_available(self):
            tf.listen_to_static(self, lambda message: intake.static_transforms(message, 0.0))
            if config.tf_broadcast:
                self._transform = MapTransform(self, estimator, intake, self._mailbox)

        if config.motion.source == "odom":
            self._collect(Odometry, motion_topic(estimator), intake.serialized_odometry, raw=True)
        else:
            CommandSubscription(self, motion_topic(estimator), self._at_once(intake.command))
        for sensor, kind in zip(config.sensors, sensor_types, strict=True):
            self._collect(kind, sensor.topic, partial(intake.observations, sensor))
        self.create_subscription(
            PoseWithCovarianceStamped, "initialpose", self._at_once(intake.initial_pose), INPUT
        )
        self._serve("reset", estimator.reset)
        self._serve("reinitialize_global_localization", estimator.relocalize)
        self._serve("save_calibration", self._save_calibration)
        self._start_cycling(config.rate)
        self.get_logger().info(f"Ready. Landmarks on the map: {len(estimator.landmarks)}.")

    def pace(self) -> None:
        if self._metronome is None:
            super().pace()
        due = self._metronome is not None and self._metronome.wait()
        with self.default_callback_group.lock:
            if due:
                self._cycle()
            self._diagnostics.publish_if_due()

    def destroy_node(self) -> None:
        if self._config.calibration_output:
            self._save_calibration()
        super().destroy_node()

    def _start_cycling(self, rate: float) -> None:
        simulated = self.get_parameter("use_sim_time").value
        self._metronome = None if simulated else Metronome(1 / rate)
        if simulated:
            self.create_timer(1 / rate, self._cycle)
        if simulated or rate < 5:  # Cycles may then be too far apart for the queues.
            self.create_steady_timer(0.2, lambda: self._mailbox.empty(self.now()))

    def _cycle(self) -> None:
        woken = time.perf_counter()
        self._mailbox.empty(self.now())
        began, stamp = time.perf_counter(), self.get_clock().now().nanoseconds
        # Stamps must rise: wait out a pause or a small step back. A jump starts everything afresh.
        if stamp == 0 or 0 <= self._last_stamp - stamp <= CLOCK_SLACK * 1e9:
            return
        self._last_stamp = stamp
        estimate = self._estimator.update(stamp * 1e-9)
        solved = time.perf_counter()
        if estimate:
            self._poses.publish(stamp, estimate)
            if self._transform:
                self._transform.send(stamp, estimate)
        self._drawing.draw(stamp * 1e-9, estimate)
        self._diagnostics.note_cycle(began - woken, solved - began, time.perf_counter() - began)

    def _collect(self, kind: Any, topic: str, handler: Handler, raw: bool = False) -> None:
        self._mailbox.subscribe(kind, topic, partial(self._deliver, handler), raw)

    def _at_once(self, handler: Handler) -> Callable[[Any], None]:
        """For messages that have only their arrival to tell their time."""
        return lambda message: self._deliver(handler, message, self.now())

    def _deliver(self, handler: Handler, message: Any, arrival: float) -> None:
        if arrival:
            handler(message, arrival)
        else:
            self._intake.dropped["input before /clock, with use_sim_time"] += 1

    def _serve(self, name: str, action: Callable[[], None]) -> None:
        def respond(_: Any, response: Any) -> Any:
            action()
            return response

        self.create_service(Empty, name, respond)

    def _save_calibration(self) -> None:
        path = Path(self._config.calibration_output or "calibration.yaml").expanduser().absolute()
        try:
            write_calibration(path, self._estimator.report().calibration)
            self.get_logger().info(f"Saved the calibration to {path}.")
        except MheError as error:
            self.get_logger().error(str(error))

    def _check_names(self, config: Config) -> None:
        """Before the compilation, so that a mistake shows at once."""
        if not config.landmarks_file:
            raise MheError("landmarks_file is not set; give the map, as CSV or YAML")
        if config.calibration_output:
            check_writable(Path(config.calibration_output).expanduser())
        topics = {f"{sensor.name}.topic": sensor.topic for sensor in config.sensors}
        for name, topic in {"motion.topic": config.motion.topic or "odom", **topics}.items():
            try:
                self.resolve_topic_name(topic)
            except Exception:  # rclpy's own exception classes are not public.
                raise MheError(f"{name} is {topic!r}; allowed: a ROS topic name") from None

"""The estimator as a ROS 2 node."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from std_srvs.srv import Empty

from ..errors import MheError
from ..estimator import Config, Estimator, config_from_parameters
from ..estimator.inputs.inbox import CLOCK_SLACK
from ..files.maps import read_map
from ..files.parameter_files import write_calibration
from ..files.text import check_writable
from ..messages.intake import Intake
from ..messages.transforms import frame_name
from . import tf
from .diagnostics import Diagnostics
from .inputs import Inputs
from .map_transform import MapTransform
from .markers import Drawing
from .message_types import check_type
from .outputs import PosePublisher
from .pacing import Metronome
from .scenery import Scenery
from .startup import ConfiguredNode


class MheNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("mhe_node")
        self._config = config = self.configure(config_from_parameters)
        self._check(config)
        landmarks, has_tf = _read_map(config), tf.tf_available(self)
        broadcasts = has_tf and config.tf_broadcast
        scenery = Scenery(self, landmarks, frame_name(config.global_frame_id) or "map", broadcasts)
        scenery.show("starting; the first time, compiling the solver may take a minute")

        self._estimator = estimator = Estimator(landmarks, config)
        intake = Intake(estimator, self.frame_prefix, has_tf=has_tf)
        self._inputs = Inputs(self, intake)
        self._poses = PosePublisher(self, estimator, intake)
        self._drawing = Drawing(self, estimator, scenery)
        self._diagnostics = Diagnostics(self, estimator, intake, scenery)
        self._transform = None
        if broadcasts:
            self._transform = MapTransform(self, estimator, intake, self._inputs.mailbox)
        self._last_stamp = 0

        self._serve("reset", estimator.reset, self._drawing.erase)
        self._serve("reinitialize_global_localization", estimator.relocalize, self._drawing.erase)
        self._serve("save_calibration", self._save_calibration)
        self._start_cycling(config.rate)
        scenery.show("no pose yet")
        self.get_logger().info(f"Ready. Landmarks on the map: {len(landmarks)}.")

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
        self._metronome = None if self.simulated else Metronome(1 / rate)
        if self.simulated:
            self.create_timer(1 / rate, self._cycle)
        if self.simulated or rate < 5:  # Cycles may then be too far apart for the queues.
            self.create_steady_timer(0.2, lambda: self._inputs.take(self.now()))

    def _cycle(self) -> None:
        woken = time.perf_counter()
        self._inputs.take(self.now())
        began, stamp = time.perf_counter(), self.nanoseconds()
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

    def _serve(self, name: str, *actions: Callable[[], None]) -> None:
        def respond(_: Any, response: Any) -> Any:
            for action in actions:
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

    def _check(self, config: Config) -> None:
        """Before the compilation, so that a mistake shows at once."""
        if config.calibration_output:
            check_writable(Path(config.calibration_output).expanduser())
        topics = {f"{sensor.name}.topic": sensor.topic for sensor in config.sensors}
        optional = {
            "motion.topic": config.motion.topic,
            "motion.imu_topic": config.motion.imu_topic,
        }
        for name, topic in (topics | {k: v for k, v in optional.items() if v}).items():
            try:
                self.resolve_topic_name(topic)
            except Exception:  # rclpy's own exception classes are not public.
                raise MheError(f"{name} is {topic!r}; allowed: a ROS topic name") from None
        for sensor in config.sensors:
            check_type(sensor)
        if config.motion.source == "tf" and tf.TFMessage is None:
            raise MheError("motion.source is tf, but tf2_msgs is not installed, or not sourced")


def _read_map(config: Config) -> dict:
    if not config.landmarks_file:
        raise MheError("landmarks_file is not set; give the map, as CSV or YAML")
    try:
        return read_map(config.landmarks_file)
    except MheError as error:
        raise MheError(f"landmarks_file: {error}") from None

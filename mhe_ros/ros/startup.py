"""From the command line to a node's checked parameters."""

from __future__ import annotations

import logging
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ..errors import MheError
from ..parameters.ros_names import parameters_of
from .arguments import with_one_parameter_file
from .pacing import LONGEST_SLEEP, Turns

Settings = TypeVar("Settings")


def start_ros(argv: Sequence[str], node: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        arguments = with_one_parameter_file(argv, node, Path(folder, "parameters.yaml"))
        try:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except Exception as error:  # rclpy's own exception classes are not public.
            raise MheError(" ".join(str(error).split(", at ")[0].split())) from None


class ConfiguredNode(Node):
    def __init__(self, name: str) -> None:
        self._turns = Turns()
        # Taking in every override is what lets a misspelt one be noticed.
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        self.simulated = bool(self.get_parameter("use_sim_time").value)
        self.add_on_set_parameters_callback(self._note_clock)
        namespace = self.get_namespace().strip("/")
        shares_tf = namespace and self.resolve_topic_name("/tf") == "/tf"
        self.frame_prefix = f"{namespace}/" if shares_tf else ""

    @property
    def default_callback_group(self) -> Turns:
        return self._turns

    def pace(self) -> None:
        """The main thread calls this over and over."""
        time.sleep(LONGEST_SLEEP)

    def configure(self, build: Callable[[dict[str, Any]], Settings]) -> Settings:
        """Checks the given parameters with `build`, and declares them all, read-only."""
        given = {name: p.value for name, p in self.get_parameters_by_prefix("").items()}
        settings = build(given)
        for name, value, rule in parameters_of(settings):
            if name in given:
                self.undeclare_parameter(name)
            descriptor = ParameterDescriptor(
                description=rule.description,
                additional_constraints=rule.allowed,
                read_only=True,
                dynamic_typing=True,
            )
            plain = list(value) if isinstance(value, tuple) else value
            self.declare_parameter(name, plain, descriptor, ignore_override=True)
        return settings

    def create_steady_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """It runs on whatever `/clock` does."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def now(self) -> float:
        return self.nanoseconds() * 1e-9

    def nanoseconds(self) -> int:
        """Without `/clock`, ROS's clock is the system's, which is far cheaper to ask directly."""
        return self.get_clock().now().nanoseconds if self.simulated else time.time_ns()

    def _note_clock(self, parameters: list[Any]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name == "use_sim_time":
                self.simulated = bool(parameter.value)
        return SetParametersResult(successful=True)


def forward_logging(name: str) -> None:
    class ToRos(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            get_logger(name).warning(record.getMessage())

    logging.getLogger("mhe_ros").addHandler(ToRos())

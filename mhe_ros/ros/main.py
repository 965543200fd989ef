"""Starts a node, keeps it running, and ends it quietly."""

from __future__ import annotations

import importlib
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

from ..errors import MheError
from .memory import settle

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def mhe_node() -> int:
    return _run("mhe_node", "MheNode")


def simulator_node() -> int:
    return _run("simulator_node", "SimulatorNode")


def _run(name: str, class_name: str) -> int:
    _exit_on_signal()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads would spin.
    try:
        import rclpy
    except ImportError:
        print(f"{name}: ROS 2 not found; source it, or install the extra `ros`", file=sys.stderr)
        return 1
    from .startup import forward_logging, start_ros

    try:
        start_ros(sys.argv, name)
        forward_logging(name)
        node = getattr(importlib.import_module(f".{name}", __package__), class_name)()
    except MheError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    _spin(node)
    node.destroy_node()
    rclpy.try_shutdown()
    return 0


def _spin(node: Any) -> None:
    from rclpy.executors import SingleThreadedExecutor

    executor, reported = SingleThreadedExecutor(), set()
    stopping: list[int] = []

    def repeat(work: Callable[[], None]) -> None:
        while not stopping and node.context.ok():
            try:
                work()
            except Exception as error:  # A robot is better served by a node that carries on.
                node.default_callback_group.let_go()
                if type(error) not in reported:
                    reported.add(type(error))
                    node.get_logger().error(f"Carrying on after a bug:\n{traceback.format_exc()}")

    executor.add_node(node)
    bell = node.create_guard_condition(lambda: None)  # `spin_once` returns only after a callback.
    os.close(signal.set_wakeup_fd(-1))
    _on_signal(lambda number, _: stopping.append(number))
    settle()
    callbacks = threading.Thread(target=repeat, args=[executor.spin_once], daemon=True)
    callbacks.start()
    repeat(node.pace)
    _on_signal(signal.SIG_IGN)
    bell.trigger()
    callbacks.join()
    executor.shutdown()


def _exit_on_signal() -> None:
    """Until the node is up there is nothing to save. A handler alone would wait for LLVM."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    _on_signal(lambda *_: os._exit(0))
    threading.Thread(target=lambda: os.read(reader, 1) and os._exit(0), daemon=True).start()


def _on_signal(handler: Callable[..., Any] | signal.Handlers) -> None:
    for number in _SIGNALS:
        signal.signal(number, handler)

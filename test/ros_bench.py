"""Starts our nodes as processes, and talks to them over DDS."""

import importlib
import itertools
import os
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor

from mhe_ros.messages.transforms import seconds_of
from mhe_ros.ros.conversions import fill_pose, pose_of, stamp_at
from mhe_ros.ros.demo import assignments, running
from mhe_ros.ros.simulator_node import cloud_of
from mhe_ros.sim import Simulator, SimulatorConfig

CONFIG = Path(__file__).parents[1] / "config"
PATIENCE = 120.0  # s; a node may have to compile, on a busy machine
_COUNTER = itertools.count()


def kind_of(name):
    package, *folder, kind = name.split("/")
    return getattr(importlib.import_module(f"{package}.{''.join(folder) or 'msg'}"), kind)


def planar(message):
    return pose_of(message.pose.pose.position, message.pose.pose.orientation)


def stamp(message):
    return seconds_of(message.header.stamp)


def values_of(status):
    summary = {"message": status.message, "ok": status.level == status.OK}
    return summary | {entry.key: entry.value for entry in status.values}


class Bench(ExitStack):
    """Each has a namespace of its own."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.namespace = folder, f"robot_{os.getpid()}_{next(_COUNTER)}"
        self.node = rclpy.create_node("bench", namespace=self.namespace)
        self._executor, self._logs = SingleThreadedExecutor(), {}
        self._executor.add_node(self.node)
        self.callback(self.node.destroy_node)
        self.callback(self._executor.shutdown)

    def start(self, name, parameters=None, file=None, namespace=None, remaps=(), **options):
        arguments = ["-r", f"__ns:=/{namespace or self.namespace}"]
        arguments += [part for remap in remaps for part in ("-r", remap)]
        arguments += ["--params-file", str(CONFIG / file)] if file else []
        log = self.folder / f"{len(self._logs)}.log"
        output = {"stdout": self.enter_context(log.open("w")), "stderr": subprocess.STDOUT}
        command = running(name, *arguments, *assignments(parameters or {}), **output, **options)
        process = self.enter_context(command)
        self._logs[process] = log
        return process

    def estimator(self, parameters=None, file="landmarks.yaml", **options):
        process = self.start("mhe_node", parameters, file, **options)
        self.until(lambda: "Ready" in self.log(process))
        return process

    def log(self, process):
        text = self._logs[process].read_text()
        assert "Traceback" not in text, text
        return text

    def listen(self, kind, topic, quality=1000):
        heard = []
        self.node.create_subscription(kind_of(kind), topic, heard.append, quality)
        return heard

    def talk(self, kind, topic, quality=1000):
        """A publisher, once it has a listener."""
        publisher = self.node.create_publisher(kind_of(kind), topic, quality)
        self.until(publisher.get_subscription_count)
        self.wait(0.3)  # The listener's side of the match may come later.
        return publisher

    def call(self, service, kind="std_srvs/srv/Empty", **fields):
        client = self.node.create_client(kind_of(kind), service)
        self.until(client.service_is_ready)
        answer = client.call_async(kind_of(kind).Request(**fields))
        self.until(answer.done)
        return answer.result()

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            ended = any(process.poll() is not None for process in self._logs)
            assert time.monotonic() < deadline and not ended, "\n".join(map(self.log, self._logs))
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def wait(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def more(self, heard, count):
        """The next `count` messages."""
        begin = len(heard)
        self.until(lambda: len(heard) >= begin + count)
        return heard[begin : begin + count]

    def diagnostics(self, wanted=lambda values: True):
        """The next status of this namespace's estimator that is wanted."""
        heard = self.listen("diagnostic_msgs/DiagnosticArray", "/diagnostics")

        def found():
            ours = [a.status[0] for a in heard if a.status[0].name.startswith(f"{self.namespace}/")]
            return next(filter(wanted, map(values_of, ours)), None)

        return self.until(found)

    def healthy(self):
        return self.diagnostics(lambda values: values["ok"])

    def links(self, heard):
        """Of messages on /tf, the transforms to this namespace's frames."""
        every = (link for message in heard for link in message.transforms)
        return [link for link in every if link.child_frame_id.startswith(f"{self.namespace}/")]

    def stamped(self, kind, frame="", t=None, **fields):
        message = kind_of(kind)(**fields)
        message.header.frame_id = frame
        message.header.stamp = stamp_at(time.time_ns() if t is None else round(t * 1e9))
        return message


class FastRobot:
    """The scenario `landmarks` on a clock that runs ten times too fast."""

    SETTINGS = {"use_sim_time": True, "initial_pose": [0.0, 0.0, 0.8]}

    def __init__(self, bench, topic, range_unit=1.0):
        self._bench, self._range_unit = bench, range_unit
        self.blind = self.stuck = False
        self._simulator = Simulator(SimulatorConfig(odometry_rate=10, observation_rate=5))
        self._scans = []
        self._clock = bench.talk("rosgraph_msgs/Clock", "/clock")
        self._odometry = bench.talk("nav_msgs/Odometry", "odom")
        self.observe_on(topic)
        self.timer = bench.node.create_timer(0.01, self._step)

    def observe_on(self, topic):
        self._seen = self._bench.node.create_publisher(kind_of("sensor_msgs/PointCloud2"), topic, 9)

    def _step(self):
        tick = self._simulator.step()
        odometry = self._bench.stamped("nav_msgs/Odometry", t=100 + tick.t)
        fill_pose(odometry.pose.pose.position, odometry.pose.pose.orientation, tick.odometry)
        self._clock.publish(kind_of("rosgraph_msgs/Clock")(clock=odometry.header.stamp))
        self._odometry.publish(odometry)
        self._scans = self._scans if self.stuck else tick.scans or self._scans
        for _, seen in self._scans if tick.scans and not self.blind else []:
            cloud = cloud_of([(name, far / self._range_unit, angle) for name, far, angle in seen])
            cloud.header.stamp = odometry.header.stamp
            self._seen.publish(cloud)

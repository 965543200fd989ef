"""The simulated robot. It shares no model code with the estimator, so that it can test it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..geometry import Pose, along_arc, compose, wrap
from ..messages.scans import SCAN
from .config import SimulatorConfig
from .laser import BEAMS, SWEEP_TIME, Hall, LaserScan
from .scenarios import SCENARIOS

Sighting = tuple[int | None, float, float]  # id, range, bearing
Scan = tuple[float, list[Sighting]]  # with its stamp
COMMAND_TIMEOUT = 0.5  # s, after which a robot under outside command stops
_TINY = 1e-9


class LaserFrame(list[Sighting]):
    """What a perfect detector would find at the stamp, with noise and no ids; and the raw scan."""

    def __init__(self, sightings: list[Sighting], laser: LaserScan) -> None:
        super().__init__(sightings)
        self.laser = laser


class Tick(NamedTuple):
    t: float
    truth: Pose
    odometry: Pose  # in its own frame, which starts at the robot
    twist: tuple[float, float]  # as measured, until the next tick
    command: tuple[float, float] | None  # if one is sent at this tick
    scans: list[Scan]  # that arrive at this tick; a laser's hold a `LaserFrame`


class Simulator:
    def __init__(self, config: SimulatorConfig | None = None) -> None:
        self.config = config = config or SimulatorConfig()
        self._scenario = scenario = SCENARIOS[config.scenario]
        self.landmarks = dict(scenario.landmarks)
        self.period = 1 / config.odometry_rate
        self.truth: Pose = scenario.start
        self._odometry: Pose = (0.0, 0.0, 0.0)
        self._random = np.random.default_rng(config.seed)
        self._drive = None if config.follow_cmd_vel else scenario.make_driver()
        self._commands: deque[tuple[float, float, float]] = deque([(-math.inf, 0.0, 0.0)])
        self._in_flight: deque[Scan] = deque()
        self.has_laser = scenario.hall is not None
        self._latency = config.latency + SWEEP_TIME * self.has_laser
        self._trail: deque[tuple[float, ...]] = deque()  # the laser's, while a scan is in flight
        self._ticks = self._commands_sent = self._scans_taken = 0

    @property
    def time(self) -> float:
        """Of the next tick."""
        return self._ticks * self.period

    def estimator_parameters(self) -> dict[str, Any]:
        """What the robot's owner would know: its start, its noise and its sensor's mount."""
        scenario = self._scenario
        axes = ("forward", "lateral", "turn")
        special: dict[str, Any] = {"initial_pose": list(scenario.start)}
        if hall := scenario.hall:  # Nobody tells this robot where it starts.
            special = {
                "sensor.topic": "scan",
                "sensor.type": SCAN,
                "sensor.scan.radius": hall.radius,
            }
        return {
            **special,
            **{f"motion.{a}_noise": n for a, n in zip(axes, scenario.motion_noise, strict=True)},
            "sensor.model": scenario.sensor_model,
            "sensor.pose": list(scenario.sensor_pose),
            "sensor.range_sigma": scenario.sensor_sigma[0],
            "sensor.bearing_sigma": scenario.sensor_sigma[1],
        }

    def command(self, speed: float, turn_rate: float) -> None:
        """For `follow_cmd_vel`. Impossible commands are ignored."""
        if abs(speed) < 100 and abs(turn_rate) < 100:
            self._commands.append((self.time, speed, turn_rate))

    def run(self, duration: float) -> Iterator[Tick]:
        for _ in range(round(duration / self.period)):
            yield self.step()

    def step(self) -> Tick:
        t, truth, odometry, config = self.time, self.truth, self._odometry, self.config
        command = None
        if self._drive and t + _TINY >= self._commands_sent / self._scenario.command_rate:
            command = self._drive(t, truth)
            self.command(*command)
            self._commands_sent += 1
        observation_rate = config.observation_rate or self._scenario.observation_rate
        if t + _TINY >= self._scans_taken / observation_rate:
            self._scans_taken += 1
            if self._random.random() >= config.dropouts:
                self._in_flight.append((t + config.errors.delay, self._observe()))
        scans = []
        while self._in_flight and self._in_flight[0][0] + self._latency <= t + _TINY:
            scans.append(self._in_flight.popleft())
        if hall := self._scenario.hall:
            scans = self._with_beams(hall, scans)
        twist = self._move(*self._wheel_speeds(t))
        self._ticks += 1
        return Tick(t, truth, odometry, twist, command, scans)

    def _wheel_speeds(self, t: float) -> tuple[float, float]:
        t += _TINY - self.config.errors.command_delay
        while len(self._commands) > 1 and self._commands[1][0] <= t:
            self._commands.popleft()
        sent, speed, turn_rate = self._commands[0]
        return (speed, turn_rate) if self._drive or t - sent < COMMAND_TIMEOUT else (0.0, 0.0)

    def _move(self, speed: float, turn_rate: float) -> tuple[float, float]:
        """Advances the truth and the odometry, and returns the odometry's twist."""
        if not (speed or turn_rate):
            return 0.0, 0.0
        errors, dt = self.config.errors, self.period
        scale = self.config.noise_scale * math.sqrt(dt)
        noise = (scale * self._random.standard_normal(3) * self._scenario.motion_noise).tolist()
        slip = errors.turn_slip * abs(turn_rate) * float(np.sign(speed))
        way = ((1 + errors.speed_scale) * speed - slip) * dt
        turn = ((1 + errors.turn_scale) * turn_rate + errors.turn_bias) * dt
        forward, left = way * math.cos(errors.travel_angle), way * math.sin(errors.travel_angle)
        self.truth = along_arc(self.truth, forward, left + noise[1], turn)
        measured = speed + noise[0] / dt, turn_rate + noise[2] / dt
        self._odometry = along_arc(self._odometry, measured[0] * dt, 0.0, measured[1] * dt)
        return measured

    def _sensor_pose(self) -> Pose:
        x, y, yaw = self._scenario.sensor_pose
        return compose(self.truth, (x + self.config.errors.forward_offset, y, yaw))

    def _with_beams(self, hall: Hall, arrived: list[Scan]) -> list[Scan]:
        """Casts each beam from where the laser was at that beam's time."""
        errors, scans = self.config.errors, list[Scan]()
        self._trail.append((self.time, *self._sensor_pose()))
        for stamp, sightings in arrived:
            times, *poses = np.array(self._trail).T
            beam_times = stamp - errors.delay + np.arange(BEAMS) * SWEEP_TIME / BEAMS
            x, y, heading = (np.interp(beam_times, times, values) for values in poses)
            noise = self.config.noise_scale * self._random.standard_normal((2, BEAMS))
            laser = hall.scan(beam_times[0], x + 1j * y, heading + errors.yaw, noise)
            laser.ranges[:] = (1 + errors.range_scale) * laser.ranges + errors.range_offset
            scans.append((stamp, LaserFrame(sightings, laser)))
        needed = self._in_flight[0][0] - errors.delay if self._in_flight else self.time
        while self._trail[0][0] < needed - _TINY:
            self._trail.popleft()
        return scans

    def _observe(self) -> list[Sighting]:
        config, errors, scenario = self.config, self.config.errors, self._scenario
        x, y, heading = self._sensor_pose()
        targets: list[tuple[int | None, tuple[float, float]]] = list(self.landmarks.items())
        if hall := scenario.hall:
            targets = [(None, (p.real, p.imag)) for p in hall.in_sight(self.time, complex(x, y))]
        seen: list[Sighting] = []
        for name, (landmark_x, landmark_y) in targets:
            dx, dy = landmark_x - x, landmark_y - y
            distance = math.hypot(dx, dy)
            if scenario.sensor_model == "station":
                bearing = wrap(math.atan2(-dy, -dx) - errors.yaw)
            else:
                bearing = wrap(math.atan2(dy, dx) - heading - errors.yaw)
                beyond = distance > config.max_range or 2 * abs(bearing) > config.field_of_view
                if beyond and not hall:
                    continue
            noise = config.noise_scale * self._random.standard_normal(2) * scenario.sensor_sigma
            distance *= (1 + errors.range_scale) * (
                1 - errors.depth_share * (1 - math.cos(bearing))
            )
            distance += errors.range_offset + float(noise[0])
            if self._random.random() < config.wrong_ids and not hall:
                name = int(self._random.choice(list(self.landmarks)))
            seen.append((name, distance, wrap((1 + errors.bearing_scale) * bearing + noise[1])))
        return seen

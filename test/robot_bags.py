"""Bags of made-up robots. What their sensors see is worked out here, by plain geometry."""

import cmath
import math

import numpy as np
from message_tools import STORE, about_z, cdr, cloud, header, imu, new, odometry, pose, transforms
from rosbags.rosbag2 import Writer

EPOCH = 1_700_000_000
STEP = 0.1  # s
LANDMARKS = {1: 3 + 0.5j, 2: 2 + 3.2j, 3: -0.4 + 3.9j, 4: -2.6 + 1.7j, 5: -1.2 - 1.5j, 6: 1.5 - 1j}
OPTICAL = (-0.5, 0.5, -0.5, 0.5)  # z ahead, x to the right


def winding(t):
    return 0.6 + 0.2 * math.sin(t), 0.45 + 0.5 * math.sin(0.8 * t)


def straight(t):
    return 0.2, 0.0


class Drive:
    """It starts at the origin. Each method gives rows of time, topic and message."""

    def __init__(self, twist=winding, duration=16.0, seed=0):
        self.random = np.random.default_rng(seed)
        self.times = EPOCH + np.arange(0, duration, STEP)
        self.twists = np.array([twist(t - EPOCH) for t in self.times])
        self.places, self.headings = _integrated(self.twists)

    def _wheels(self, speed_scale=0.0, turn_scale=0.0, noise=(0.01, 0.01)):
        errors = self.random.standard_normal(self.twists.shape) * noise / math.sqrt(STEP)
        told = self.twists / (1 + speed_scale, 1 + turn_scale) + errors
        return zip(self.times, *_integrated(told), strict=True)

    def odometry(self, topic="/odom", frames=("odom", "base_link"), **errors):
        for t, place, heading in self._wheels(**errors):
            yield t, topic, odometry(t, place.real, place.imag, heading, frames)

    def tf_odometry(self, frames=("odom", "base_footprint"), **errors):
        for t, place, heading in self._wheels(**errors):
            yield (
                t,
                "/tf",
                transforms((*frames, (place.real, place.imag, 0), about_z(heading)), t=t),
            )

    def commands(self):
        for t, (speed, turn) in zip(self.times, self.twists, strict=True):
            yield (
                t,
                "/cmd_vel",
                new("Twist", new("Vector3", speed, 0, 0), new("Vector3", 0, 0, turn)),
            )

    def gyro(self, gain=1.0, bias=0.0):
        for t, (_, turn) in zip(self.times, self.twists, strict=True):
            rate = gain * turn + bias + self.random.normal(0, 0.003)
            yield t, "/imu", imu(t, (0.0, 0.0, rate), frame="base_link")

    def mount(self, frame, x, y, yaw, base="base_link", rotation=None):
        link = base, frame, (x, y, 0.3), rotation or about_z(yaw)
        yield EPOCH, "/tf_static", transforms(link, t=EPOCH)

    def views(self, mount=(0, 0, 0), view=math.tau, landmarks=LANDMARKS, noise=0.02):
        """Each time, and the landmarks in view by their ids, as complex numbers."""
        for t, place, heading in list(zip(self.times, self.places, self.headings, strict=True))[
            ::2
        ]:
            origin = place + complex(*mount[:2]) * cmath.exp(1j * heading)
            turn = cmath.exp(-1j * (heading + mount[2]))
            seen = {
                name: (point - origin) * turn + complex(*self.random.normal(0, noise, 2))
                for name, point in landmarks.items()
            }
            yield t, {name: z for name, z in seen.items() if abs(cmath.phase(z)) < view / 2}

    def cloud(self, topic="/observations", frame="base_link", read=cmath.polar, **views):
        """`read` gives the range and the bearing of a point."""
        for t, seen in self.views(**views):
            yield t, topic, cloud(t, [(name, *read(z)) for name, z in seen.items()], frame=frame)

    def ranges(self, topic="/ranges", rise=0.0, **views):
        for t, seen in self.views(**views):
            rows = [(name, math.hypot(abs(z), rise)) for name, z in seen.items()]
            yield t, topic, cloud(t, rows, "anchor_id:<i4 distance:<f4", "base_link")

    def markers(self, frame, **views):
        """As from aruco_ros, in optical axes."""
        for t, seen in self.views(view=2.0, **views):
            stamp, markers = header(t, frame), []
            for name, z in seen.items():
                place = new("PoseWithCovariance", pose((-z.imag, 0.1, z.real)), np.zeros(36))
                markers.append(new("aruco_msgs/Marker", stamp, name, place, 1.0))
            yield t, "/markers", new("aruco_msgs/MarkerArray", stamp, markers)

    def tags_on_tf(self, frame, family="tag36h11:", **views):
        """As from apriltag_ros."""
        for t, seen in self.views(view=2.0, **views):
            links = [
                (frame, f"{family}{name}", (-z.imag, 0.1, z.real), about_z(0))
                for name, z in seen.items()
            ]
            yield t, "/tf", transforms(*links, t=t)

    def scans(self, topic="/scan", frame="laser", bright=True, mirrored=False, **views):
        """Of posts 12 cm across, in front of a wall that is always 8 m away."""
        angles = np.linspace(-math.pi, math.pi, 720, endpoint=False)
        for t, seen in self.views(noise=0.005, **views):
            ranges, intensities = np.full(720, 8.0), self.random.uniform(100, 200, 720)
            for z in sorted(seen.values(), key=abs, reverse=True):
                along = z * np.exp((1j if mirrored else -1j) * angles)
                hit = (np.abs(along.imag) < 0.06) & (along.real > 0)
                ranges[hit] = along.real[hit] - np.sqrt(0.06**2 - along.imag[hit] ** 2)
                intensities[hit] = 1000
            layout = angles[0], angles[-1], math.tau / 720, 0.0, 0.2, 0.1, 20.0
            beams = ranges.astype("f4"), intensities[: 720 * bright].astype("f4")
            yield t, topic, new("sensor_msgs/LaserScan", header(t, frame), *layout, *beams)


def _integrated(twists):
    ways, turns = STEP * twists.T
    headings = np.cumsum(turns) - turns
    steps = ways * np.exp(1j * (headings + turns / 2))
    return np.cumsum(steps) - steps, headings


def write_bag(path, *streams):
    connections = {}
    with Writer(path, version=8) as writer:
        for t, topic, message in sorted(
            (row for rows in streams for row in rows), key=lambda r: r[0]
        ):
            if topic not in connections:
                kind = message.__msgtype__
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            writer.write(connections[topic], round(t * 1e9), cdr(message))
    return path


def worst_miss(found, landmarks=LANDMARKS):
    """How far a map is from these landmarks, whatever its ids; it must have as many."""
    points = np.array([complex(*point[:2]) for point in found.values()])
    assert len(points) == len(landmarks)
    return max(np.abs(points - point).min() for point in landmarks.values())

"""Where the recent frames were taken, seen from the newest."""

from __future__ import annotations

from typing import NamedTuple

from ...geometry import Pose, along_arc, between
from ...parameters import Motion
from ..calibration import Belief, Calibration
from ..inputs import Frame, MotionLog

SPANS = (1.0, 5.0, 20.0)  # s of frames; the shortest that settles the matter is used
_MOST_HEADING_DRIFT = 0.35**2  # rad², beyond which the past is no longer rigid


class Footprint(NamedTuple):
    """The base at an earlier frame."""

    frame: Frame
    pose: Pose
    position_variance: float
    heading_variance: float


def trail_of(
    frames: list[Frame], log: MotionLog, noise: Motion, calibration: Calibration, belief: Belief
) -> list[Footprint]:
    """Dead reckoning backwards from the newest frame, with the calibration and its doubt."""
    frames = sorted(frames, key=lambda frame: -frame.time)
    errors = calibration.motion(belief.mean)
    doubts = calibration.motion(belief.covariance.diagonal())
    pose, trail = (0.0, 0.0, 0.0), []
    later = newest = log.at(frames[0].time) if frames else None
    for frame in frames:
        assert later and newest
        here, age = log.at(frame.time), frames[0].time - frame.time
        turn = here[2] - later[2]
        forward, left, _ = between((later[0], later[1], later[2] + 0.5 * turn), here)
        turn += errors.turn_scale * turn + errors.turn_bias * (here[3] - later[3])
        forward *= 1 + errors.speed_scale
        pose, later = along_arc(pose, forward, left + errors.travel_angle * forward, turn), here
        silence = newest[4] - here[4]
        heading = noise.turn_noise**2 * age + doubts.turn_scale * pose[2] ** 2 + silence
        heading += doubts.turn_bias * (newest[3] - here[3]) ** 2
        if heading > _MOST_HEADING_DRIFT:
            break
        position = max(noise.forward_noise, noise.lateral_noise) ** 2 * age + silence
        position += (pose[0] ** 2 + pose[1] ** 2) * (heading / 3 + doubts.speed_scale)
        trail.append(Footprint(frame, pose, position, heading))
    return trail

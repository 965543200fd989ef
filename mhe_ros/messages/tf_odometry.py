"""Odometry from TF alone: the transform from the odometry's frame to the base."""

from __future__ import annotations

import math

from ..estimator import Config
from ..geometry import Pose
from .notices import Notices
from .robot_frames import RobotFrames
from .transforms import Transform

_PATIENCE = 5.0  # s before it says what it misses
_NAMES = ("odom", "odom_combined")


class TfOdometry:
    def __init__(self, config: Config, frames: RobotFrames, notices: Notices) -> None:
        self._config, self._frames, self._notices = config, frames, notices
        self._first_heard = math.inf
        self.links: set[str] = set()  # the frames from the odometry's down to the base

    def is_step(self, transform: Transform) -> bool:
        """Whether this is the link that the robot's driver moves."""
        frames = self._frames
        if not self.links and self._may_be_odometry(transform):
            frames.name(transform.parent, transform.child)
        if transform.parent != frames.odom:
            return False
        chain = frames.tree.chain(frames.odom, frames.base)
        if not chain or not chain.links or chain.links[-1].child != transform.child:
            return False
        self.links = {link.child for link in chain.links}
        self._notices.withdraw("/tf", "odometry")
        return True

    def pose(self, t: float) -> Pose:
        matrix = self._frames.tree.lookup(self._frames.odom, self._frames.base, t)
        assert matrix is not None
        return float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0])

    def complain_if_overdue(self, now: float) -> None:
        self._first_heard = min(self._first_heard, now)
        if not self.links and now > self._first_heard + _PATIENCE:
            frames = self._frames
            links = [f"{parent} → {child}" for child, parent in frames.tree.parents.items()]
            text = (
                f"motion.source is tf, but TF has no {frames.odom} → {frames.base}; set "
                f"odom_frame_id and base_frame_id. It has: {', '.join(links[:12]) or 'nothing'}."
            )
            self._notices.warn("/tf", "odometry", text, standing=True)

    def _may_be_odometry(self, transform: Transform) -> bool:
        """By its names, where the parameters leave them open. Another robot's never qualify."""
        config, (_, parent, child, _) = self._config, transform
        if config.odom_frame_id:
            from_odom = parent == self._frames.odom
        else:
            name = parent.rpartition("/")[2]
            from_odom = name in _NAMES and self._frames.is_own_prefix(parent.removesuffix(name))
        return from_odom and (bool(config.base_frame_id) or "base" in child.lower())

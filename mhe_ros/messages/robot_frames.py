"""The robot's frames: their names, where they sit, and whether that takes /tf to know."""

from __future__ import annotations

import math

from ..errors import MheError
from ..estimator import Config
from .notices import Notices
from .transforms import Chain, Transform, TransformTree, frame_name

# A frame that /tf_static does not link is looked for on /tf, but only now and then.
_SEARCH, _SEARCH_PERIOD = 5.0, 60.0  # s
_PATIENCE = 1.5  # s that a new frame's messages wait for it to turn up
_MOST_FRAMES = 100


class RobotFrames:
    def __init__(self, config: Config, prefix: str, has_tf: bool, notices: Notices) -> None:
        self._config, self.prefix, self._has_tf, self._notices = config, prefix, has_tf, notices
        self.tree = TransformTree()
        self.map = frame_name(config.global_frame_id) or "map"
        self._first_sought: dict[str, float] = {}
        self._search = (0.0, 0.0)  # from, until
        self._moving: set[str] = set()
        self._moving_as_of: tuple = ()
        self.name("", "")

    def name(self, odom: str, base: str) -> None:
        """As the odometry calls them. The parameters come first."""
        config, prefix = self._config, self.prefix
        self.odom = frame_name(config.odom_frame_id) or frame_name(odom) or prefix + "odom"
        self.base = frame_name(config.base_frame_id) or frame_name(base) or prefix + "base_link"

    def add(self, transform: Transform, t: float | None, rank: int) -> bool:
        try:
            return self.tree.put(transform, t, rank)
        except MheError as error:
            self._notices.dropped["impossible transform"] += 1
            self._notices.warn("/tf", "impossible", f"Ignored: {error}.")
            return False

    def on_robot(self, frame: str) -> Chain | None:
        """The links from the base to `frame`, unless they lead through the world."""
        chain, world = self.tree.chain(self.base, frame), (self.odom, self.map)
        return None if not chain or any(link.parent in world for link in chain.links) else chain

    def seek(self, frame: str, now: float) -> Chain | None:
        """As `on_robot`; and from now on, /tf is wanted if this frame takes it."""
        if len(self._first_sought) < _MOST_FRAMES:
            self._first_sought[frame] = min(self._first_sought.get(frame, now), now)
        chain = self.on_robot(frame)
        if not chain and frame in self._first_sought:
            begin = now - (now - self._first_sought[frame]) % _SEARCH_PERIOD
            if now < begin + _SEARCH:
                self._search = begin, begin + _SEARCH
        return chain

    def is_own_prefix(self, prefix: str) -> bool:
        """Of a frame's name: the node's namespace, or that in which its sensors' frames are."""
        sought = (frame.startswith(prefix) for frame in self._first_sought)
        return prefix in ("", self.prefix) or any(sought)

    def may_turn_up(self, frame: str, now: float) -> bool:
        return self._has_tf and now < self._first_sought.get(frame, -math.inf) + _PATIENCE

    def is_searching(self, now: float) -> bool:
        begin, end = self._search
        return begin - _SEARCH <= now < end and not all(map(self.on_robot, self._first_sought))

    @property
    def moving(self) -> set[str]:
        """The frames on /tf that the sought ones hang from."""
        state = self.tree.shape, self.odom, self.base, len(self._first_sought)
        if state != self._moving_as_of:
            chains = filter(None, map(self.on_robot, self._first_sought))
            self._moving = {link.child for chain in chains for link in chain.moving}
            self._moving_as_of = state
        return self._moving

    @property
    def base_height(self) -> float:
        """Above the floor, if TF has a footprint (REP 120)."""
        chain = self.on_robot(self.base.replace("base_link", "base_footprint"))
        return -float(chain.at(math.inf)[2, 3]) if chain and chain.links else 0.0

"""Notices wheels that turn while the robot does not move with them."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

from ...parameters import Motion
from .window import Window

SPAN = 2.0  # s that are looked at
PERIOD = 0.5  # s between looks
SURE = 4.0  # sigmas of the motion's noise
BEGINS, ENDS = 0.5, 0.25  # shares of the wheels' motion that are lost
_MOST_SPELLS = 10_000


class Slip:
    def __init__(self, config: Motion) -> None:
        self._bounds = SURE * config.forward_noise, SURE * config.turn_noise
        self.spells: deque[tuple[float, float]] = deque(maxlen=_MOST_SPELLS)  # from, until
        self._looked = -math.inf

    @property
    def is_on(self) -> bool:
        return bool(self.spells) and self.spells[-1][1] == math.inf

    def overlaps(self, begin: float, end: float) -> bool:
        for since, until in reversed(self.spells):
            if since < end:
                return until > begin
        return False

    def watch(self, window: Window) -> None:
        """After a solve. Steps within a spell are laid out again, as little to be trusted."""
        now = window.stages[-1].time
        if 0 <= now - self._looked < PERIOD:
            return
        self._looked = now
        stages = [stage for stage in window.stages if stage.time >= now - SPAN]
        noises = window.horizon.noises()[len(window.stages) - len(stages) :].tolist()
        told, lost = [0.0, 0.0], [0.0, 0.0]
        for (_, stage), (forward, _, turn) in zip(pairwise(stages), noises, strict=True):
            step = stage.step
            told[0], lost[0] = told[0] + step.forward, lost[0] - forward * step.forward_sigma
            told[1], lost[1] = told[1] + step.turn, lost[1] - turn * step.turn_sigma
        share, root = ENDS if self.is_on else BEGINS, math.sqrt(now - stages[0].time)
        slips = any(
            abs(gone) > bound * root
            and gone * whole > share * whole * whole > 0.25 * share * gone**2
            for whole, gone, bound in zip(told, lost, self._bounds, strict=True)
        )
        if slips and not self.is_on:
            self.spells.append((stages[0].time, math.inf))
            window.log.changed_since = min(window.log.changed_since, stages[0].time)
        elif self.is_on and not slips:
            self.spells[-1] = self.spells[-1][0], now

"""Notices wheels that turn while the robot does not move with them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from operator import attrgetter

import numpy as np

from ...models.robot import Step
from ...parameters import Motion
from .window import Window

SPAN = 2.0  # s that are looked at
PERIOD = 0.5  # s between looks
SURE = 4.0  # sigmas of the motion's noise
BEGINS, ENDS = 0.5, 0.25  # shares of the wheels' motion that are lost
_FEWEST_REJECTED = 3  # frames
_ON_TRIAL = 0.1  # such a share, with rejected frames taken on trust
_GROWTH = 1.5  # of their residuals. Those of a robot that was carried off are large at once.
_EXPLAINED = 0.5  # of their residuals, at most, is left if the wheels are to blame
_MOST_SPELLS = 10_000
_TIME = attrgetter("time")


class Slip:
    def __init__(self, config: Motion) -> None:
        column = Step._fields.index
        self._axes = (
            (0, column("forward_sigma"), column("forward"), SURE * config.forward_noise),
            (2, column("turn_sigma"), column("turn"), SURE * config.turn_noise),
        )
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
        if 0.0 <= now - self._looked < PERIOD:
            return
        self._looked = now
        since = self._slips_since(window, now - SPAN, ENDS if self.is_on else BEGINS)
        if since is None and not self.is_on and window.doubts_newest():
            since = self._slips_unseen_since(window)
        if since is not None and not self.is_on:
            self.spells.append((since, math.inf))
            window.log.changed_since = min(window.log.changed_since, since)
        elif self.is_on and since is None:
            self.spells[-1] = self.spells[-1][0], now

    def _slips_since(self, window: Window, time: float, share: float) -> float | None:
        """The first stage's time from `time` on, if the solution has the wheels slip since."""
        first = bisect_left(window.stages, time, key=_TIME)
        (steps, noises), since = window.horizon.steps(first), window.stages[first].time
        root = math.sqrt(window.stages[-1].time - since)
        sums = noises.T.dot(steps)  # of each noise times each column
        for noise, sigma, column, bound in self._axes:
            if abs(lost := -sums.item(noise, sigma)) > bound * root:
                told = steps[:, column].sum()
                if lost * told > share * told * told > 0.25 * share * lost * lost:
                    return since
        return None

    def _slips_unseen_since(self, window: Window) -> float | None:
        """A sudden stop makes outliers of a precise sensor's frames. So try them on trust."""
        horizon, rejected = window.horizon, []
        for placed in reversed(window.placed):
            if len(window.doubted_in(placed)) <= len(placed.rows) // 2:
                break
            rejected.append(placed)
        if len(rejected) < _FEWEST_REJECTED:
            return None

        def misfit(rows: range) -> float:
            return float(np.median(np.linalg.norm(horizon.residuals(rows), axis=1)))

        first, last = rejected[-1].rows, rejected[0].rows
        if misfit(last) < _GROWTH * misfit(first):
            return None
        rows, trial = range(first.start, last.stop), horizon.save()
        before = misfit(rows)
        horizon.solve_weighted(dict.fromkeys(rows, 1.0))
        explained = misfit(rows) < _EXPLAINED * before
        # The motion's noise resists, so less is lost in this solution than in truth.
        since = self._slips_since(window, placed.stage.time, _ON_TRIAL) if explained else None
        horizon.restore(trial)
        return since

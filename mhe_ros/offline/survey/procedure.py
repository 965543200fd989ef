"""A survey from start to end: grow the map, settle it, and lay it on the known landmarks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...estimator.inputs import LandmarkId, Map
from ...parameters import Config
from . import noise
from .adjustment import Fit, Linearised, adjusted, stepped
from .anchoring import anchored, at_start
from .growing import grown
from .layout import Layout
from .losses import huber
from .metre import Metre, known_metre, measured_metre
from .rematching import with_detections_matched, with_doubles_merged, with_ids_matched
from .screening import MOVED, faults

Progress = Callable[[str, float], None]
_MOST_ATTEMPTS = 3
_MOST_ROUNDS = 3
_MOST_NOISE_ROUNDS = 12
_NOISE_SETTLED = 0.04
_NOISIER = 1.5  # times the levels that the map was grown with, from where it is grown again


@dataclass
class Outcome:
    fit: Fit
    metre: Metre
    faulty_ids: dict[LandmarkId, str] = field(default_factory=dict)
    faulty_spots: list[tuple[np.ndarray, str]] = field(default_factory=list)  # by their sightings
    misplaced: dict[LandmarkId, float] = field(default_factory=dict)  # known, but so far off


class Procedure:
    """`sought` names the noise levels that are to be found."""

    _outcome: Outcome

    def __init__(
        self, layout: Layout, known: Map, finished: bool, sought: list[str], progress: Progress
    ) -> None:
        self._layout, self._known, self._finished = layout, known, finished
        self._sought, self._progress = sought, progress

    def run(self) -> Outcome:
        fit = self._from_the_start()
        if self._known:
            fit = self._on_known(fit)
        if self._sought:
            fit = self._with_noise_found(fit)
        return replace(self._outcome, fit=fit)

    def _from_the_start(self) -> Fit:
        """A further attempt does without what misled the last: what moves, or too little noise."""
        drive = self._layout.drive(self._layout.config, self._layout.prior.mean)
        metre = measured_metre(drive)
        drive, ignored = metre.applied_to(drive), set[LandmarkId]()
        for _ in range(_MOST_ATTEMPTS):
            usable = ~np.isin(drive.label, [drive.names.index(name) for name in ignored])
            fit = grown(drive, usable, lambda share: self._progress("growing the map", share))
            self._outcome = Outcome(fit, metre)
            fit = adjusted(fit, huber, 5)
            if self._sought:
                fit = self._with_noise_found(with_detections_matched(fit))
            fit = self._settled(fit)
            moved = {name for name, fault in self._outcome.faulty_ids.items() if fault == MOVED}
            before, after = (noise.levels(each.config) for each in (drive, fit.drive))
            if moved <= ignored and all(after[name] <= _NOISIER * before[name] for name in after):
                break
            drive, ignored = fit.drive, moved
        return at_start(fit, drive.config.initial_pose or (0.0, 0.0, 0.0))

    def _on_known(self, fit: Fit) -> Fit:
        outcome = self._outcome
        fit, outcome.misplaced = anchored(fit, self._known)
        fit = with_detections_matched(with_ids_matched(fit))
        fit = fit.keeping(
            (fit.counts(fit.matches >= 0) > 0) & (fit.is_known() | (not self._finished))
        )
        outcome.metre = known_metre(fit) or outcome.metre
        fit = self._relaid(fit, fit.drive.config)
        fit = stepped(fit, Linearised(fit).step())  # This puts the known ones in their places.
        return self._settled(adjusted(fit, huber, 5), only_known=self._finished)

    def _settled(self, fit: Fit, only_known: bool = False) -> Fit:
        """Matches, screens and fits in turn, until nothing more is left out."""
        outcome = self._outcome
        for round_ in range(_MOST_ROUNDS):
            self._progress("fitting", round_ / _MOST_ROUNDS)
            fit = fit.keeping(fit.is_known()) if only_known else with_ids_matched(fit)
            fit = with_doubles_merged(with_detections_matched(fit))
            found, of_each, labels = faults(fit), fit.sightings_of_each(), fit.labels
            ids = {fit.drive.names[labels[k]]: why for k, why in found.items() if labels[k] >= 0}
            spots = [(of_each[k], why) for k, why in found.items() if labels[k] < 0]
            unchanged = ids == outcome.faulty_ids and not spots
            outcome.faulty_ids = ids
            outcome.faulty_spots += spots
            fit = fit.keeping(~np.isin(np.arange(len(labels)), list(found)))
            fit = adjusted(self._relaid(fit, fit.drive.config))
            if unchanged and round_:
                break
        return fit

    def _with_noise_found(self, fit: Fit) -> Fit:
        for round_ in range(_MOST_NOISE_ROUNDS):
            self._progress("finding the noise levels", round_ / _MOST_NOISE_ROUNDS)
            before, factors = fit.drive.config, noise.factors(Linearised(fit))
            config = noise.scaled(before, {name: factors[name] for name in self._sought})
            fit = adjusted(self._relaid(fit, config), iterations=2)
            pairs = zip(*(noise.levels(each).values() for each in (before, config)), strict=True)
            if all(math.isclose(*pair, rel_tol=_NOISE_SETTLED) for pair in pairs):
                break
        return fit

    def _relaid(self, fit: Fit, config: Config) -> Fit:
        drive = self._layout.drive(config, fit.theta)
        return replace(fit, drive=self._outcome.metre.applied_to(drive))

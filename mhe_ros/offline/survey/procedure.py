"""A survey from start to end: grow the map, settle it, and lay it on the known landmarks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...estimator.inputs import LandmarkId, Map
from ...parameters import Config
from . import noise, verdict
from .adjustment import Fit, Linearised, adjusted, stepped
from .anchoring import anchored, at_start
from .completing import completed
from .growing import grown
from .handedness import check_handedness
from .layout import Layout
from .losses import huber
from .metre import known_metre, measured_metre
from .outcome import Outcome
from .rematching import with_detections_matched, with_doubles_merged, with_ids_matched
from .results import SurveyError
from .screening import MOVED, faults

Progress = Callable[[str, float], None]
_MOST_ATTEMPTS = 3
_MOST_ROUNDS = 3
_MOST_NOISE_ROUNDS = 12
_NOISE_GUESSES = (1.0, 5.0)  # times the configured levels
_FEW_MOVED = 0.3  # of the sightings
_NOISE_SETTLED = 0.04
_NOISIER = 1.5  # times the levels that the map was grown with, from where it is grown again


class Procedure:
    """`sought` names the noise levels that are to be found."""

    _outcome: Outcome

    def __init__(
        self, layout: Layout, known: Map, finished: bool, sought: list[str], progress: Progress
    ) -> None:
        self._layout, self._known, self._finished = layout, known, finished
        self._sought, self._progress = sought, progress

    def run(self) -> Outcome:
        """Noise far above the levels that it starts from looks like landmarks that move."""
        config, outcomes, errors = self._layout.config, [], []
        for factor in _NOISE_GUESSES if self._sought else _NOISE_GUESSES[:1]:
            try:
                outcome = self._run(noise.scaled(config, dict.fromkeys(self._sought, factor)))
            except SurveyError as error:
                errors.append(error)
                continue
            outcomes.append(outcome)
            if outcome.faulty_sightings()[MOVED] < _FEW_MOVED * len(outcome.fit.matches):
                break
        if not outcomes:
            raise errors[0]
        return min(outcomes, key=lambda outcome: outcome.faulty_sightings()[MOVED])

    def _run(self, config: Config) -> Outcome:
        fit = self._from_the_start(config)
        if self._known:
            fit = self._on_known(fit)
        if self._sought:
            fit = self._with_noise_found(fit)
            lasting = noise.for_lasting_errors(Linearised(fit))
            swept = noise.for_sweeps(fit.drive.config, self._layout.sweep_lags)
            fit = self._with_noise_scaled(fit, {n: max(lasting[n], swept[n]) for n in swept})
        outcome = replace(self._outcome, fit=fit)
        verdict.check(outcome)
        return outcome

    def _from_the_start(self, config: Config) -> Fit:
        """A further attempt does without what misled the last: what moves, or too little noise."""
        drive = self._layout.drive(config, self._layout.prior.mean)
        check_handedness(drive)
        metre = measured_metre(drive)
        drive, ignored = metre.applied_to(drive), set[LandmarkId]()
        for _ in range(_MOST_ATTEMPTS):
            usable = ~np.isin(drive.label, [drive.names.index(name) for name in ignored])
            fit = grown(drive, usable, lambda share: self._progress("growing the map", share))
            self._outcome = Outcome(fit, metre)
            fit = completed(adjusted(fit, huber, 5))
            if self._sought:
                fit = self._with_noise_found(with_detections_matched(fit))
            fit = self._settled(fit)
            moved = {name for name, fault in self._outcome.faulty_ids.items() if fault == MOVED}
            before, after = (noise.levels(each.config) for each in (drive, fit.drive))
            if self._outcome.faulty_sightings()[MOVED] > verdict.MOST_MOVED * len(fit.matches):
                moved = ignored  # Then the fault is not theirs.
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
            before = fit.drive.config
            fit = self._with_noise_scaled(fit, noise.factors(Linearised(fit)))
            config = fit.drive.config
            pairs = zip(*(noise.levels(each).values() for each in (before, config)), strict=True)
            if all(math.isclose(*pair, rel_tol=_NOISE_SETTLED) for pair in pairs):
                break
        return fit

    def _with_noise_scaled(self, fit: Fit, factors: dict[str, float]) -> Fit:
        config = noise.scaled(fit.drive.config, {name: factors[name] for name in self._sought})
        return adjusted(self._relaid(fit, config), iterations=2)

    def _relaid(self, fit: Fit, config: Config) -> Fit:
        drive = self._layout.drive(config, fit.theta)
        return replace(fit, drive=self._outcome.metre.applied_to(drive))

"""Ranges alone, or bearings alone, place a landmark only once the track is good enough, and each
landmark makes the track better. So they are added in rounds, before any is judged to have moved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .adjustment import Fit, adjusted
from .losses import gentle, huber
from .placing import FEWEST_TO_PLACE
from .rematching import with_ids_matched
from .screening import geometry_fault

_MOST_ROUNDS = 5


def completed(fit: Fit) -> Fit:
    partial = ~fit.drive.complete & (fit.drive.label >= 0)
    if not partial.any():
        return fit
    # Sightings from before their landmark was placed may close a loop.
    landmark_of = np.full(len(fit.drive.names) + 1, -1)
    landmark_of[fit.labels] = np.arange(len(fit.labels))
    fit = replace(fit, matches=np.where(partial, landmark_of[fit.drive.label], fit.matches))
    fit = adjusted(adjusted(fit, gentle), huber, 5)
    for _ in range(_MOST_ROUNDS):
        trial = with_ids_matched(fit)
        kept = np.arange(len(trial.points)) < len(fit.points)
        for landmark, own in enumerate(trial.sightings_of_each()):
            if not kept[landmark] and len(own) >= FEWEST_TO_PLACE and partial[own].all():
                kept[landmark] = not geometry_fault(trial, landmark, own)
        if kept.sum() == len(fit.points):
            break
        fit = adjusted(trial.keeping(kept), huber, 5)
    return fit

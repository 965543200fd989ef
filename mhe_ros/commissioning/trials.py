"""Settles what a bag leaves open: each option gets a survey, and the one that fits is kept."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from ..errors import MheError
from ..estimator import Config, config_from_parameters
from ..estimator.inputs.frames import landmark_id
from ..offline.survey import Survey
from ..recordings.recording import Recording
from .options import Values
from .tape import Tape

Progress = Callable[[str, float], None]
_DRIVING = 90.0  # s of it in a trial
_AT_REST = 0.02  # m/s and rad/s
_CLEARLY = 0.97  # of the error; a later option must do better than this
_BELIEVED = 3.0  # sigmas
_ENOUGH = 0.4  # share of each sensor's observations that the map must explain
_WELL = 0.7  # and from which the noise levels are not in doubt


class Trial(NamedTuple):
    survey: Survey
    explained: float  # the share of its observations, for the sensor that fits worst

    @property
    def error(self) -> float:
        """The misfit, in a unit that does not change with the noise levels."""
        return self.survey.misfit * geometric_mean(used_levels(self.survey).values()) ** 2

    @property
    def doubt(self) -> str:
        return (self.explained <= _WELL) * (
            f"the map explains only {100 * self.explained:.0f} % of what is seen. Do the landmarks "
            "stand still, and are they in view for a second or more at a time?"
        )


class Trials:
    """`known` and `finished` are as for a survey."""

    def __init__(
        self, recording: Recording, known: Mapping | None, finished: bool, progress: Progress
    ) -> None:
        self.known, self.finished = known or {}, finished
        self._recording, self._progress = recording, progress
        self._until = math.inf  # A trial takes the bag up to here.
        self._tapes: dict[Config, Tape] = {}
        self._results: dict[tuple, Trial | MheError] = {}

    def tape(self, values: Values, whole: bool = False) -> Tape:
        config, until = config_from_parameters(values), math.inf if whole else self._until
        if config not in self._tapes or self._tapes[config].until < until:
            progress = partial(self._progress, "reading")
            tape = Tape(self._recording, config, self.known, until, progress)
            if not self._tapes:
                self._until = _time_for_a_trial(tape.poses)
            self._tapes[config] = tape
        return self._tapes[config]

    def best(self, options: Sequence[Values], on_map: Mapping | None = None) -> tuple[int, Trial]:
        """The winner's index; the earlier wins a draw. If none fits, the first's error is raised.

        With `on_map`, they must fit that map instead of making their own.
        """
        results = [self.tried(values, on_map) for values in options]
        if not any(isinstance(one, Trial) and one.explained > _WELL for one in results):
            results += [self.tried(values, on_map, find_noise=True) for values in options]
        best: tuple[int, Trial] | None = None
        for index, result in enumerate(results):
            fits = isinstance(result, Trial) and result.explained > _ENOUGH
            if fits and (best is None or result.error < _CLEARLY * best[1].error):  # type: ignore[union-attr]
                best = index % len(options), result  # type: ignore[assignment]
        if best:
            return best
        if self._until < math.inf and not on_map:  # The rest may have what the start lacks.
            self._until = math.inf
            return self.best(options)
        first = results[0]
        raise first if isinstance(first, MheError) else MheError(first.doubt)

    def tried(
        self, values: Values, on_map: Mapping | None = None, find_noise: bool = False
    ) -> Trial | MheError:
        key = config_from_parameters(values), self._until, bool(on_map), find_noise
        if key not in self._results:
            # A few known landmarks are of no use here: the start may not have seen them.
            on_map = on_map or (self.known if self.finished else None)
            stage = f"trial {len(self._results) + 1}"
            try:
                tape = self.tape(values)
                survey = tape.played(tape.config, self._until).survey(
                    on_map,
                    finished=bool(on_map),
                    find_noise=find_noise,
                    progress=lambda _, share: self._progress(stage, share),
                )
                self._results[key] = self._judged(survey, tape, self._until)
            except MheError as error:
                self._results[key] = error
        return self._results[key]

    def whole(self, values: Values) -> Trial:
        """Of the whole drive and with the known landmarks, from the noise that a trial found."""
        tape = self.tape(values, whole=True)
        trial = self._results.get((tape.config, self._until, False, True))
        if self.known or self._until < math.inf or not isinstance(trial, Trial):
            levels = trial.survey.noise if isinstance(trial, Trial) else {}
            surveyor = tape.played(config_from_parameters({**values, **levels}), math.inf)
            survey = surveyor.survey(
                self.known, finished=self.finished, find_noise=True, progress=self._progress
            )
            trial = self._judged(survey, tape, math.inf)
        if trial.explained <= _ENOUGH:
            raise MheError(trial.doubt)
        return trial

    def _judged(self, survey: Survey, tape: Tape, until: float) -> Trial:
        """A finished map need not explain ids that it lacks."""
        shares = []
        for sensor, frames in tape.frames.items():
            ids = [name for seen in frames if seen.t <= until for name, *_ in seen.observations]
            if self.finished:
                ids = [name for name in ids if name is None or landmark_id(name) in self.known]
            shares.append(_believed(survey, sensor) / max(len(ids), 1))
        return Trial(survey, min(shares))


def used_levels(survey: Survey) -> dict[str, float]:
    """Its noise levels, but for those of what was not measured."""
    measured = [f"{name}_sigma" for name in survey.residuals]
    return {k: v for k, v in survey.noise.items() if k.startswith("motion.") or k in measured}


def _believed(survey: Survey, sensor: str) -> int:
    believed = [
        np.count_nonzero(np.abs(rows[:, 1]) < _BELIEVED * survey.noise[f"{name}_sigma"])
        for name, rows in survey.residuals.items()
        if name.startswith(f"{sensor}.")
    ]
    return int(min(believed, default=0))


def _time_for_a_trial(poses: np.ndarray) -> float:
    steps = np.abs(np.diff(poses, axis=0))
    driving = np.cumsum(steps[:, 0] * (steps[:, 1:].sum(axis=1) > _AT_REST * steps[:, 0]))
    if len(driving) and driving[-1] > 2 * _DRIVING:
        return float(poses[np.searchsorted(driving, _DRIVING), 0])
    return math.inf

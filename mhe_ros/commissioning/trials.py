"""Settles what a bag leaves open: each option gets a survey, and the one that fits is kept."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..errors import MheError
from ..estimator import Config, config_from_parameters
from ..offline.survey import Survey, Surveyor
from ..recordings.recording import Recording
from .mounts import Listener
from .options import Values

Progress = Callable[[str, float], None]
_DRIVING = 90.0  # s of it in a trial
_CLEARLY = 0.97  # of the misfit; a later option must do better than this


class Verdict(NamedTuple):
    winner: int  # an index into the options
    survey: Survey


class Trials:
    """`known` and `finished` are as for a survey."""

    def __init__(
        self, recording: Recording, known: Mapping | None, finished: bool, progress: Progress
    ) -> None:
        self._known, self._finished = known, finished
        self._recording, self._progress = recording, progress
        self._until = math.inf
        self._results: dict[Config, Survey | MheError] = {}

    def listen(self, values: Values) -> Listener:
        """Also learns how much of the bag a trial needs."""
        heard = Listener(config_from_parameters(values))
        with _quietly():
            self._play(heard, math.inf)
        if len(heard.poses) > 1:
            steps = np.abs(np.diff(heard.poses, axis=0))
            driving = np.cumsum(steps[:, 0] * (steps[:, 1:].sum(axis=1) > 0.02 * steps[:, 0]))
            if driving[-1] > 2 * _DRIVING:
                self._until = heard.poses[np.searchsorted(driving, _DRIVING)][0]
        return heard

    def best(self, options: Sequence[Values], on_map: Mapping | None = None) -> Verdict:
        """The earlier wins a draw. If none gives a map, the first one's error is raised.

        With `on_map`, they must fit that map instead of making their own.
        """
        results = [self._tried(config_from_parameters(values), on_map) for values in options]
        best: Verdict | None = None
        for index, result in enumerate(results):
            if isinstance(result, MheError):
                continue
            if best is None or result.misfit < _CLEARLY * best.survey.misfit:
                best = Verdict(index, result)
        if best:
            return best
        if self._until < math.inf:  # The rest of the drive may have what its start lacks.
            self._until, self._results = math.inf, {}
            return self.best(options, on_map)
        raise next(result for result in results if isinstance(result, MheError))

    def whole(self, values: Values) -> Survey:
        """Of the whole drive, with the known landmarks and the noise levels."""
        surveyor = Surveyor(config_from_parameters(values))
        self._play(surveyor, math.inf)
        return surveyor.survey(
            self._known, finished=self._finished, find_noise=True, progress=self._progress
        )

    def _tried(self, config: Config, on_map: Mapping | None) -> Survey | MheError:
        if config not in self._results:
            stage, surveyor = f"trial {len(self._results) + 1}", Surveyor(config)
            # A few known landmarks are of no use here: the start may not have seen them.
            on_map = on_map or (self._known if self._finished else None)
            try:
                with _quietly():
                    self._play(surveyor, self._until)
                    self._results[config] = surveyor.survey(
                        on_map,
                        finished=bool(on_map),
                        progress=lambda _, share: self._progress(stage, share),
                    )
            except MheError as error:
                self._results[config] = error
        return self._results[config]

    def _play(self, receiver: Any, until: float) -> None:
        for arrival, deliver in self._recording.deliveries(receiver):
            if arrival > until:
                break
            deliver()


@contextmanager
def _quietly() -> Iterator[None]:
    """What is wrong with an option that loses is of no interest."""
    log = logging.getLogger("mhe_ros")
    was, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was

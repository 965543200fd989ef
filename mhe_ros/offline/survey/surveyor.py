"""Takes a recording as an estimator would, and surveys it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ...errors import MheError
from ...estimator.inputs import Inbox, Input, checked_map
from ...estimator.inputs.frames import landmark_id
from ...parameters import Config
from .layout import Layout
from .noise import levels
from .procedure import Procedure, Progress
from .reporting import reported
from .results import Survey


class _AnyId(dict):
    """The map before there is one. It has every id, in the form that `landmark_id` gives."""

    def get(self, name: Any, default: Any = None) -> Any:
        canonical = landmark_id(name)
        return (0.0, 0.0) if type(name) is type(canonical) and name == canonical else default


class Surveyor(Inbox):
    """Feed it a whole drive, in any order, with the `add_` methods of an `Estimator`."""

    def __init__(self, config: Config | None = None) -> None:
        super().__init__(_AnyId(), config or Config(), capacity=math.inf)
        self._inputs: list[Input] = []

    def survey(
        self,
        known: Mapping[Any, Sequence[float]] | None = None,
        *,
        finished: bool = False,
        find_noise: bool | Collection[str] = False,
        progress: Progress | None = None,
    ) -> Survey:
        """The map, the track and the calibration. Raises `SurveyError` rather than guess.

        `known` landmarks stay fixed; if `finished`, they are the whole map. `find_noise` takes
        all noise levels from the recording, or those that it names, such as `sensor.range_sigma`.
        `progress` hears each stage's name and share done.
        """
        if finished and not known:
            raise MheError("a finished map needs known landmarks")
        names = list(levels(self.config))
        sought = names if find_noise is True else list(find_noise or ())
        if unknown := [name for name in sought if name not in names]:
            raise MheError(f"find_noise: {unknown[0]} is no noise level; use {', '.join(names)}")
        fixed = checked_map(known) if known else {}
        self._inputs = sorted(self._inputs + self._take(math.inf), key=lambda entry: entry[0])
        layout = Layout(self.config, self._rig, self._inputs, fixed)
        outcome = Procedure(layout, fixed, finished, sought, progress or (lambda *_: None)).run()
        return reported(outcome, layout, fixed, self._dropped + layout.dropped)

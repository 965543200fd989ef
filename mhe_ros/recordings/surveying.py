"""Surveys a bag, or a folder of CSV files."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..files.maps import read_map
from ..offline.survey import Survey, Surveyor
from ..offline.survey.noise import levels_at_default
from ..offline.survey.procedure import Progress
from ..parameters import Config
from .recording import Recording
from .replay import open_recording


def survey(
    log: str | Path,
    config: Config | None = None,
    known: Mapping[Any, Sequence[float]] | str | Path | None = None,
    *,
    msg_paths: Sequence[str | Path] = (),
    progress: Progress | None = None,
) -> Survey:
    """What `mhe-ros survey` does. Raises `SurveyError` if the drive gives no trustworthy map.

    `known` landmarks, a map or its file, stay fixed. Noise levels that `config` leaves at their
    defaults are found from the drive. `progress` hears each stage's name and share done.
    """
    config = config or Config()
    fixed = read_map(known) if isinstance(known, str | Path) else known
    folders = [Path(folder).expanduser() for folder in msg_paths]
    recording = open_recording(Path(log).expanduser(), config, folders)
    return survey_of(recording, config, fixed, progress or (lambda stage, share: None))


def survey_of(
    recording: Recording, config: Config, known: Mapping | None, progress: Progress
) -> Survey:
    surveyor, duration = Surveyor(config), recording.end - recording.start or 1
    for arrival, deliver in recording.deliveries(surveyor):
        deliver()
        progress("reading", (arrival - recording.start) / duration)
    result = surveyor.survey(known, find_noise=levels_at_default(config), progress=progress)
    return replace(result, dropped=dict(Counter(result.dropped) + Counter(recording.dropped)))

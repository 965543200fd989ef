"""From a bag to a set-up: the first sensor with the motion, a gyro, more sensors, the survey."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from ..errors import MheError
from ..estimator import config_from_parameters
from ..offline.survey import Survey
from ..parameters.limits import MAX_SENSORS
from ..parameters.ros_names import recognised
from ..recordings.bag_recording import BagRecording
from ..recordings.bags import Bag
from .contents import Contents
from .motion import gyro_options, motion_options
from .mounts import diagnosis, mount_options
from .options import Option, Values, under
from .sensors import Candidate, Kind, candidates
from .trials import Progress, Trials

_ENOUGH = 0.5  # share of a sensor's observations that the map must explain
_NO_WORSE = 1.2  # times the misfit, which a gyro may cost


@dataclass(frozen=True)
class Setup:
    parts: dict[str, Option]  # `motion`, perhaps `gyro`, and each sensor by its name
    given: dict[str, Any]  # by the user; they override all else
    passed_over: list[str]
    survey: Survey


def commission(
    path: Path,
    given: Values,
    message_folders: Sequence[Path] = (),
    known: Mapping | None = None,
    finished: bool = False,
    progress: Progress = lambda stage, share: None,
) -> Setup:
    """`known` and `finished` are as for a survey. Raises `MheError` if no map can be had."""
    given = recognised(given, config_from_parameters(given))
    given.pop("landmarks_file", None)
    trials = Trials(BagRecording(path, message_folders), known, finished, progress)
    return _Chooser(Contents(Bag(path, message_folders)), trials, given).setup()


class _Chooser:
    def __init__(self, contents: Contents, trials: Trials, given: dict[str, Any]) -> None:
        self._contents, self._trials, self._given = contents, trials, given
        self._names = [sensor.name for sensor in config_from_parameters(given).sensors]
        self._general = {k: v for k, v in given.items() if k.split(".")[0] not in self._names}
        self._used: dict[str, Candidate] = {}
        self._parts: dict[str, Option] = {}
        self._passed_over = [f"{t.name}: {remedy}" for t, remedy in contents.undefined.items()]

    def setup(self) -> Setup:
        motions = motion_options(self._contents, self._given)
        for name in self._names:
            untried = self._add_best(name, [self._parts["motion"]] if self._parts else motions)
        self._passed_over += [
            f"{one.words}, which fits no better" for one in motions if one != self._parts["motion"]
        ]
        self._add_gyro()
        survey = self._trials.whole(self._values(self._used))
        if "sensors" not in self._given:
            for candidate in untried:
                self._add_if_it_fits(candidate, survey.map)
            if len(self._used) > 1:
                survey = self._trials.whole(self._values(self._used))
        return Setup(self._parts, self._given, self._passed_over, survey)

    def _values(self, sensors: Collection[str], *tried: Option) -> dict[str, Any]:
        """All that is settled, for these sensors, and then what is being tried."""
        parts = [part for n, part in self._parts.items() if n in sensors or n not in self._used]
        chosen = {key: value for part in (*parts, *tried) for key, value in part.values.items()}
        return chosen | self._general | {"sensors": list(sensors)}

    def _add_best(self, name: str, motions: list[Option]) -> list[Candidate]:
        """The first candidate that gives a map. Returns those that were not tried."""
        found, refusals = candidates(self._contents, under(name, self._given))
        found = [one for one in found if not self._reads(one)]
        failures: list[str] = []
        for index, candidate in enumerate(found):
            try:
                self._add(name, candidate, motions)
            except MheError as error:
                failures.append(f"{candidate.option.words}: {error}")
            else:
                self._passed_over += failures
                return found[index + 1 :]
        reasons = failures + self._passed_over + refusals
        if not failures:
            reasons.append(
                f"it has {self._contents.listing()}; if one of them tells of landmarks, give "
                f"-p {name}.topic:=NAME, and the paths of {name}.fields likewise"
            )
        heading = "gives no map" if failures else "has no topic of landmarks that can be read"
        raise MheError("\n  ".join([f"{self._contents.bag.path} {heading}:", *reasons]))

    def _add(
        self, name: str, candidate: Candidate, motions: list[Option], on_map: Mapping | None = None
    ) -> None:
        """With the motion, the reading and the mount that fit best. On a map, it is tried alone."""
        sensors = [name] if on_map else [*self._used, name]
        given, ways, listeners = Option(under(name, self._given), ""), [], []
        for motion, reading in product(motions, candidate.readings):
            sensor = candidate.option.plus(reading).plus(given)
            listeners.append(self._trials.listen(self._values(sensors, motion, sensor.named(name))))
            mounts = mount_options(self._contents, candidate, listeners[-1])
            ways += [(motion, sensor.plus(mount).named(name)) for mount in mounts]
        try:
            winner, survey = self._trials.best([self._values(sensors, *w) for w in ways], on_map)
            if survey.explained < _ENOUGH:
                raise MheError(
                    f"a map explains only {100 * survey.explained:.0f} % of what it sees; "
                    f"check its mount, or give that as -p {name}.pose:=[x,y,yaw]"
                )
        except MheError as error:
            raise MheError(diagnosis(listeners[0]) or error) from None
        tally = Option({}, f"the best fit of {len(ways)} trials" * (len(ways) > 1))
        self._parts["motion"], self._parts[name] = ways[winner][0], ways[winner][1].plus(tally)
        self._used[name] = candidate

    def _add_gyro(self) -> None:
        """It is tried at the wheels' noise level, so that the misfits can be compared."""
        if "motion.imu_topic" in self._given or not (gyros := gyro_options(self._contents)):
            return
        values = self._values(self._used)
        _, wheels = self._trials.best([values])
        values["motion.gyro_noise"] = config_from_parameters(values).motion.turn_noise
        with suppress(MheError):  # The wheels alone have given a map.
            winner, survey = self._trials.best([{**values, **gyro.values} for gyro in gyros])
            if survey.misfit < _NO_WORSE * wheels.misfit:
                self._parts["gyro"] = gyros.pop(winner)
        self._passed_over += [
            f"the gyro on {one.words}, which fits worse; -p motion.imu_topic:={one.words} takes it"
            for one in gyros
        ]

    def _add_if_it_fits(self, candidate: Candidate, on_map: Mapping) -> None:
        """A second camera or laser, if it sees the first one's landmarks."""
        first = self._used["sensor"]
        if self._reads(candidate) or (candidate.kind is Kind.POLES and first.kind < Kind.POLES):
            return  # Not worth a word: every scan has table legs in it.
        if candidate.frame and any(candidate.frame == one.frame for one in self._used.values()):
            reason = "it is in the frame of a sensor that is used"
        elif (candidate.kind, candidate.topic.type) != (first.kind, first.topic.type):
            reason = "it is of another kind"
        elif len(self._used) >= MAX_SENSORS:
            reason = "there is no room for more sensors"
        else:
            with suppress(MheError):
                self._add(
                    f"sensor_{len(self._used) + 1}", candidate, [self._parts["motion"]], on_map
                )
                return
            reason = "what it sees is not on the map"
        self._passed_over.append(f"{candidate.option.words}: {reason}; {candidate.flags} takes it")

    def _reads(self, candidate: Candidate) -> bool:
        return any(candidate.topic == one.topic for one in self._used.values())

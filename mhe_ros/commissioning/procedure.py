"""From a bag to a set-up: the first sensor with the motion, a gyro, more sensors, the survey."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from ..errors import MheError
from ..estimator import config_from_parameters
from ..offline.survey import Survey
from ..parameters.limits import MAX_SENSORS
from ..parameters.ros_names import recognised
from ..recordings.bag_recording import BagRecording
from .advice import cautions, check_bearings, dullness, wrong_unit_of_range
from .contents import Contents
from .motion import gyro_options, motion_flags, motion_options
from .mounts import mount_options
from .options import Option, Values, under
from .scales import SCALES, gross_error
from .sensors import Candidate, Kind, candidates
from .trials import Progress, Trial, Trials

_GYRO_SLACK = 2.0  # times the wheels' turn noise; a gyro also holds when they slip
_FITS_ALONGSIDE = 0.7  # share of each sensor's observations, with one that nobody asked for


@dataclass(frozen=True)
class Setup:
    parts: dict[str, Option]  # `motion`, perhaps `gyro`, and each sensor by its name
    given: dict[str, Any]  # by the user
    passed_over: list[str]
    survey: Survey
    dropped: Counter[str]
    warnings: list[str]  # beyond the survey's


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
    recording = BagRecording(path, message_folders)
    progress("looking at the bag", 0.0)
    trials = Trials(recording, known, finished, progress)
    return _Chooser(Contents(recording.bag), trials, given).setup()


class _Chooser:
    def __init__(self, contents: Contents, trials: Trials, given: dict[str, Any]) -> None:
        self._contents, self._trials, self._given = contents, trials, given
        self._names = [sensor.name for sensor in config_from_parameters(given).sensors]
        self._general = {k: v for k, v in given.items() if k.split(".")[0] not in self._names}
        self._motions = motion_options(contents, given)
        self._gyros = [] if "motion.imu_topic" in given else gyro_options(contents)
        self._used: dict[str, Candidate] = {}
        self._parts: dict[str, Option] = {}
        self._passed_over = [f"{t.name}: {remedy}" for t, remedy in contents.undefined.items()]

    def setup(self) -> Setup:
        for name in self._names:
            untried = self._add_best(name)
        self._passed_over += [
            f"{one.words}, which fits no better; {motion_flags(one)} takes it"
            for one in self._motions
            if one != self._parts["motion"]
        ]
        for scale in SCALES:
            self._mend(scale)
        self._add_gyro()
        if "sensors" not in self._given:
            for candidate in untried:
                self._add_if_it_fits(candidate)
        return self._surveyed()

    def _surveyed(self) -> Setup:
        values, trials = self._values(self._used), self._trials
        whole = trials.whole(values)
        survey, tape = whole.survey, trials.tape(values, whole=True)
        if dullness(survey):
            names = under("motion", survey.noise)
            defaults = {f"motion.{name}": getattr(tape.config.motion, name) for name in names}
            survey = replace(survey, noise=survey.noise | defaults, calibration=[])
        doubts = [doubt for part in self._parts.values() for doubt in part.doubts]
        doubts += filter(None, [whole.doubt])
        warnings = [*doubts, *tape.warnings, *cautions(self._contents, tape, survey, trials.known)]
        dropped = Counter(survey.dropped) + Counter(tape.dropped)
        return Setup(self._parts, self._given, self._passed_over, survey, dropped, warnings)

    def _values(self, sensors: Collection[str], *tried: Option, anew: str = "") -> dict[str, Any]:
        """All that is settled, for these sensors but `anew`, and then what is being tried."""
        unwanted = self._used.keys() - sensors | {anew}
        parts = [part for name, part in self._parts.items() if name not in unwanted]
        chosen = {key: value for part in (*parts, *tried) for key, value in part.values.items()}
        return chosen | self._general | {"sensors": list(sensors)}

    def _add_best(self, name: str) -> list[Candidate]:
        """The first candidate that gives a map. Returns those that were not tried."""
        given = under(name, self._given)
        found, refusals = candidates(self._contents, given, self._trials.known)
        found = [one for one in found if not self._reads(one)]
        failures: list[str] = []
        for index, candidate in enumerate(found):
            try:
                self._add_with_any_gyro(name, candidate)
            except MheError as error:
                failures.append(f"{candidate.title}: {error}")
            else:
                self._passed_over += failures
                return found[index + 1 :]
        path, reasons = self._contents.bag.path, failures + self._passed_over + refusals
        if failures:
            raise MheError("\n  ".join([f"{path} gives no map:", *reasons]))
        wanted = f"no landmarks on {given['topic']}" if "topic" in given else "no landmarks"
        hint = (
            f"It has {self._contents.listing()}. If one of them tells of landmarks, give "
            f"-p {name}.topic:=NAME, and the paths in {name}.fields likewise"
        )
        hints = [] if self._contents.undefined else [hint]
        raise MheError("\n  ".join([f"{path} has {wanted} that can be read.", *reasons, *hints]))

    def _add_with_any_gyro(self, name: str, candidate: Candidate) -> None:
        """The wheels of a robot that skids may give no map on their own."""
        try:
            self._add(name, candidate)
        except MheError:
            for gyro in [] if self._used else self._gyros:
                self._parts["gyro"] = gyro.plus(Option({}, "the wheels alone give no map"))
                with suppress(MheError):
                    return self._add(name, candidate)
                del self._parts["gyro"]
            raise

    def _add(
        self, name: str, candidate: Candidate, on_map: Mapping | None = None, least: float = 0.0
    ) -> None:
        """With the motion, the reading and the mount that fit best. On a map, it is tried alone."""
        sensors = [name] if on_map else list(self._used | {name: candidate})
        given, values = under(name, self._given), partial(self._values, sensors, anew=name)
        motions = [self._parts["motion"]] if self._used else self._motions
        ways: list[tuple[Option, Option]] = []
        for motion, reading in product(motions, candidate.readings):
            sensor = candidate.option.plus(reading).plus(Option(given, ""))
            tape = self._trials.tape(values(motion, sensor.named(name)))
            check_bearings(tape)
            mounts = mount_options(self._contents, candidate, tape, given)
            ways += [(motion, sensor.plus(mount).named(name)) for mount in mounts]
        try:
            winner, trial = self._trials.best([values(*way) for way in ways], on_map)
        except MheError as error:
            raise MheError(wrong_unit_of_range(tape) or error) from None
        if trial.explained < least:
            raise MheError("it does not fit")
        self._parts["motion"], self._parts[name] = ways[winner]
        self._used[name] = candidate

    def _mend(self, scale: str) -> None:
        values = self._values(self._used)
        with suppress(MheError):
            _, trial = self._trials.best([values])
            if mended := gross_error(scale, self._trials.tape(values), trial.survey):
                self._parts["motion"] = self._parts["motion"].plus(mended)
                self._fit_mounts_again()

    def _fit_mounts_again(self) -> None:
        """A mount that the drive gave is only as good as the motion that it was fitted to."""
        for name, candidate in list(self._used.items()):
            if f"{name}.pose" in self._parts[name].values.keys() - self._given.keys():
                with suppress(MheError):
                    self._add(name, candidate)

    def _add_gyro(self) -> None:
        if "gyro" in self._parts or not self._gyros:
            return
        wheels = self._level("motion.turn_noise")
        drifts = [(self._level("motion.gyro_noise", gyro), gyro) for gyro in self._gyros]
        for level, gyro in sorted(drifts, key=lambda entry: entry[0]):
            if "gyro" not in self._parts and level < _GYRO_SLACK * wheels:
                why = f"its heading drifts {level:.2g} rad/√s, and the wheels' {wheels:.2g}"
                self._parts["gyro"] = gyro.plus(Option({}, why))
                self._fit_mounts_again()
            else:
                self._passed_over.append(
                    f"the gyro on {gyro.words}, which fits worse; {motion_flags(gyro)} takes it"
                )

    def _level(self, name: str, *tried: Option) -> float:
        trial = self._trials.tried(self._values(self._used, *tried), find_noise=True)
        return trial.survey.noise[name] if isinstance(trial, Trial) else float("inf")

    def _add_if_it_fits(self, candidate: Candidate) -> None:
        """Ids tell whether two sensors agree. Without them, it must see the first's landmarks."""
        first, name = self._used["sensor"], f"sensor_{len(self._used) + 1}"
        if self._reads(candidate) or (candidate.kind is Kind.POLES and first.kind < Kind.POLES):
            return  # Not worth a word: every scan has table legs in it.
        if any(candidate.repeats(one) for one in self._used.values()):
            reason = "it seems to repeat a sensor that is used"
        elif candidate.kind is not first.kind:
            reason = "its landmarks are of another kind"
        elif len(self._used) >= MAX_SENSORS:
            reason = "there is no room for more sensors"
        else:
            with suppress(MheError):
                if candidate.ids:
                    return self._add(name, candidate, least=_FITS_ALONGSIDE)
                _, trial = self._trials.best([self._values(self._used)])
                return self._add(name, candidate.like(self._parts["sensor"]), trial.survey.map)
            reason = "what it sees does not fit the map"
        self._passed_over.append(f"{candidate.title}: {reason}; {candidate.flags} takes it instead")

    def _reads(self, candidate: Candidate) -> bool:
        return any(candidate.topic == one.topic for one in self._used.values())

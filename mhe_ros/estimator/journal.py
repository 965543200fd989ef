"""What an estimator writes down for work on the whole recording."""

from __future__ import annotations

from dataclasses import replace

from .calibration import Belief
from .inputs import Frame, Input, MotionLog, Rig
from .tracking import Arrival


class Journal:
    belief: Belief  # as of the last cycle with a pose
    heavy_tailed: bool

    def begin(self, rig: Rig, arrival: Arrival) -> None:
        self.rig, self.arrival = rig, arrival
        self.inputs: list[Input] = []  # checked, in order of arrival
        self.cycles: list[float] = []
        self.track: list[tuple[float, list[float]]] = []
        self.starts: list[float] = []  # the times from which the pose was given or found

    def sorted_into(self, log: MotionLog, delays: list[float]) -> list[Frame]:
        """Fills an empty log with the motion, and returns the frames on the motion's clock."""
        inputs, frames = sorted(self.inputs, key=lambda entry: entry[0]), []
        log.begin(begin := inputs[0][0])
        for t, item in inputs:
            if not isinstance(item, Frame):
                log.add(t, item)
            elif frame := item.labelled:
                frames.append(replace(frame, time=max(t - delays[item.sensor], begin)))
        return frames

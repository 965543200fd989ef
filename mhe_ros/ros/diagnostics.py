"""Publishes how the estimator is doing, and logs each new reason for dropping input."""

from __future__ import annotations

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from ..estimator import Estimator, Report
from ..messages.intake import Intake
from . import cdr
from .inputs import BEFORE_CLOCK
from .pacing import Metronome
from .scenery import Scenery
from .startup import ConfiguredNode
from .troubles import Troubles

_PERIOD = 1.0  # s
_CYCLES_KEPT = 1200
_OUTLIER = (
    "An observation disagreed with the rest, and was left out as an outlier. A few are normal"
)


class Diagnostics:
    def __init__(
        self, node: ConfiguredNode, estimator: Estimator, intake: Intake, scenery: Scenery
    ) -> None:
        self._node, self._estimator, self._intake, self._scenery = node, estimator, intake, scenery
        self._troubles = Troubles(node, estimator.config, intake)
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._name = f"{node.get_fully_qualified_name().lstrip('/')}: estimator"
        self._times = np.zeros((_CYCLES_KEPT, 3))  # a ring
        self._cycles = self._overruns = self._overruns_told = 0
        self._logged = {BEFORE_CLOCK}  # Ordinary at a start; if it lasts, it is among the troubles.
        self._moved: set = set()
        self._metronome = Metronome(_PERIOD)  # on the wall clock, so that a pause is reported too

    def note_cycle(self, reading: float, solving: float, cycle: float) -> None:
        """In seconds. The messages are read first; the cycle then solves and publishes."""
        self._times[self._cycles % _CYCLES_KEPT] = reading, solving, cycle
        self._cycles += 1
        self._overruns += (reading + cycle) * self._estimator.config.rate > 1

    def publish_if_due(self) -> None:
        if not self._metronome.has_beaten():
            return
        report, node = self._estimator.report(), self._node
        dropped = {**report.dropped, **self._intake.dropped}
        self._log_news(report, dropped)
        warnings = self._troubles.review(report)
        if self._overruns > self._overruns_told:
            self._overruns_told = self._overruns
            warnings.append("a cycle overran")
        level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
        message = "; ".join(warnings) or "tracking"
        if self._publisher.get_subscription_count():
            texts = self._name, message, self._intake.base_frame
            values = self._values(report, dropped)
            self._publisher.publish(cdr.diagnostics(node.nanoseconds(), level, texts, values))
        if self._scenery.watched:
            self._scenery.show(message, well=not warnings)

    def _log_news(self, report: Report, dropped: dict[str, int]) -> None:
        log = self._node.get_logger()
        for reason in dropped.keys() - self._logged:
            if reason == "outlier":
                log.info(f"{_OUTLIER}; /diagnostics counts them.")
            else:
                log.warning(f"Some input was left out: {reason}. /diagnostics counts how often.")
        for name in set(report.moved_landmarks) - self._moved:
            log.warning(f"Landmark {name} is not where the map says.")
        self._logged.update(dropped)
        self._moved.update(report.moved_landmarks)

    def _values(self, report: Report, dropped: dict[str, int]) -> dict[str, object]:
        reading, solving, cycle = 1e3 * self._times[: max(self._cycles, 1)].T
        return {
            "read time (ms)": f"{reading.mean():.3f}",
            "solve time (ms)": f"{solving.mean():.3f}",
            "cycle time, 99th percentile (ms)": f"{np.sort(cycle)[int(0.99 * len(cycle))]:.3f}",
            "cycles": self._cycles,
            "overruns": self._overruns,
            "motion messages": self._intake.received["motion"],
            "observation messages": self._intake.received["observations"],
            "gyro messages": self._intake.received["gyro"],
            "status": report.status.name.lower(),
            "iterations": report.iterations,
            "cost": f"{report.cost:.3f}",
            "matched": report.matched,
            "unmatched": report.unmatched,
            "relocalizations": report.relocalizations,
            "dropped": sum(dropped.values()),
            **{f"dropped: {reason}": count for reason, count in sorted(dropped.items())},
            **{f"median residual: {k}": f"{v:.4f}" for k, v in report.median_residuals.items()},
            **{error.name: error for error in report.calibration},
        }

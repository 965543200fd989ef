"""Follows the robot from a known pose: the MHE cycle."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from ...parameters.config import Config
from ...solver import Options, Status
from ...solver.engine import Outcome
from ..calibration.priors import Calibration
from ..health.moved_landmarks import Suspects
from ..health.residuals import Residuals
from .second_thoughts import reconsider
from .window import Window

# The step that is this short is still taken, and the error it leaves is ten times smaller.
TOLERANCE = 1e-4
MAX_ITERATIONS = 20


def solver_options(config: Config, **changes: object) -> Options:
    settings = {
        "sub_windows": config.sub_windows,
        "tolerance": TOLERANCE,
        "max_iterations": MAX_ITERATIONS,
        "outlier_threshold": config.outlier_threshold,
    }
    return Options(config.solver, **(settings | changes))  # type: ignore[arg-type]


def _is_definite(covariance: np.ndarray) -> bool:
    """Absurd input can leave a covariance to rounding errors."""
    if len(covariance) == 3:  # NumPy's call would take a twentieth of the cycle.
        (a, b, c), (_, d, e), (_, _, f) = covariance.tolist()
        minor = a * d - b * b
        determinant = minor * f - a * e * e + c * (2 * b * e - c * d)
        return a > 0 and minor > 1e-14 * a * d and determinant > 1e-14 * a * d * f > 0
    try:
        np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return False
    return True


class Tracker:
    def __init__(self, config: Config, calibration: Calibration, dropped: Counter) -> None:
        self.window = Window(config, calibration, solver_options(config), config.horizon)
        self.suspects = Suspects()
        self.residuals = Residuals(config)
        self.outcome: Outcome = (Status.CONVERGED, 0, 0.0)
        self._calibration, self._dropped = calibration, dropped
        self._learning = config.calibrate

    def advance(self) -> bool:
        """Takes in what has arrived, and solves if anything changed. False if that failed."""
        horizon = self.window.horizon
        if not self.window.lay_out(self._make_room):
            return False
        return horizon.solved > horizon.length or self._solve()

    def predict(self, time: float, command_delay: float) -> tuple[np.ndarray, np.ndarray] | None:
        window = self.window
        last, time = window.stages[-1], time - command_delay
        step = window.stepper.step(last, time, window.log.at(time))
        if command_delay:
            speed, _, turn_rate = window.log.twist_at(time)
            step = step._replace(speed=speed, turn_rate=turn_rate, assumed_delay=command_delay)
        horizon = window.horizon
        prediction = horizon.predict(step)
        if prediction is None or not _is_definite(prediction[1]):
            return None
        self._calibration.discount_delays(prediction[0], horizon.parameters, horizon.covariance)
        return prediction

    def pending_outliers(self) -> int:
        horizon = self.window.horizon
        return int(np.count_nonzero(horizon.job.weights[: horizon.count] < self.window.doubted))

    def _solve(self) -> bool:
        self.outcome = self.window.horizon.solve()
        if self.outcome[2] == math.inf:
            return False
        if not self.window.believes_newest(1):
            self.outcome = reconsider(self.window, self.outcome)
        return not self._calibration.sensors or _is_definite(self.window.horizon.covariance)

    def _make_room(self) -> bool:
        if self.window.horizon.solved == 0 and not self._solve():
            return False
        leaving = self.window.roll()
        for frame, weights, residuals in leaving or ():
            if outliers := self.suspects.judge(frame.ids, weights, self.window.doubted):
                self._dropped["outlier"] += outliers
            if self.residuals.add(frame, residuals) and self._learning:
                self.window.expect_heavy_tail(self.residuals.heavy_tailed)
        return leaving is not None

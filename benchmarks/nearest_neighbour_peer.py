"""The usual way to do without ids: an EKF that takes each detection for the nearest landmark."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import casadi as ca
import numpy as np
from ekf_peer import Ekf

from mhe_ros import Config
from mhe_ros.estimator.calibration import Calibration
from mhe_ros.models.robot import Sighting, robot_model

GATE = 13.8  # squared sigmas, which hold 99.9 % of the true detections


class NearestNeighbourEkf(Ekf):
    """Nearest by the Mahalanobis distance of the innovation. It has our calibration states."""

    def __init__(self, landmarks: Mapping, config: Config, start: float) -> None:
        super().__init__(landmarks, config, start)
        model = robot_model(Calibration(config).sensors)
        x, _, p, _, c, y = model.symbols()
        z, P = ca.vertcat(x, p), ca.SX.sym("P", self._size, self._size)
        r = model.residual(x, p, y, c)
        H = ca.jacobian(r, z)
        misfit = ca.Function("misfit", [z, P, y], [ca.bilin(ca.inv(H @ P @ H.T + np.eye(2)), r, r)])
        rest = y[2:]
        misfits = ca.vertcat(*(misfit(z, P, ca.vertcat(*at, rest)) for at in landmarks.values()))
        function = ca.Function("misfits", [ca.veccat(z, P), rest], [misfits])
        self._buffer, self._evaluate = function.buffer()
        self._seen, self._misfits = np.zeros(rest.numel()), np.zeros(len(landmarks))
        self._buffer.set_arg(0, self._belief.data)
        self._buffer.set_arg(1, self._seen.data)
        self._buffer.set_res(0, self._misfits.data)
        self.matched = self.unmatched = 0

    def observe(self, observations: Iterable[tuple[int, float, float]]) -> None:
        names = list(self._landmarks)
        for _, distance, bearing in observations:
            self._seen[:] = (*Sighting(0, 0, distance, bearing, 1, 1)[2:], *self._view)
            self._evaluate()
            if self._misfits.min() < GATE:
                super().observe([(names[self._misfits.argmin()], distance, bearing)])
                self.matched += 1
            else:
                self.unmatched += 1

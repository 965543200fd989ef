import math

import numpy as np
import pytest
from drives import NO_START, UNCALIBRATED, Drive, assert_sound, distances

ODD = [math.nan, math.inf, -math.inf, 0.0, -0.0, 1e-300, 1e300, -1e300, 1e9, 9e4, 99.0, -49.0, 6.9]
IDS = [None, "", "7", 7.5, math.nan, math.inf, -1, 10**30, "door", (1, 2)]


class Gremlin:
    """Passes input on: as it is, late, twice, changed, or not at all."""

    def __init__(self, estimator, seed):
        self.random, self.estimator, self.held = np.random.default_rng(seed), estimator, []
        self.rate = self.random.choice([0.02, 0.1, 0.4])

    def strikes(self):
        return self.random.random() < self.rate

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def number(self, value):
        if not self.strikes():
            return value
        return self.pick([*ODD, *(value + self.random.normal(0, (0.01, 0.3, 1, 3, 30)))])

    def send(self, method, t, *arguments):
        self.held += [(method, self.number(t), *arguments)] * (
            self.pick([0, 2, 3]) if self.strikes() else 1
        )
        while self.held and not self.strikes():
            method, *given = self.held.pop(self.random.integers(len(self.held)))
            method(*given)

    def move(self, tick):
        if self.estimator.config.motion.source == "odom" or self.strikes():
            self.send(self.estimator.add_odometry, tick.t, *map(self.number, tick.odometry))
        if self.estimator.config.motion.source != "odom" or self.strikes():
            self.send(self.estimator.add_velocity, tick.t, *map(self.number, tick.twist))
        if self.strikes() and self.strikes() and self.strikes():
            if estimate := self.estimator.update(self.number(tick.t)):
                assert_sound(estimate)
                assert np.isfinite(self.estimator.horizon().poses).all()
            assert np.isfinite([error[1:] for error in self.estimator.report().calibration]).all()

    def see(self, t, seen):
        seen = [
            (self.pick(IDS) if self.strikes() else name, self.number(r), self.number(b))
            for name, r, b in seen
        ]
        self.send(self.estimator.add_observations, t, seen)


@pytest.mark.parametrize("seed", [*range(24), 104, 194])
def test_no_input_raises_or_spoils_an_output_and_tracking_returns(seed):
    settings = {"motion.source": ("odom", "cmd_vel")[seed % 2], "horizon": (25, 25, 4)[seed % 3]}
    settings |= [{}, {}, UNCALIBRATED, NO_START][seed // 2 % 4]
    drive = Drive({"seed": seed}, settings)
    gremlin = Gremlin(drive.estimator, seed)
    drive.run(seed % 5)
    drive.run(8, gremlin.move, gremlin.see)
    assert distances(drive.run(15))[-30:].max() < 0.3

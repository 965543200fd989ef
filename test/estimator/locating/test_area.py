import math

import numpy as np
import pytest
from unlabelled_runs import run, without_ids, without_start
from unlabelled_worlds import AISLE_PITCH, AISLE_WIDTH, aisles, field

from mhe_ros import Config, Estimator, MheError

RADIOS = {1: (0.0, 0.0), 2: (4.0, 0.0), 3: (8.0, 0.0)}  # along one wall
ROOM = (-1.0, 0.0, 9.0, 6.0)
PLAIN = {"calibrate": False}  # All share one compiled model.


def errors_by_radio(start, speeds, seed=0, **settings):
    """Straight on, with a speed for each tenth of a second. Rows: t, the error, x and y."""
    estimator, random = Estimator(RADIOS, Config(**PLAIN, **settings)), np.random.default_rng(seed)
    (x, y, yaw), rows = start, []
    for tick, speed in enumerate(speeds):
        t = tick / 10
        ranges = {name: random.normal(math.dist(at, (x, y)), 0.1) for name, at in RADIOS.items()}
        estimator.add_velocity(t, speed, 0.0)
        estimator.add_observations(t, [(name, r, None) for name, r in ranges.items()])
        if estimate := estimator.update(t):
            rows.append((t, *(estimate.pose[:2] - (x, y)), *estimate.pose[:2]))
        x, y = x + 0.1 * speed * math.cos(yaw), y + 0.1 * speed * math.sin(yaw)
    return np.array(rows).reshape(-1, 5), estimator


@pytest.mark.parametrize("seed", range(3))
def test_it_rules_out_the_mirror_pose_of_radios_along_one_wall(seed):
    drive = (1.0, 2.0 + seed, 0.2), [0.5] * 80, seed
    assert not len(errors_by_radio(*drive)[0])
    rows, _ = errors_by_radio(*drive, area=ROOM)
    assert rows[0, 0] < 5 and np.abs(rows[:, 1:3]).max() < 0.25


def test_the_track_does_not_slip_through_the_wall_where_ranges_cannot_tell():
    """The robot drives away from the wall, but the heading that is given points into it."""
    settings = {"initial_pose": (1.0, 0.1, -0.1), "initial_sigma": (0.1, 0.1, 0.3)}
    drives = [((1.0, 0.1, 0.3), [0.5] * 120, seed) for seed in range(4)]
    assert min(errors_by_radio(*drive, **settings)[0][-1, 4] for drive in drives) < -1.5
    for drive in drives:
        rows, _ = errors_by_radio(*drive, **settings, area=ROOM)
        assert rows[:, 4].min() >= 0 and np.abs(rows[-30:, 1:3]).max() < 0.25


def test_it_tells_the_bays_of_an_aisle_apart():
    """The area holds one bay, and one side of the aisle: turned round, the aisle looks the same."""
    dataset = without_start(without_ids(aisles(3, 1.5, odd_ones=False, people=0)))
    dataset = dataset._replace(parameters=dataset.parameters | PLAIN)
    _, x, y, _ = dataset.truth[5]
    middle = AISLE_PITCH * round(y / AISLE_PITCH)
    side = sorted([y, middle + math.copysign(AISLE_WIDTH / 2, y - middle)])
    assert not len(run(dataset)[0])
    area = [x - 1.0, side[0] - 0.05, x + 1.0, side[1] + 0.05]
    track, _ = run(dataset._replace(parameters=dataset.parameters | {"area": area}))
    assert track[0, 1:3] == pytest.approx(dataset.truth[round(10 * track[0, 0]), 1:3], abs=0.1)


@pytest.mark.parametrize("spoil", [lambda dataset: dataset, without_ids], ids=["ids", "no ids"])
def test_an_area_that_leaves_the_robot_out_is_named(spoil):
    dataset = without_start(spoil(field(100, 3.0)))
    settings = PLAIN | {"area": [5.0, 5.0, 20.0, 20.0]}
    track, estimator = run(dataset._replace(parameters=dataset.parameters | settings))
    assert not len(track) and "outside area" in estimator.report().warnings[0]


def test_driving_out_of_the_area_is_reported():
    dataset, settings = field(100, 8.0), PLAIN | {"area": [-20.0, -20.0, 0.0, 20.0]}
    _, estimator = run(dataset._replace(parameters=dataset.parameters | settings))
    report = estimator.report()
    assert report.contradicted and any("outside area" in text for text in report.warnings)


def test_a_given_pose_outside_it_is_refused():
    with pytest.raises(MheError, match=r"initial_pose is \[2.0, -1.0, 0.0\], which is outside"):
        Config(area=ROOM, initial_pose=(2.0, -1.0, 0.0))
    _, estimator = errors_by_radio((1, 2, 0), [0.5], area=ROOM, initial_pose=(1, 2, 0))
    with pytest.raises(MheError, match=r"outside area \[-1.0, 0.0, 9.0, 6.0\]"):
        estimator.set_pose(0.1, (2.0, -1.0, 0.0))
    assert estimator.update(0.1).pose == pytest.approx((1.05, 2, 0), abs=0.2)

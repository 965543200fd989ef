import numpy as np
import pytest
from routines import ANCHORS, ROUTINES, Routine, drive, estimator_for, feed, follow, steady

CIRCLING = Routine("radio", "exact", steady(0.5, 0.25), ANCHORS)


def calibration_of(estimator):
    return {error.name.rpartition(".")[2]: error for error in estimator.report().calibration}


def warnings_over(estimator, moments):
    """Those of each second."""
    found = []
    for tick, moment in enumerate(moments):
        feed(estimator, moment)
        estimator.update(moment.t)
        if tick % 10 == 0:
            found.append(" ".join(estimator.report().warnings))
    return found


def test_stuck_wheels_are_named_and_teach_nothing():
    def plan(t):
        return (0.0 if 30 <= t < 60 else 0.5), 0.0

    routine = ROUTINES["down an aisle"]._replace(motion="exact", plan=plan)
    moments = [
        m._replace(odometry=(m.odometry[0] + 0.25 * np.clip(m.t - 30, 0, 30), 0.0, 0.0))
        for m in drive(routine, 90)
    ]
    estimator = estimator_for(routine)
    slipping = ["wheels slip" in text for text in warnings_over(estimator, moments[:800])]
    assert all(slipping[34:60]) and not any(slipping[:30] + slipping[65:])
    assert abs(calibration_of(estimator)["speed_scale"].value) < 0.015
    assert follow(estimator, [m._replace(seen=[]) for m in moments[800:]]).rmse < 0.1


@pytest.mark.parametrize(
    ("name", "speed", "grip"),
    [("down an aisle", 1.0, 0.0), ("down an aisle", 1.5, 0.4), ("down a corridor", 1.0, 0.0)],
)
def test_a_sudden_loss_of_grip_at_speed_does_not_carry_the_pose_off(name, speed, grip):
    def plan(t):
        return speed * (grip if 20 <= t < 30 else 1.0), 0.0

    routine = ROUTINES[name]._replace(motion="exact", plan=plan)
    estimator, errors = estimator_for(routine), []
    for moment in drive(routine, 45):
        feed(estimator, moment._replace(odometry=(speed * moment.t, 0.0, 0.0)))
        errors.append(np.hypot(*(estimator.update(moment.t).pose[:2] - moment.truth[:2])))
    assert np.mean(errors[230:300]) < 0.25 and np.mean(errors[350:]) < 0.08
    assert estimator.report().relocalizations == 0


def test_finding_the_pose_again_says_nothing_of_the_delay():
    routine = ROUTINES["down an aisle"]._replace(motion="exact", plan=steady(1.0, 0))
    estimator, moments = estimator_for(routine), list(drive(routine, 60))
    follow(estimator, moments[:300])
    before = calibration_of(estimator)["delay"].sigma
    estimator.relocalize()
    follow(estimator, moments[300:])
    assert calibration_of(estimator)["delay"].sigma > 0.85 * before


def blocked(moments, begin, end):
    for m in moments:
        excess = 0.5 * (begin <= m.t < end)
        yield m._replace(seen=[(k, r + excess * (k == 0), b) for k, r, b in m.seen])


@pytest.mark.parametrize("duration", [30, 100])
def test_a_blocked_radio_leaves_no_trace(duration):
    end = 90 + duration
    estimator, moments = estimator_for(CIRCLING), list(drive(CIRCLING, end + 40))
    never = follow(estimator_for(CIRCLING), moments, since=end + 12)
    found = follow(estimator, blocked(moments, 90, end), since=end + 12)
    assert found.rmse < never.rmse + 0.02 and found.inside >= 0.9


def test_a_lasting_change_is_reported_and_then_learnt():
    routine = ROUTINES["patrolling a square"]
    moments = list(drive(routine, 220, lambda t: {"range_offset": 0.06 * (t >= 100)}))
    estimator = estimator_for(routine)
    doubting = ["no longer fit" in text for text in warnings_over(estimator, moments)]
    assert any(doubting[100:160]) and not any(doubting[:100] + doubting[190:])
    error = calibration_of(estimator)["range_offset"]
    assert abs(error.value - 0.06) < 3 * error.sigma < 0.03


@pytest.mark.parametrize("silence", [0, 3])
def test_a_driver_that_restarts_at_zero_does_not_move_a_blind_robot(silence):
    estimator = estimator_for(ROUTINES["down a corridor"])
    for t in np.arange(0, 40, 0.05):
        if not 30 <= t < 30 + silence:
            estimator.add_odometry(t, min(0.5 * t, 12.0) * (t < 30), 0.0, 0.0)
        estimate = estimator.update(t)
    np.testing.assert_allclose(estimate.pose, (12, 0, 0), atol=1e-6)
    assert estimator.report().dropped == {"jump in the odometry": 1}

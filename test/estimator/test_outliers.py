import numpy as np
import pytest
from drives import UNCALIBRATED, Drive, distances, ignore, rmse


def test_wrong_ids_cost_little_and_fire_no_relocalisation():
    clean, troubled = Drive(), Drive({"wrong_ids": 0.3})
    assert rmse(troubled.run(60)[100:]) < 1.5 * rmse(clean.run(60)[100:])
    report = troubled.estimator.report()
    assert report.dropped["outlier"] > 400
    assert report.relocalizations == 0 and report.moved_landmarks == []


def test_a_gross_error_never_enters_the_arrival_cost():
    clean, troubled = (Drive(settings=UNCALIBRATED | {"horizon": 3}) for _ in range(2))
    expected = clean.run(5)
    found = troubled.run(5, scans=lambda t, seen: troubled.see(t, [*seen, (1, 40.0, 1.0)]))
    np.testing.assert_allclose(found[-1].error, expected[-1].error, atol=1e-5)
    np.testing.assert_allclose(found[-1].covariance, expected[-1].covariance, atol=1e-8)
    assert troubled.estimator.report().dropped == {"outlier": 50}


def test_ids_that_are_not_on_the_map_are_counted():
    drive = Drive()
    assert rmse(drive.run(2, scans=lambda t, seen: drive.see(t, [*seen, (99, 1.0, 0.0)]))) < 0.15
    assert drive.estimator.report().dropped["id not on the map"] == 20


@pytest.mark.parametrize("seed", range(4))
def test_after_a_long_blind_spell_the_first_observations_are_believed(seed):
    drive = Drive({"seed": seed}, {"relocalize": False})
    drive.run(10)
    assert distances(drive.run(90, scans=ignore)).max() > 0.5
    assert distances(drive.run(2))[2:].max() < 0.15


def test_an_observation_that_was_believed_is_doubted_in_hindsight():
    drive = Drive({"seed": 1}, {"relocalize": False})
    drive.run(10)
    drive.run(60, scans=ignore)
    drive.run(0.1, scans=lambda t, seen: drive.see(t, [(seen[0][0], seen[0][1] + 1.0, seen[0][2])]))
    assert all(ray.believed for ray in drive.estimator.horizon().rays)
    before = drive.estimator.report().dropped.get("outlier", 0)
    assert distances(drive.run(2))[5:].max() < 0.15
    assert drive.estimator.report().dropped["outlier"] > before


def test_a_moved_landmark_is_named_and_its_rays_are_marked():
    drive = Drive(landmarks={5: (2.6, 3.9)})
    drive.run(2)
    rays = drive.estimator.horizon().rays
    assert {ray.believed for ray in rays} == {True, False}
    assert all(np.hypot(r.end[0] - 2.1, r.end[1] - 3.2) < 0.5 for r in rays if not r.believed)
    assert rmse(drive.run(30)) < 0.05
    assert drive.estimator.report().moved_landmarks == [5]

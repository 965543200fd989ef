"""Surveys of made-up drives, against their truth. The worlds share no code with the models."""

import math

import numpy as np
import pytest
import survey_worlds as worlds
from datasets import landmarks_of
from survey_runs import (
    furthest_two,
    map_error,
    surveyed,
    surveyor_of,
    unlabelled_map_error,
    wrong_landmarks,
)
from unlabelled_runs import with_false_detections, without_ids

from mhe_ros import Config, MheError, SurveyError, Surveyor

EIGHT = worlds.eight()
TRUE = landmarks_of(EIGHT)


def distances(survey):
    """From the truth, with no fit."""
    return np.array([math.dist(survey.map[name], point) for name, point in TRUE.items()])


def calibration(survey):
    return {error.name.rpartition(".")[2]: error for error in survey.calibration}


@pytest.mark.parametrize("seen", [lambda each: each, worlds.ranges_alone, worlds.bearings_alone])
def test_two_known_landmarks_set_frame_and_scale(seen):
    known = furthest_two(EIGHT)
    survey = surveyed(seen(EIGHT), known)
    assert {name: survey.map[name] for name in known} == known
    assert survey.metre == "the 2 known landmarks set the metre"
    sigmas = np.array([survey.landmarks[name].sigma for name in TRUE])
    assert (distances(survey) <= 4 * sigmas).all()
    assert sigmas.max() < 0.08
    for name, true in (("speed_scale", 1 / 0.98 - 1), ("turn_scale", 1 / 1.03 - 1)):
        error = calibration(survey)[name]
        assert abs(error.value - true) < 3.5 * error.sigma < 0.06


def test_the_frame_is_the_start_pose():
    survey = surveyed(EIGHT)
    np.testing.assert_allclose(survey.track[0].pose, 0, atol=1e-6)
    assert survey.metre == "the ranges of sensor set the metre"
    assert map_error(survey.map, TRUE) < 0.015
    for name, one in survey.landmarks.items():
        assert one.sightings == pytest.approx(np.sum(EIGHT.observations[:, 1] == name), rel=0.02)


def test_initial_pose_moves_the_frame():
    survey = surveyor_of(EIGHT, initial_pose=EIGHT.truth[0, 1:].tolist()).survey()
    track = np.array([(estimate.t, *estimate.pose) for estimate in survey.track])
    true = np.interp(track[:, 0], EIGHT.truth[:, 0], EIGHT.truth[:, 1:3] @ (1, 1j))
    assert np.abs(track[:, 1:3] @ (1, 1j) - true).max() < 0.4  # The sensor's yaw is uncertain.
    assert distances(survey).max() < 0.4


def test_the_sigmas_match_the_errors():
    squared = []
    for dataset in map(worlds.eight, range(1, 6)):
        survey = surveyed(dataset, furthest_two(dataset))
        for name, point in landmarks_of(dataset).items():
            if not (one := survey.landmarks[name]).known:
                miss = np.subtract(one[:2], point)
                squared.append(miss @ np.linalg.solve(one.covariance, miss))
    assert 0.8 < np.mean(squared) < 3.5  # 2 is ideal


def test_a_doubtful_metre_is_in_the_sigmas():
    survey = surveyed(worlds.misread(EIGHT, distance=1.06))
    assert "two known landmarks" in " ".join(survey.warnings)
    error, sigmas = map_error(survey.map, TRUE), [one.sigma for one in survey.landmarks.values()]
    assert 0.25 < error < 2 * np.sqrt(np.mean(np.square(sigmas)))


def test_without_ids_each_landmark_is_found_once_among_false_detections():
    survey = surveyed(with_false_detections(without_ids(EIGHT)))
    assert list(survey.landmarks) == list(range(1, 13))
    assert unlabelled_map_error(survey.map, TRUE) < 0.02


def test_without_ids_a_long_loop_closes():
    dataset = without_ids(worlds.ring())
    survey = surveyed(dataset)
    assert wrong_landmarks(survey, dataset) == []
    assert 0.93 * len(dataset.landmarks) < len(survey.landmarks) <= len(dataset.landmarks)


def test_without_ids_a_bump_does_not_double_the_map():
    survey = surveyed(without_ids(worlds.bumped(EIGHT, 0.5)))
    assert len(survey.landmarks) == 12
    assert unlabelled_map_error(survey.map, TRUE) < 0.02


def test_an_old_map_without_ids_is_extended():
    old = {f"old {name}": TRUE[name] for name in (0, 1, 2, 4, 5, 7, 9)} | {"unseen": (90.0, 0.0)}
    survey = surveyed(without_ids(EIGHT), old)
    assert {name: survey.map[name] for name in old} == old
    assert survey.landmarks["unseen"].sightings == 0
    assert len(survey.landmarks) == 13
    for point in TRUE.values():
        assert min(math.dist(point, found) for found in survey.map.values()) < 0.04


@pytest.mark.parametrize(("finished", "fate"), [(False, "surveyed anew"), (True, "left out")])
def test_a_misplaced_known_landmark_bends_nothing(finished, fate):
    survey = surveyed(EIGHT, TRUE | {5: (TRUE[5][0] + 3, TRUE[5][1])}, finished=finished)
    assert any("landmark 5" in text and fate in text for text in survey.warnings)
    assert (5 in survey.map) != finished
    assert all(math.dist(point, TRUE[name]) < 0.03 for name, point in survey.map.items())


@pytest.mark.parametrize(
    ("scales", "cause"), [((1, -1), "mirror image"), ((100, 100), "100 times as far apart")]
)
def test_known_landmarks_that_cannot_be_right(scales, cause):
    with pytest.raises(SurveyError, match=cause):
        surveyed(EIGHT, {name: np.multiply(point, scales) for name, point in TRUE.items()})


@pytest.mark.parametrize("noise", [(0.03, 0.02, 0.05, 0.02, 0.008), (0.02, 0.01, 0.02, 0.6, 0.03)])
def test_noise_levels_are_found_from_the_defaults(noise):
    dataset = worlds.eight(rounds=2, noise=noise)
    survey = surveyed(dataset, find_noise=True)
    assert len(survey.landmarks) == 12
    ratios = np.divide(list(survey.noise.values()), noise)
    np.testing.assert_allclose(ratios[3:], 1, atol=0.2)
    assert ratios[:3].min() > 0.6 and ratios[:3].max() < 2.5


def test_a_short_drive_does_not_talk_the_noise_down():
    for seed in range(3):
        dataset = worlds.drive(worlds.scattered(12, 8, seed), [2j, 7 + 2j, 7 + 6j], seed=seed)
        found = list(surveyed(dataset, find_noise=True).noise.values())
        assert np.divide(found, worlds.NOISE).min() > 0.45


def test_only_the_named_levels_are_found():
    surveyor = surveyor_of(EIGHT, **{"sensor.range_sigma": 0.2, "sensor.bearing_sigma": 0.04})
    noise = surveyor.survey(find_noise=["sensor.range_sigma"]).noise
    assert noise["sensor.range_sigma"] == pytest.approx(0.05, rel=0.2)
    assert noise["sensor.bearing_sigma"] == 0.04
    with pytest.raises(MheError, match="range_sigma is no noise level"):
        surveyor.survey(find_noise=["range_sigma"])


def test_missing_input_is_named():
    surveyor = Surveyor(Config())
    with pytest.raises(SurveyError, match="no motion input"):
        surveyor.survey()
    for t in range(10):
        surveyor.add_velocity(t, 0.5, 0.0)
    with pytest.raises(SurveyError, match="no usable observations"):
        surveyor.survey()
    surveyor.add_observations(1000.0, [(1, 2.0, 0.0)])
    with pytest.raises(SurveyError, match="motion's clock"):
        surveyor.survey()

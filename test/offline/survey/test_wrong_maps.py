"""Drives that invite a wrong map. What cannot be trusted is left out and named, or refused."""

import pytest
import survey_worlds as worlds
from survey_faults import DRIVES
from survey_runs import surveyed, wrong_landmarks

from mhe_ros import SurveyError


@pytest.mark.parametrize(
    ("drive", "advice"),
    [
        ("Straight line, ranges alone", "figure of eight"),
        ("Bearings of the wrong sign", "grow to the left"),
        ("Bearings of the wrong sign, no ids", "grow to the left"),
        ("Sensor faces backwards, no ids", "Check sensor.pose"),
        ("Sensor faces left, no ids", "Check sensor.pose"),
        ("Turns read double, no ids", "the motion input"),
        ("Speeds read double, no ids", r"drives 0\.5\d times as far"),
    ],
)
def test_refused(drive, advice):
    with pytest.raises(SurveyError, match=advice):
        surveyed(DRIVES[drive](0))


@pytest.mark.parametrize("alone", [worlds.ranges_alone, worlds.bearings_alone])
def test_a_parked_robot_needs_both_range_and_bearing(alone):
    with pytest.raises(SurveyError, match="this drive gives no map"):
        surveyed(alone(worlds.parked(duration=20.0)))


@pytest.mark.parametrize(
    "drive",
    [
        "A landmark is moved 0.2 m",
        "A landmark is moved 0.7 m, no ids",
        "A landmark is moved 0.7 m, bearings alone",
        "Two landmarks share an id",
    ],
)
def test_what_moves_is_named(drive):
    dataset = DRIVES[drive](0)
    survey = surveyed(dataset)
    assert wrong_landmarks(survey, dataset) == []
    assert len(survey.landmarks) == len(dataset.landmarks)
    assert set(survey.left_out.values()) == {"moved"}


def test_ranges_from_one_straight_leg_have_a_mirror_solution():
    dataset = DRIVES["One corner, ranges alone"](0)
    survey = surveyed(dataset)
    assert len(survey.landmarks) >= 3 and wrong_landmarks(survey, dataset) == []
    assert survey.left_out[0] == "has a mirror solution"
    assert {*survey.landmarks, *survey.left_out} == set(dataset.landmarks[:, 0])


def test_misread_ids_make_no_landmarks():
    dataset = worlds.eight()
    names = dataset.observations[:, 1]
    names[(names == 5).nonzero()[0][::15]] = 50
    names[(names == 6).nonzero()[0][:2]] = 60
    survey = surveyed(dataset)
    assert survey.left_out == {50: "a double of another", 60: "seen too little"}
    assert len(survey.landmarks) == 12

"""The quicker public recordings. benchmarks/survey_accuracy.py has them all."""

import datasets
import scan_datasets
from survey_runs import furthest_two, map_error, surveyed, unlabelled_map_error


def test_radios_outdoors(data):
    plaza = datasets.load("plaza", data)
    assert map_error(surveyed(plaza, furthest_two(plaza)).map, datasets.landmarks_of(plaza)) < 0.05


def test_a_camera_among_other_robots(data):
    run = datasets.load("mrclam6_3", data)
    survey, true = surveyed(run, furthest_two(run)), datasets.landmarks_of(run)
    assert set(survey.map) == set(true)
    assert map_error(survey.map, true) < 0.03


def test_beacons_without_ids(data):
    carpark = scan_datasets.load("carpark", data)
    survey = surveyed(carpark, find_noise=True)
    assert len(survey.map) == 15
    assert unlabelled_map_error(survey.map, datasets.landmarks_of(carpark)) < 0.15

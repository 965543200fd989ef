"""The detector, on scans that are cast here by plain geometry, and on real ones."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import scan_datasets

from mhe_ros import MheError
from mhe_ros.messages.scans import ScanDetector
from mhe_ros.parameters.sensor import Scan

RADIUS = 0.05
POSTS = [(1.0, -2.0), (2.5, 0.0), (4.0, 1.0), (3.0, math.pi)]  # range, bearing; two on a seam
BOTH = pytest.mark.parametrize("find", ["reflectors", "poles"])


def scan_of(posts=POSTS, first=-math.pi, span=math.tau, walls=(100, 300), bright=1000, **fields):
    """In a round room of 6 m."""
    count = round(abs(span) / math.tau * 1440)
    angles, random = first + span / count * np.arange(count), np.random.default_rng(0)
    ranges, intensities = np.full(count, 6.0), random.uniform(*walls, count)
    for distance, bearing in sorted(posts, reverse=True):
        along, across = distance * np.cos(angles - bearing), distance * np.sin(angles - bearing)
        hit = (np.abs(across) < RADIUS) & (along > 0)
        ranges[hit] = along[hit] - np.sqrt(RADIUS**2 - across[hit] ** 2)
        intensities[hit] = bright
    layout = {"angle_min": first, "angle_increment": span / count, "time_increment": 0.1 / count}
    beams = {"ranges": ranges.astype("f4"), "intensities": intensities.astype("f4")}
    return SimpleNamespace(**layout | beams | {"range_min": 0.1, "range_max": 30.0} | fields)


def detect(scan, find="reflectors", radius=RADIUS, **settings):
    return ScanDetector(Scan(find=find, radius=radius, **settings))(scan)


def assert_found(found, posts=POSTS, within=0.01):
    points = found.ranges * np.exp(1j * found.bearings)
    assert len(points) == len(posts)
    for distance, bearing in posts:
        assert np.abs(points - distance * np.exp(1j * bearing)).min() < within


@BOTH
@pytest.mark.parametrize("first", [-math.pi, 0.0, math.pi, math.tau])
@pytest.mark.parametrize("span", [math.tau, -math.tau, math.tau * 1441 / 1440])
def test_centres_whichever_way_it_turns_and_wherever_its_seam_is(find, first, span):
    assert_found(detect(scan_of(first=first, span=span), find))


@pytest.mark.parametrize("span, offset", [(math.tau, 0.025), (-math.tau, 0.075)])
def test_a_detection_has_the_time_of_its_beams(span, offset):
    found = detect(scan_of([(2.0, math.pi / 2)], 0.0, span))
    assert found.offsets == pytest.approx([offset], abs=1e-4)


@pytest.mark.parametrize("tick", [math.nan, 35.0])
def test_an_impossible_time_increment_counts_as_none(tick):
    assert not detect(scan_of(time_increment=tick)).offsets.any()


@BOTH
@pytest.mark.parametrize("nothing", [math.inf, -math.inf, math.nan, 0.0, -1.0, 30.0])
def test_beams_without_an_echo(find, nothing):
    scan = scan_of()
    lost = np.arange(1440) % 11 == 5
    scan.ranges[lost], scan.intensities[lost] = nothing, 5000
    assert_found(detect(scan, find), within=0.015)
    scan.ranges[:] = nothing
    assert_found(detect(scan, find), [])


def test_poles_in_the_open_and_of_unknown_size():
    scan = scan_of(intensities=[])
    scan.ranges[scan.ranges == 6] = math.inf
    assert_found(detect(scan, "poles", radius=0.0))
    scan = scan_of(POSTS[:1])
    scan.ranges[scan.ranges == 6] = math.inf
    assert_found(detect(scan, "poles"), POSTS[:1])


def test_wall_between_two_poles_is_no_pole():
    posts = [(2.0, 1.0), (2.3, 1.065)]
    assert_found(detect(scan_of(posts), "poles"), posts)


@BOTH
def test_what_the_edge_of_the_view_cuts_is_left_out(find):
    assert_found(detect(scan_of([(2.0, -1.5), (3.0, 0.2)], -1.5, 3.0), find), [(3.0, 0.2)])


@pytest.mark.parametrize(
    "walls, bright",
    [((0, 0), 1), ((0.8, 2), 7), ((30, 110), 255), ((195, 205), 250), ((8e2, 4e3), 1e4)],
)
def test_the_threshold_is_found_in_any_unit(walls, bright):
    assert_found(detect(scan_of(walls=walls, bright=bright)))
    assert_found(detect(scan_of([], walls=walls)), [])


def test_what_is_merely_shiny_is_left_out_also_after_a_glitch():
    detector = ScanDetector(Scan(radius=RADIUS))
    for bright in (5000, 5000, 1e30, math.inf, math.nan, 5000):
        detector(scan_of(bright=bright))
    assert_found(detector(scan_of(bright=700)), [])
    assert_found(detector(scan_of(bright=3000)))


def test_a_given_threshold_holds():
    assert_found(detect(scan_of(), min_intensity=1000))
    assert_found(detect(scan_of(), min_intensity=1001), [])


def test_flat_tape_is_on_the_wall_and_a_long_strip_is_no_landmark():
    scan = scan_of([])
    scan.intensities[718:723] = scan.intensities[100:160] = 1000
    assert_found(detect(scan, radius=0.0), [(6.0, 0.0)])


def test_a_ghost_behind_a_reflectors_edge_is_left_out():
    scan = scan_of([(2.5, 0.0)])
    edge = np.flatnonzero(scan.ranges < 6)[-1] + 1
    scan.ranges[edge], scan.intensities[edge] = 3.4, 900
    assert_found(detect(scan), [(2.5, 0.0)])


@pytest.mark.parametrize(
    "fields, text",
    [
        ({"intensities": []}, "no intensities.*poles"),
        ({"intensities": [1.0] * 7}, "7 intensities for its 1440"),
        ({"angle_increment": 0.0}, "radians"),
        ({"angle_increment": 0.25}, "radians"),
        ({"angle_min": math.nan}, "radians"),
    ],
)
def test_an_unusable_scan_is_explained(fields, text):
    with pytest.raises(MheError, match=text):
        detect(scan_of(**fields))


def test_intensities_that_never_vary_are_explained_until_they_do():
    detector, dull = ScanDetector(Scan(radius=RADIUS)), scan_of(walls=(47, 47), bright=47)
    with pytest.raises(MheError, match="all its intensities are 47"):
        for _ in range(200):
            assert_found(detector(dull), [])
    assert_found(detector(scan_of(walls=(47, 47))))
    assert_found(detector(dull), [])


@BOTH
def test_arbitrary_beams_give_finite_detections(find):
    random, detector = np.random.default_rng(1), ScanDetector(Scan(find=find))
    values = [0, -1, 0.5, 0.52, 1, 2, 1e38, math.inf, math.nan]
    for count in random.integers(0, 12, 500):
        ranges, intensities = random.choice(values, (2, count)).astype("f4")
        step = random.choice([0.01, -0.01, math.tau / max(count, 1)])
        found = detector(scan_of([], ranges=ranges, intensities=intensities, angle_increment=step))
        assert np.isfinite(found).all()


@pytest.mark.skipif(not scan_datasets.DATA.is_dir(), reason="the public recordings are absent")
def test_it_agrees_with_the_nav350s_own_detector():
    theirs = scan_datasets.jarvis_messages(
        scan_datasets.DATA, "/driver_laser_navigation/beacons_scan"
    )
    detector, pairs = ScanDetector(Scan(radius=0.045)), []
    for (_, scan), cloud in zip(scan_datasets.scans("jarvis"), theirs, strict=True):
        ranges, bearings, _ = detector(scan)
        found = ranges * np.exp(1j * bearings)
        for point in (complex(point.x, point.y) for point in cloud.points):
            pairs.append((found[np.abs(found - point).argmin()], point))
    ours, its = np.transpose(pairs)
    # Its points part from the raw beams while the robot moves, most of all in bearing.
    assert np.median(np.abs(abs(ours) - abs(its))) < 0.02
    assert np.mean(np.abs(np.angle(ours / its)) < 0.1) > 0.99

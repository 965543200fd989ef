"""Bags that give no map say why, and what to do."""

import cmath
import itertools
import math
import re

import pytest
from message_tools import cloud
from robot_bags import Drive, worst_miss

from mhe_ros import Config, MheError


@pytest.mark.parametrize("source", ["odometry", "tf_odometry", "commands"])
def test_a_robot_that_stands(set_up, source):
    drive = Drive(lambda t: (0.0, 0.0), duration=2)
    errors = {} if source == "commands" else {"noise": (0, 0)}
    with pytest.raises(MheError, match="never moves.*Drive a loop"):
        set_up(getattr(drive, source)(**errors), drive.cloud())


@pytest.mark.parametrize(("speed", "words"), [(0.0, "leaves its place"), (0.5, "turns")])
def test_a_dull_drive_gives_a_map_but_no_trust_in_the_wheels(set_up, speed, words):
    drive = Drive(lambda t: (speed, 0.0), duration=5)
    robot = set_up(drive.odometry(noise=(1e-4, 1e-4)), drive.cloud())
    assert f"the robot hardly {words}" in robot.warnings and worst_miss(robot.map) < 0.05
    assert robot.values["motion.turn_noise"] == Config().motion.turn_noise


@pytest.mark.parametrize(
    ("read", "advice"),
    [
        (lambda z: (abs(z), math.degrees(cmath.phase(z))), "bearings seem to be in degrees"),
        (lambda z: (1000 * abs(z), cmath.phase(z)), "ranges seem to be in millimetres"),
    ],
)
def test_a_wrong_unit(set_up, read, advice):
    drive = Drive(duration=8)
    with pytest.raises(MheError, match=advice):
        set_up(drive.odometry(), drive.cloud(read=read))


@pytest.mark.parametrize(
    ("streams", "given", "advice"),
    [
        (["cloud"], {}, "shows no motion.*It has: /observations"),
        (["odometry", "gyro"], {}, "(?s)no landmarks.*/imu.*-p sensor.topic:=NAME"),
        (["odometry", "cloud"], {"sensor.topic": "obs"}, "(?s)no landmarks on obs.*/observations"),
        (["odometry", "cloud"], {"motion.topic": "odo"}, "no topic /odo. It has:.*/odom"),
    ],
)
def test_something_is_missing(set_up, streams, given, advice):
    drive = Drive(duration=2)
    with pytest.raises(MheError, match=advice):
        set_up(*(getattr(drive, name)() for name in streams), given=given)


def test_a_map_that_explains_little_is_doubted(set_up):
    drive, fleeting = Drive(duration=8), itertools.count(100)

    def with_four_ghosts():
        for t, seen in drive.views():
            seen |= {next(fleeting): complex(*drive.random.normal(0, 3, 2)) for _ in range(4)}
            yield t, "/tags", cloud(t, [(name, *cmath.polar(z)) for name, z in seen.items()])

    robot = set_up(drive.odometry(), with_four_ghosts())
    assert re.search("the map explains only (5.|60) %", robot.warnings)
    assert worst_miss(robot.map) < 0.1


def test_too_few_landmarks_to_find_the_pose_by(set_up):
    drive = Drive()
    robot = set_up(drive.odometry(), drive.cloud(landmarks={1: 2j}))
    assert "it takes 2 landmarks to find the pose, and the map has 1" in robot.warnings

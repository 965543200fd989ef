import pytest

from mhe_ros import Config, Estimator, MheError, Sensor
from mhe_ros.estimator import config_from_parameters
from mhe_ros.parameters.ros_names import parameters_of


def test_integers_serve_as_floats():
    config = config_from_parameters({"rate": 10, "initial_pose": [0, 0, 0], "horizon": 5.0})
    assert repr((config.rate, config.initial_pose, config.horizon)) == "(10.0, (0.0, 0.0, 0.0), 5)"


def test_a_config_survives_the_way_through_flat_parameters():
    config = Config(rate=5, sensors=(Sensor(name="uwb", pose=(1, 2, 3)), Sensor(camera=True)))
    assert config_from_parameters({p.name: p.value for p in parameters_of(config)}) == config


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("horizn", 5, "no parameter horizn; did you mean horizon?"),
        ("motion.x", 5, "allowed: motion.source, motion.topic"),
        ("uwb.topic", "a", "no parameter uwb.topic"),
        ("horizon", 10**6, "horizon is 1000000; allowed: a whole number from 1 to 1000"),
        ("horizon", 2.5, "whole number"),
        ("sub_windows", 26, "allowed: 0 to horizon (25)"),
        ("solver", "newton", "allowed: dsqp, gn_aladin, sa_aladin, ipopt"),
        ("rate", float("nan"), "rate is nan"),
        ("rate", True, "rate is True"),
        ("calibrate", "maybe", "true or false"),
        ("initial_pose", [0, 0], "three numbers"),
        ("sensor.range_sigma", 0, "sensor.range_sigma is 0"),
        ("sensors", ["a", "a"], "different names"),
        ("sensors", ["motion"], "none that of a parameter"),
    ],
)
def test_a_bad_parameter_gives_one_line_with_what_is_allowed(name, value, message):
    with pytest.raises(MheError) as raised:
        config_from_parameters({name: value})
    assert message in str(raised.value) and "\n" not in str(raised.value)


@pytest.mark.parametrize(
    ("landmarks", "message"),
    [
        ({}, "0 landmarks"),
        ({1: (0, float("nan"))}, "landmark 1 is at"),
        ({1: (0, 0), "1": (1, 1)}, "on the map twice"),
        (dict.fromkeys(range(100_001), (0, 0)), "allowed: 1 to 100000"),
    ],
)
def test_a_bad_map_is_named(landmarks, message):
    with pytest.raises(MheError, match=message):
        Estimator(landmarks)

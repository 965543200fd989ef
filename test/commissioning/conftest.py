from types import SimpleNamespace

import pytest
from robot_bags import write_bag

from mhe_ros.commissioning import commission, write_robot_file
from mhe_ros.files.parameter_files import read_parameters


@pytest.fixture
def set_up(tmp_path):
    """Records the streams, and sets the robot up. Its values are read back from its file."""

    def set_up(*streams, given=None, **survey):
        setup = commission(write_bag(tmp_path / "bag", *streams), given or {}, **survey)
        write_robot_file(tmp_path / "robot.yaml", setup, "map.csv", "bag")
        return SimpleNamespace(
            values=read_parameters(tmp_path / "robot.yaml"),
            map=setup.survey.map,
            passed_over="\n".join(setup.passed_over),
            warnings="\n".join([*setup.survey.warnings, *setup.warnings]),
        )

    return set_up

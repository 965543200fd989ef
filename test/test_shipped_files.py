"""The files in config/ and docs/ agree with the code."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from parameter_page import page

from mhe_ros.cli.main import main
from mhe_ros.estimator import config_from_parameters
from mhe_ros.logs import read_landmarks, read_parameters
from mhe_ros.sim import Simulator, SimulatorConfig

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("scenario", ["landmarks", "paper", "warehouse"])
def test_a_scenarios_file_describes_its_simulator(scenario):
    simulator = Simulator(SimulatorConfig(scenario=scenario))
    config = config_from_parameters(read_parameters(ROOT / f"config/{scenario}.yaml"))
    expected = config_from_parameters(simulator.estimator_parameters())
    assert config == replace(expected, initial_pose=None, landmarks_file=config.landmarks_file)
    assert read_landmarks(config.landmarks_file) == simulator.landmarks


def test_the_file_to_start_from_loads():
    config = config_from_parameters(read_parameters(ROOT / "config/robot.yaml"))
    assert read_landmarks(config.landmarks_file)


def test_the_parameter_page_is_current():
    found = (ROOT / "docs/parameters.md").read_text("utf-8")
    assert found == page(), "run: python docs/parameter_page.py"


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
@pytest.mark.slow
def test_links_lead_somewhere_and_python_examples_run(path, tmp_path, monkeypatch):
    text = path.read_text("utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        other = path.parent / (target or path.name)
        assert other.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", other.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    if '"drive"' in code:
        monkeypatch.chdir(tmp_path)
        assert main(["simulate", "drive"]) == 0
    exec(code, {})

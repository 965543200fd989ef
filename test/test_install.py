"""Installs the package in each documented way, and runs it outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHARED = {
    str(path.relative_to(ROOT))
    for pattern in ("launch/*.py", "config/**/*.*", "package.xml")
    for path in ROOT.glob(pattern)
}
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("install")]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files(folder, pattern="**/*.*"):
    return {str(path.relative_to(folder)) for path in folder.glob(pattern)}


def modules_of(prefix):
    return next(prefix.glob("**/*-packages/mhe_ros")).parent


def assert_complete(prefix):
    assert files(prefix / "share/mhe_ros") >= SHARED
    assert files(modules_of(prefix) / "mhe_ros", "**/*.py") == files(ROOT / "mhe_ros", "**/*.py")
    assert (prefix / "share/ament_index/resource_index/packages/mhe_ros").exists()


def assert_runs(prefix, scripts, folder):
    options = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(modules_of(prefix))}}
    where = run(sys.executable, "-c", "import mhe_ros; print(mhe_ros.__file__)", **options)
    assert where.startswith(str(prefix))
    assert {path.name for path in scripts.iterdir()} == {"mhe-ros", "mhe_node", "simulator_node"}
    run(scripts / "mhe-ros", "simulate", "drive", "--duration", "5", **options)
    settings = prefix / "share/mhe_ros/config/landmarks.yaml"
    assert "RMSE 0.0" in run(
        scripts / "mhe-ros", "replay", "drive/bag", "--params", settings, **options
    )
    assert "dead reckoning" in run(scripts / "mhe-ros", "demo", "--duration", "2", **options)


@pytest.fixture
def source(tmp_path):
    """A copy, so that no build touches the checkout."""
    unwanted = shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "build", "dist", "out")
    return shutil.copytree(ROOT, tmp_path / "src/mhe_ros", ignore=unwanted)


def test_the_wheel_the_sdist_and_git_install_all_that_is_needed(source, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        run(*git, *step)
    run(sys.executable, "-m", "build", source, "--outdir", tmp_path / "dist")
    for index, target in enumerate([f"git+file://{source}", *(tmp_path / "dist").iterdir()]):
        prefix = tmp_path / str(index)
        options = ["--no-deps", "--ignore-installed", "--prefix", prefix]
        run(sys.executable, "-m", "pip", "install", *options, target)
        assert_complete(prefix)
    assert index == 2
    assert_runs(prefix, prefix / "bin", tmp_path)


def test_colcon_can_link_instead_of_copying(source, tmp_path):
    options = ["--symlink-install", "--base-paths", source]
    run(sys.executable, "-m", "colcon", "build", *options, cwd=tmp_path)
    prefix = tmp_path / "install/mhe_ros"
    assert files(prefix / "share/mhe_ros") >= SHARED
    assert (prefix / "share/mhe_ros/config/robot.yaml").resolve().is_relative_to(source)
    script = ". install/setup.bash && install/mhe_ros/lib/mhe_ros/mhe-ros --help"
    assert "replay" in run("bash", "-c", script, cwd=tmp_path)


def test_a_colcon_workspace_does_the_same(source, tmp_path):
    run(sys.executable, "-m", "colcon", "build", "--base-paths", source, cwd=tmp_path)
    prefix = tmp_path / "install/mhe_ros"
    assert_complete(prefix)
    assert_runs(prefix, prefix / "lib/mhe_ros", tmp_path)

import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "mhe_ros"
HERE = Path(__file__).resolve().parent  # `colcon build --symlink-install` runs a link to this file.
VERSION = re.findall(r'__version__ = "(.+)"', (HERE / NAME / "__init__.py").read_text("utf-8"))[0]
SHARE = f"share/{NAME}"
WHEELS_EXIST = "; sys_platform == 'linux' and platform_machine == 'x86_64'"
ROS = "rclpy[fastrtps] sensor-msgs nav-msgs visualization-msgs diagnostic-msgs std-srvs"
# The wheels lack tf2_msgs and the landmark messages, so the tests generate them.
GENERATORS = (
    "rosidl-default-generators rosidl-core-generators ament-cmake ament-package "
    "ament-cmake-include-directories ament-cmake-libraries "
    "ament-cmake-pytest ament-cmake-gtest ament-cmake-gmock"
)
BUILDERS = [name + WHEELS_EXIST for name in ("catkin-pkg", "cmake<4", "setuptools")]
JAZZY = f"{ROS} {GENERATORS} ament-cmake-ros python-cmake-module fastrtps-cmake-module"


def wheels(prefix: str, names: str) -> list[str]:
    return [f"{prefix}-{name}{WHEELS_EXIST}" for name in names.split()]


setup(
    name=NAME,
    version=VERSION,
    description="Landmark localisation for differential-drive robots by moving horizon estimation",
    long_description=(HERE / "README.md").read_text("utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (SHARE, ["package.xml"]),
        (f"{SHARE}/launch", glob("launch/*.py")),
        (f"{SHARE}/config", glob("config/*.*")),
        (f"{SHARE}/config/maps", glob("config/maps/*")),
        (f"{SHARE}/config/sensors", glob("config/sensors/*")),
    ],
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "casadi>=3.6",
        "numba>=0.57",
        "llvmlite>=0.40",
        "pyyaml",
    ],
    extras_require={
        "tools": ["matplotlib>=3.5", "tqdm", "rosbags>=0.11"],
        "ros": wheels("ros", ROS),
        "mpi": ["mpi4py", "mpich"],
        "dev": ["pytest", "pytest-xdist", "ruff", "mypy", "types-PyYAML", "build"]
        + [f"colcon-{name}" for name in ("ros", "bash", "python-setup-py", "recursive-crawl")],
        "dev-ros": wheels("ros", f"{GENERATORS} ament-cmake-ros-core") + BUILDERS,
        "dev-jazzy": wheels("ros-jazzy", JAZZY) + BUILDERS,
        "bench": ["do-mpc", "gtsam", "psutil"],
    },
    entry_points={
        "console_scripts": [
            "mhe-ros = mhe_ros.cli:main",
            "mhe_node = mhe_ros.ros.main:mhe_node",
            "simulator_node = mhe_ros.ros.main:simulator_node",
        ]
    },
    zip_safe=False,
)

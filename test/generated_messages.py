"""Builds message packages that are not installed, with ROS's own generators."""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from message_tools import DEFINITIONS

KEPT = Path(__file__).parents[1] / "build/messages"
MANIFEST = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>For tests</description><maintainer email="tests@example.org">tests</maintainer>
<license>Apache-2.0</license><member_of_group>rosidl_interface_packages</member_of_group>
<export><build_type>ament_cmake</build_type></export></package>
"""
CMAKE = """cmake_minimum_required(VERSION 3.20)
project({name})
foreach(package ament_cmake rosidl_default_generators std_msgs geometry_msgs)
  find_package(${{package}} REQUIRED)
endforeach()
# In the wheels, these targets name the Python folders of the machine that built them.
foreach(package builtin_interfaces std_msgs geometry_msgs)
  set_target_properties(${{package}}::${{package}}__rosidl_generator_py PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "" INTERFACE_LINK_LIBRARIES "")
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES std_msgs geometry_msgs)
ament_package()
"""


def generate(package, patch):
    """Makes it importable here, and in the processes started from here."""
    if find_spec(package):
        return
    recipe = [sys.prefix, sys.version, CMAKE, definitions_of(package)]
    folder = KEPT / hashlib.sha256(repr(recipe).encode()).hexdigest()[:12]
    if not (folder / "done").exists():
        shutil.rmtree(folder, ignore_errors=True)
        build(package, folder / package, folder / "install")
        (folder / "done").touch()
    for modules in (folder / "install").glob("**/*-packages"):
        patch.syspath_prepend(modules)
        patch.setenv("PYTHONPATH", str(modules), prepend=os.pathsep)
    patch.setenv("LD_LIBRARY_PATH", str(folder / "install/lib"), prepend=os.pathsep)
    # This process read its library path when it started, but it finds what is already loaded.
    libraries = list((folder / "install/lib").glob("*.so"))
    for library in libraries * 4:
        with suppress(OSError):  # until what it needs is there
            ctypes.CDLL(str(library))


def definitions_of(package):
    return {kind: lines for kind, lines in DEFINITIONS.items() if kind.startswith(f"{package}/")}


def build(name, source, prefix):
    (source / "msg").mkdir(parents=True)
    files = []
    for kind, lines in definitions_of(name).items():
        files.append(f"{kind.partition('/')[2]}.msg")
        (source / files[-1]).write_text("\n".join(lines))
    (source / "package.xml").write_text(MANIFEST.format(name=name))
    (source / "CMakeLists.txt").write_text(CMAKE.format(name=name, files=" ".join(files)))
    environment = dict(os.environ)
    for variable in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
        environment[variable] = os.pathsep.join(filter(None, [os.getenv(variable), sys.prefix]))
    environment["PATH"] = sysconfig.get_path("scripts") + os.pathsep + environment["PATH"]
    settings = [f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DPython3_EXECUTABLE={sys.executable}"]
    for command in (
        ["-S", source, "-B", source / "build", "-DBUILD_TESTING=OFF", *settings],
        ["--build", source / "build", "--target", "install"],
    ):
        done = subprocess.run(["cmake", *command], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]

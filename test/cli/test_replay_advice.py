"""What replay says of a recording that cannot be right."""

import math

import pytest

from mhe_ros.cli import main

MAP = {1: (2.0, 0.0), 2: (0.0, 3.0), 3: (-1.0, -1.0)}


@pytest.mark.parametrize("start", [[], ["-p", "initial_pose:=[0, 0, 0]"]])
def test_ranges_in_millimetres_are_named(tmp_path, capsys, start):
    seen = [f"{name},{1e3 * math.hypot(x, y)},{math.atan2(y, x)}" for name, (x, y) in MAP.items()]
    for name, lines in {
        "landmarks": ["id,x,y", *(f"{name},{x},{y}" for name, (x, y) in MAP.items())],
        "odometry": ["t,v,omega", "0,0,0"],
        "observations": ["t,id,range,bearing", *(f"{t},{row}" for t in range(5) for row in seen)],
    }.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    assert main(["replay", str(tmp_path), *start]) == (not start)
    assert "not millimetres" in "".join(capsys.readouterr())

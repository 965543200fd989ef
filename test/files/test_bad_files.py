import contextlib

import numpy as np
import pytest

from mhe_ros import Config, MheError
from mhe_ros.estimator import config_from_parameters
from mhe_ros.files.text import writing
from mhe_ros.logs import read_landmarks, read_parameters
from mhe_ros.recordings.csv_recording import CsvRecording

GOOD = {
    "odometry.csv": "t,v,omega\n0,0.5,0.1\n1,0.5,0.1\n2,0,0\n",
    "observations.csv": "t,id,range,bearing,arrival,sensor\n0.5,1,2.5,0.1,0.6,sensor\n1,2,,1,,\n",
    "truth.csv": "t,x,y,yaw\n0,0,0,0\n1,0.5,0,\n",
    "map.csv": 'id;x;y\n1;0,5;2\n"a";3;4\n',
    "map.yaml": "landmarks:\n  id: [1, 2]\n  x: [0.5, 3]\n  y: [2, 4]\n",
    "other.yaml": "- {id: 1, x: 0.5, y: 2}\n- [2, 3, 4]\n",
    "params.yaml": "/**:\n ros__parameters:\n  rate: 5\n  sensors: [a]\n  a: {pose: [0, 1, 0]}\n",
}
BOMB = "a: &a [x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 8)}]\n"
    for a, b in zip("abcdefghi", "bcdefghij", strict=True)
)


def read(folder, name, content):
    for other in GOOD.keys() - {file.name for file in folder.iterdir()}:
        (folder / other).write_text(GOOD[other])
    (folder / name).unlink()  # To overwrite it would wait for the disk.
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    if name == "params.yaml":
        return config_from_parameters(read_parameters(folder / name))
    if name in ("map.csv", "map.yaml", "other.yaml"):
        return read_landmarks(folder / name)
    return CsvRecording(folder, Config())


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("map.csv", "id,x,y\n1,0,0\n\n1.0,2,2\n", "line 4: duplicate id 1, which line 2 puts else"),
        ("map.csv", "id,x,y\n1,0,zero\n", "line 2: y is 'zero', not a number"),
        ("map.csv", "id,x,y\n1,0,nan\n", "line 2: landmark 1 is at (0.0, nan)"),
        ("map.csv", "id,x,y\n1,0,5,2,5\n", "line 2: 5 values under a header of 3"),
        ("map.csv", "id;x;y\n1;1.234,5;0\n", "without thousands separators"),
        ("map.csv", 'id,x,y\n1,"1,234.5",0\n', "without thousands separators"),
        ("params.yaml", "sensor:\n\ttopic: a\n      camera: true\n", "spaces, not tabs"),
        ("map.csv", "id;x;y\n1;1,234;0\n2;1.5;0\n", "line 2: x is 1,234, but other rows"),
        ("map.csv", "id,east,north\n1,0,0\n", "line 1: expected a header with x, y"),
        ("map.csv", "tag_id,x,y\n7,0,0\n", "if the column tag_id holds the ids, call it id"),
        ("map.csv", "id,x,y\n,deg,deg\n1,8,49\n", "line 2: x is in deg; allowed: m,"),
        ("map.yaml", "- {name: a, x: 0, y: 0}\n", "expected id, x, y; found name, x, y"),
        ("observations.csv", "t,marker,range\n0,1,2\n", "if the column marker holds the ids"),
        ("map.csv", "id,x,x,y\n1,0,0,0\n", "the column x appears twice"),
        ("map.csv", 'id,x,y\n1,0,"0\n2,1,1\n', "line 2: a quote is never closed"),
        ("map.csv", "id,x,y\n", "no landmarks"),
        ("map.csv", b"PK\x03\x04\x14\x00\x06\x00" + bytes(range(1, 99)), "not text"),
        ("map.yaml", "id: [1, 2]\nx: [0]\ny: [0]\n", "line 1: the lists are of unequal length"),
        ("map.yaml", "1: [0, 0]\n1: [2, 2]\n", "line 2: 1 appears twice"),
        ("map.yaml", "1: [0, 0\n", "not valid YAML"),
        ("map.yaml", "", "the file is empty"),
        ("map.yaml", BOMB, "more than 2000000 values"),
        ("map.yaml", "&a [*a]", "refers to itself"),
        ("params.yaml", "rate: !!python/object/apply:os.getpid []", "line 1: not valid YAML"),
        ("params.yaml", "a: {b: 1}\na.b: 2\n", "a.b is given twice"),
        (
            "params.yaml",
            "amcl: {ros__parameters: {}}",
            "nothing for mhe_node or /**; it is for amcl",
        ),
        ("params.yaml", "/**:\n  ros__parameters:\n  rate: 5\n", "rate is not indented under"),
        (
            "odometry.csv",
            "t,v,omega\n1700000000000000000,0,0\n",
            "line 2: t = 1.7e+18 looks like n",
        ),
        ("odometry.csv", "t,v,omega\n0,0,0\n1,0,0\n1e6,0,0\n", "line 4: a gap of 999999 s"),
        ("odometry.csv", "t,v,omega\n0,,0\n", "line 2: v is empty"),
        ("odometry.csv", "t,v,omega\n", "no rows"),
        ("odometry.csv", "t,v,omega\n0,0,0\n#DIV/0!,0,0\n", "line 3: t is '#DIV/0!'"),
        (
            "observations.csv",
            "t,id,bearing\n0,1,2\n1,1,45\n",
            "line 3: bearing = 45 looks like deg",
        ),
        ("observations.csv", "t,id,range,bearing (gon)\n0,1,2,3\n", "bearing (gon) is in doubt"),
        ("observations.csv", "t,id,range,sensor\n0,1,2,uwb\n", "line 2: sensor is 'uwb'"),
        ("observations.csv", "t,id,range,arrival\n2,1,2,0.1\n", "line 2: arrival is before t"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_message_names_file_place_and_cause(tmp_path, name, content, message):
    with pytest.raises(MheError) as raised:
        read(tmp_path, name, content)
    assert str(raised.value).startswith(str(tmp_path / name)) and message in str(raised.value)


def test_limits_give_a_clear_refusal(tmp_path):
    with pytest.raises(MheError, match="line 100002: more landmarks than the limit"):
        read(tmp_path, "map.csv", "id,x,y\n" + "".join(f"{k},0,0\n" for k in range(100_001)))
    with (tmp_path / "map.csv").open("wb") as sparse:
        sparse.truncate(501 * 10**6)
    with pytest.raises(MheError, match="larger than the limit of 500 MB"):
        read_landmarks(tmp_path / "map.csv")


@pytest.mark.parametrize("name", GOOD)
def test_no_damage_raises_anything_but_our_error(tmp_path, name):
    random, refused = np.random.default_rng(0), 0
    pieces = [*b'\0\xff\n\t",;:[]{}&*!#-.9e', b"nan", b"1e999", b"<<: ", b"2001-13-01"]
    pieces += [b"9" * 5000, b"!!binary ", b"!!set ", b"? ", b"~", "²".encode(), b"\n---\n"]
    read(tmp_path, name, GOOD[name])
    for _ in range(250):
        content = bytearray(GOOD[name].encode())
        for at in random.integers(len(content), size=random.integers(1, 4)):
            piece = pieces[random.integers(len(pieces))]
            content[at : at + random.integers(4)] = [piece] if isinstance(piece, int) else piece
        try:
            read(tmp_path, name, bytes(content))
        except MheError as error:
            refused += 1
            assert "\n" not in str(error)
    assert 50 < refused < 250


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "track.csv"
    path.write_text("old")
    with contextlib.suppress(KeyboardInterrupt), writing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"

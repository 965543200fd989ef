"""The same content, however it was saved, gives the same result."""

import numpy as np
import pytest

from mhe_ros import Config
from mhe_ros.files.parameter_files import parameters_for
from mhe_ros.logs import read_landmarks, read_map, read_parameters
from mhe_ros.recordings.csv_recording import CsvRecording

MAP = "id,x,y\n1,0.5,-2.25\n2,3.0,4.125\ntür,1.5,0.0\n"
LANDMARKS = {1: (0.5, -2.25), 2: (3.0, 4.125), "tür": (1.5, 0.0)}
RECORDING = {
    "odometry.csv": "t,v,omega\n1700000000.0,0.5,0.1\n1700000000.5,0.25,-0.1\n1700000001.0,0,0\n",
    "observations.csv": "t,id,range,bearing\n1700000000.25,1,2.5,\n1700000000.75,tür,,-0.5\n",
    "truth.csv": "t,x,y,yaw\n1700000000.0,0.0,0.5,0.0\n1700000001.0,0.4,0.5,0.01\n",
}


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def reversed_rows(text):
    header, *rows = text.splitlines(keepends=True)
    return "".join([header, *reversed(rows)])


ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
ANY_TEXT = {
    **{name: lambda text, name=name: text.encode(name) for name in ENCODINGS},
    "a line from another editor": lambda text: text.encode() + "# 20 °C\n".encode("cp1252"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "comments and blank rows": by_line(lambda line: f"# t, id, x and y\n\n{line}"),
    "no last newline": str.rstrip,
}
TABLES = ANY_TEXT | {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces after commas": lambda text: text.replace(",", ", "),
    "quotes": by_line(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "letter case": lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
    "column order": by_line(lambda line: ",".join(reversed(line.split(",")))),
    "extra columns": by_line(lambda line: f"note,{line},,"),
    "a title": lambda text: f"Hall 3, surveyed in May\n,,\n{text},,\n",
    "a rule": lambda text: text.replace("\n", "\n-,---,-\n", 1),
    "unsorted rows": reversed_rows,
}


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


class Listener:
    def __init__(self):
        self.calls = []
        self.add_velocity = self.add_observations = lambda *given, **_: self.calls.append(given)


def contents(folder):
    recording, listener = CsvRecording(folder, Config()), Listener()
    for _, deliver in recording.deliveries(listener):
        deliver()
    return listener.calls, recording.truth.tolist()


@pytest.mark.parametrize("form", TABLES)
def test_maps(tmp_path, form):
    assert read_landmarks(save(tmp_path / "map.csv", TABLES[form](MAP))) == LANDMARKS


@pytest.mark.parametrize("form", TABLES)
def test_recordings(tmp_path, form):
    for name, text in RECORDING.items():
        save(tmp_path / name, TABLES[form](text))
    t = 1.7e9
    calls = [
        (t, 0.5, 0.1),
        (t + 0.25, [(1, 2.5, np.nan)], "sensor"),
        (t + 0.5, 0.25, -0.1),
        (t + 0.75, [("tür", np.nan, -0.5)], "sensor"),
        (t + 1, 0, 0),
    ]
    np.testing.assert_equal(contents(tmp_path), (calls, [[t, 0, 0.5, 0], [t + 1, 0.4, 0.5, 0.01]]))


@pytest.mark.parametrize("form", ANY_TEXT)
@pytest.mark.parametrize(
    "text",
    [
        "landmarks:\n id: [1, 2, tür]\n x: [0.5, 3, 1.5]\n y: [-2.25, 4.125, 0]\n z: [1, 1, 1]\n",
        "- {id: 1, x: 0.5, y: -2.25}\n- {ID: 2, Y: 4.125, X: 3}\n- [tür, 1.5, 0]\n",
        "landmarks:\n  1: [0.5, -2.25]\n  '2': {x: 3, y: 4.125}\n  tür: [1.5, 0, 2]\n",
    ],
    ids=["lists", "entries", "by id"],
)
def test_yaml_maps(tmp_path, text, form):
    assert read_landmarks(save(tmp_path / "map.yaml", ANY_TEXT[form](text))) == LANDMARKS


@pytest.mark.parametrize("form", ANY_TEXT)
@pytest.mark.parametrize(
    "text",
    [
        "/**:\n  ros__parameters:\n    rate: 2.5\n    motion:\n      turn_noise: 1e-3\n",
        "a:\n\tmhe_node:\n\t\tros__parameters:\n\t\t\trate: 2,5\n\t\t\tmotion.turn_noise: 0.001\n",
        "amcl: {ros__parameters: {rate: 9}}\n/mhe_node: {ros__parameters: {rate: 1}}\n"
        "/**: {ros__parameters: {rate: 2.5, motion.turn_noise: 0.001}}\n",
        "rate: 2.5  # für\nmotion: {turn_noise: 0.001}\n",
    ],
    ids=["usual", "tabs", "several nodes", "bare"],
)
def test_parameter_files(tmp_path, text, form):
    found = read_parameters(save(tmp_path / "robot.yaml", ANY_TEXT[form](text)))
    assert found == {"rate": 2.5, "motion.turn_noise": 0.001}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("map.csv", "id,x,y,z\n1,0.5,2,3\n2,4,5,\n"),
        ("map.csv", "x,y,z,note\n0.5,2,3,by the door\n4,5,,\n"),
        ("map.csv", "id,x,y,z\n,m,[cm],mm\n1,0.5,200,3000\n2,4,500,\n"),
        ("map.csv", "id,x (mm),y [m],z\n1,500,2,3\n2,4000,5,\nTotal,4500,7,3\n\nMean:,2250,,\n"),
        ("map.yaml", "1: [0.5, 2, 3]\n2: {x: 4, y: 5}\n"),
        ("map.yaml", "- {x: 0.5, y: 2, z: 3}\n- [4, 5]\n"),
        ("map.yaml", "x: [0.5, 4]\ny: [2, 5]\nz: [3, .nan]\n"),
    ],
)
def test_maps_with_heights_units_and_totals_or_without_ids(tmp_path, name, text, caplog):
    assert read_map(save(tmp_path / name, text)) == {1: (0.5, 2, 3), 2: (4, 5)}
    assert ("line 4: left out" in caplog.text) == ("Total" in text)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [("- [0.5, 2, 3]", "as [id, x, y]"), ("дверь: [0, 0]".encode("cp1251"), "not UTF-8")],
)
def test_a_doubtful_reading_is_not_silent(tmp_path, content, doubt, caplog):
    assert len(read_map(save(tmp_path / "map.yaml", content))) == 1 and doubt in caplog.text


@pytest.mark.parametrize(
    ("xs", "doubtful"),
    [("1,234 850", True), ("1.234 -850", True), ("1,234 850,5", False), ("1.234 8", False)],
)
def test_a_mark_that_may_be_for_thousands_is_not_silent(tmp_path, xs, doubtful, caplog):
    text = "x (mm);y\n" + "".join(f"{x};0\n" for x in xs.split())
    assert read_map(save(tmp_path / "map.csv", text))[1] == pytest.approx((0.001234, 0))
    assert ("line 2: taking 1" in caplog.text) == doubtful


def test_a_map_whose_z_is_no_number_still_opens(tmp_path, caplog):
    assert read_map(save(tmp_path / "map.csv", "id,x,y,z\nsum,1,2,high\n2,3,4,1\n")) == {
        "sum": (1, 2),
        2: (3, 4),
    }
    assert "line 2: z is 'high', not a number; going on without z" in caplog.text


@pytest.mark.parametrize(
    "text", ["t,range,bearing\nms,cm,deg\n500,250,90\n", "t,id,range,bearing (°)\n0.5,,2.5,90\n"]
)
def test_observations_without_ids_and_in_other_units(tmp_path, text):
    save(tmp_path / "odometry.csv", "t,v,omega\ns,m/s,rad/s\n0,1,0\n")
    save(tmp_path / "observations.csv", text)
    assert contents(tmp_path)[0] == [(0, 1, 0), (0.5, [(None, 2.5, np.pi / 2)], "sensor")]


@pytest.mark.parametrize(
    ("patterns", "winner"),
    [
        (["/**", "mhe_node"], 1),
        (["mhe_node", "/**"], 1),
        (["/a/mhe_node", "/**/mhe_node"], 1),
        (["/**", "/a/mhe_node", "/b/**", "amcl"], 1),
        (["/a/mhe_node", "/*/mhe_node", "/a/*"], 2),
    ],
)
def test_the_later_section_wins_for_the_node_as_for_replay(tmp_path, patterns, winner):
    text = "".join(f"{p}: {{ros__parameters: {{rate: {k}}}}}\n" for k, p in enumerate(patterns))
    file = save(tmp_path / "robot.yaml", text)
    assert read_parameters(file) == parameters_for(file, "mhe_node", "/a") == {"rate": winner}

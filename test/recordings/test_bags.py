"""Bags as recorders leave them."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from message_tools import (
    STORE,
    Listener,
    about_z,
    cdr,
    cloud,
    header,
    new,
    odometry,
    pose,
    transforms,
)
from rosbags import rosbag2
from rosbags.convert import convert

from mhe_ros import MheError
from mhe_ros.estimator import config_from_parameters
from mhe_ros.recordings.bags import Bag
from mhe_ros.recordings.replay import open_recording

STEPS, ODOMETRY = 3000, "nav_msgs/msg/Odometry"  # enough for several chunks
STORAGES = {"mcap": rosbag2.StoragePlugin.MCAP, "db3": rosbag2.StoragePlugin.SQLITE3}


def drive(steps=10, odom="/odom", seen="/observations", tf="/tf_static"):
    yield 100.0, tf, transforms(("base_link", "cam", (0.5, 0, 0), about_z(0)))
    for step in range(steps):
        t = 100 + step / 8
        yield t, odom, odometry(t, step, 0, 0)
        if step % 10 == 0:
            yield t, seen, cloud(t, [(7, 2, 0)], frame="cam")


def write(path, messages, storage="mcap", compression=None, unrelated=()):
    writer, known = rosbag2.Writer(path, version=9, storage_plugin=STORAGES[storage]), {}
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        for topic, kind, text in unrelated:
            other = writer.add_connection(topic, kind, msgdef=text, rihs01="RIHS01_" + 64 * "0")
            writer.write(other, 100 * 10**9, b"\0\1\0\0?")
        for t, topic, message in messages:
            if topic not in known:
                known[topic] = writer.add_connection(topic, message.__msgtype__, typestore=STORE)
            writer.write(known[topic], round(t * 1e9), cdr(message))
    return next(file for file in path.iterdir() if file.suffix != ".yaml")


def play(path, truth=None, **parameters):
    heard = Listener(
        config_from_parameters({k.replace("__", "."): v for k, v in parameters.items()})
    )
    recording = open_recording(path, heard.config, truth=truth)
    for _, deliver in recording.deliveries(heard):
        deliver()
    heard.steps, heard.truth = [x for _, x, _, _ in heard.poses], recording.truth
    return heard


@pytest.fixture(scope="module")
def long_bags(tmp_path_factory):
    folder, messages = tmp_path_factory.mktemp("bags"), list(drive(STEPS))
    files = {kind: write(folder / kind, messages, kind) for kind in STORAGES}
    files["zstd"] = write(folder / "zstd", messages, compression="STORAGE")
    for name, compression in (("ros1", None), ("bz2", "bz2"), ("lz4", "lz4")):
        files[name] = folder / f"{name}.bag"
        options = ("sqlite3", 9, compression, "file", None, None, (), (), (), ())
        convert([folder / "mcap"], files[name], *options)
    return files


def copied(file, folder, change=lambda data: data, ending=""):
    (folder / (file.name + ending)).write_bytes(change(file.read_bytes()))
    return folder / (file.name + ending)


@pytest.mark.parametrize("kind", ["mcap", "db3", "zstd", "ros1", "bz2", "lz4"])
def test_every_format_gives_the_same_and_one_cut_short_its_beginning(
    long_bags, kind, tmp_path, caplog
):
    whole = play(long_bags[kind])
    assert whole.steps == list(range(STEPS)) and whole.on_base() == [2.5] and not caplog.messages
    cut = play(copied(long_bags[kind], tmp_path, lambda data: data[: int(0.9 * len(data))]))
    assert cut.steps[: int(0.6 * STEPS)] == whole.steps[: int(0.6 * STEPS)]
    assert set(cut.steps) <= set(whole.steps)
    [warning] = caplog.messages
    assert "cut short or damaged" in warning


@pytest.mark.parametrize("page_size", [512, 4096, 65536])
def test_a_damaged_database_gives_what_is_left_and_nothing_else(tmp_path, page_size):
    def packets(file):
        bag = Bag(file)
        return [(packet.arrival, packet.data) for packet in bag.packets(bag.topics)]

    counts = np.random.default_rng(0).geometric(1 / 400, 300)  # Many overflow their page.
    messages = [(100 + k, "/seen", cloud(100, [(k, 2, 0)] * n)) for k, n in enumerate(counts)]
    file = write(tmp_path / "bag", messages, "db3")
    with closing(sqlite3.connect(file)) as database:
        database.executescript(f"PRAGMA page_size = {page_size}; VACUUM")
    recorded, size = packets(file), file.stat().st_size
    for share in (0.5001, 0.7002, 0.9003, 0.9999):
        found = packets(
            copied(file, tmp_path, lambda d, n=share: d[: int(n * size)], f"{share}.db3")
        )
        assert set(found) <= set(recorded) and found == sorted(set(found))
        assert len(found) > (share - 0.3) * len(recorded)


def test_a_database_whose_tree_is_broken_loses_no_message(long_bags, tmp_path, caplog):
    with closing(sqlite3.connect(long_bags["db3"])) as database:
        [[root]] = database.execute("SELECT rootpage FROM sqlite_master WHERE name = 'messages'")

    def without_root(data):
        return data[: 4096 * (root - 1)] + bytes(4096) + data[4096 * root :]

    assert play(copied(long_bags["db3"], tmp_path, without_root)).steps == list(range(STEPS))
    assert "damaged" in caplog.text


def test_a_definition_that_is_not_the_robots_is_named(tmp_path, caplog):
    file = write(tmp_path / "bag", drive(), "db3")
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("DELETE FROM message_definitions")
    (tmp_path / "sensor_msgs/msg").mkdir(parents=True)
    (tmp_path / "sensor_msgs/msg/PointCloud2.msg").write_text("std_msgs/Header header")
    assert not list(Bag(file, [tmp_path]).messages(["observations"]))
    assert "/observations" in caplog.text and "--msg-path must be the robot's" in caplog.text


@pytest.mark.parametrize("kind", STORAGES)
def test_a_killed_recorder_leaves_no_metadata(long_bags, kind, tmp_path, caplog):
    copied(long_bags[kind], tmp_path)
    assert len(play(tmp_path).steps) == STEPS and "recorder was killed" in caplog.text


def test_a_killed_recorder_of_ros1_leaves_no_index(long_bags, tmp_path):
    def unindexed(data):
        at = data.index(b"index_pos=") + 10
        return data[:at] + bytes(8) + data[at + 8 : int.from_bytes(data[at : at + 8], "little")]

    assert len(play(copied(long_bags["ros1"], tmp_path, unindexed, ".active")).steps) == STEPS


def test_a_killed_recorders_last_messages_may_be_in_sqlites_log(tmp_path):
    file = write(tmp_path / "live", drive(), "db3")
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        insert = "INSERT INTO messages (topic_id, timestamp, data) VALUES (2, 102e9, ?)"
        database.execute(insert, [cdr(odometry(102, 10, 0, 0))])
        database.commit()
        shutil.copytree(file.parent, tmp_path / "killed")
    assert play(tmp_path / "killed").steps == list(range(11))


@pytest.mark.parametrize(("kind", "opening"), [("zstd", b"\x28\xb5\x2f\xfd"), ("bz2", b"BZh91AY")])
def test_a_spoilt_chunk_costs_only_its_own_messages(long_bags, kind, opening, tmp_path, caplog):
    def spoilt(data):
        parts = data.split(opening)
        return opening.join([parts[0], parts[1], bytes(99) + parts[2][99:], *parts[3:]])

    steps = play(copied(long_bags[kind], tmp_path, spoilt)).steps
    assert steps[0] == 0 and steps[-1] == STEPS - 1 and np.count_nonzero(np.diff(steps) != 1) == 1
    assert "damaged" in caplog.text


@pytest.mark.parametrize("compression", ["FILE", "MESSAGE"])
def test_a_compressed_bag_is_read(tmp_path, compression):
    write(tmp_path / "bag", drive(), "db3", compression)
    assert play(tmp_path / "bag").steps == list(range(10))


@pytest.mark.parametrize("kind", STORAGES)
def test_only_the_topics_in_use_matter(tmp_path, kind, caplog):
    unrelated = [
        ("/go/_action/feedback", "nav/action/Go_FeedbackMessage", "?"),
        ("/key", "keys/msg/Key", "char code"),
        ("/other", "other/msg/Old", f"Header header\n{80 * '='}\nMSG: std_msgs/Header\nint8 a"),
    ]
    file = write(tmp_path / "bag", drive(), kind, unrelated=unrelated)
    assert play(tmp_path / "bag").steps == list(range(10))
    file.write_bytes(file.read_bytes().replace(b"ros2msg", b"unknown", 1))
    (file.parent / "other.mcap").write_bytes(b"not one of the bag's files")
    heard = play(tmp_path / "bag")
    assert heard.steps == list(range(10)) and heard.on_base() == [2.5] and not caplog.messages


@pytest.mark.parametrize(
    ("topics", "parameters"),
    [
        (("/a/odom", "/a/observations", "/a/tf_static"), {}),
        (("/odom", "/observations", "/a/tf_static"), {}),
        (("/a/odom", "/observations", "/a/tf_static"), {"motion__topic": "a/odom"}),
    ],
)
def test_topics_and_tf_are_found_in_a_namespace(tmp_path, topics, parameters):
    other = [(101, "/b/tf_static", transforms(("base_link", "cam", (9, 0, 0), about_z(0))))]
    write(tmp_path / "bag", [*drive(11, *topics), *other * (topics[0] != "/odom")])
    assert play(tmp_path / "bag", **parameters).on_base() == [2.5]


def test_what_a_bag_lacks_is_named(tmp_path):
    write(tmp_path / "bag", drive())
    for settings, text in (
        ({"motion__source": "tf"}, "has no topic /tf"),
        ({"motion__imu_topic": "imu"}, "set motion.imu_topic. It has: /obs"),
        ({"truth": "mocap"}, "no topic /mocap of type .*PoseStamped.*set --truth"),
    ):
        with pytest.raises(MheError, match=text):
            play(tmp_path / "bag", **settings)


def test_the_truth_is_any_topic_of_poses(tmp_path):
    stamped = new("PoseStamped", header(100, "map"), pose((1, 2, 0), about_z(3)))
    write(tmp_path / "bag", [(100.1, "/mocap", stamped), *drive(1)])
    np.testing.assert_allclose(play(tmp_path / "bag", "mocap").truth, [(100, 1, 2, 3)])
    np.testing.assert_allclose(play(tmp_path / "bag", "/odom").truth, [(100, 0, 0, 0)])


def test_a_bag_lists_its_topics_and_gives_their_messages(long_bags):
    bag = Bag(long_bags["ros1"])
    assert ("/odom", ODOMETRY, STEPS) in bag.topics and bag.end - bag.start == (STEPS - 1) / 8
    [(topic, arrival, message)] = bag.messages(["tf_static"])
    assert (topic, arrival, message.transforms[0].child_frame_id) == ("/tf_static", 100, "cam")

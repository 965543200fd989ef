import itertools

import numpy as np
import pytest
from message_tools import STORE, about_z, cdr, cloud, header, imu, new, odometry, transforms

from mhe_ros import MheError
from mhe_ros.messages.serialized import (
    OdometryDecoder,
    cloud_from,
    imu_from,
    scan_from,
    transforms_from,
)
from mhe_ros.messages.transforms import placement_of, transform_of


@pytest.mark.parametrize("little", [True, False])
def test_it_reads_what_rosbags_wrote_whatever_the_lengths_of_the_frame_ids(little):
    odometry_from = OdometryDecoder()
    for first, second in itertools.product(range(9), repeat=2):
        sent = odometry(1700.25, 1.5, -2.0, 0.3, ("o" * first, "b" * second))
        data = bytes(STORE.serialize_cdr(sent, "nav_msgs/msg/Odometry", little_endian=little))
        found = odometry_from(data)
        pose = sent.pose.pose
        assert found == (
            1700.25,
            "o" * first,
            "b" * second,
            placement_of(pose.position, pose.orientation),
        )
    for length in range(90):
        for decode in (odometry_from, OdometryDecoder()):
            with pytest.raises(MheError, match="no nav_msgs/Odometry"):
                decode(data[:length])
            assert decode(data) == found
    assert odometry_from(cdr(sent, little_endian=not little)) == found


@pytest.mark.parametrize("little", [True, False])
def test_transforms_and_gyros_too(little):
    names = [("o" * first, "b" * second) for first, second in itertools.product(range(9), repeat=2)]
    sent = transforms(*[(*pair, (1, 2, k), about_z(k)) for k, pair in enumerate(names)], t=17.25)
    data, expected = cdr(sent, little_endian=little), [*map(transform_of, sent.transforms)]
    assert transforms_from(data) == expected
    assert transforms_from(data, {"bb"}) == expected[2::9]
    with pytest.raises(MheError, match="no tf2_msgs/TFMessage"):
        transforms_from(data[:-1])
    for frame, _ in names[::9]:
        found = imu_from(cdr(imu(17.25, (1, 2, 3), frame, (4, 5, 6)), little_endian=little))
        vectors = found.angular_velocity, found.linear_acceleration
        assert [value for vector in vectors for value in vars(vector).values()] == [*range(1, 7)]
        assert found.header.frame_id == frame


def assert_same(found, sent):
    for name, value in vars(found).items():
        if isinstance(value, list):
            for pair in zip(value, getattr(sent, name), strict=True):
                assert_same(*pair)
        elif hasattr(value, "__dict__"):
            assert_same(value, getattr(sent, name))
        elif isinstance(value, bytes):
            assert value == getattr(sent, name).tobytes()
        else:
            assert np.array_equal(value, getattr(sent, name)), name


@pytest.mark.parametrize("little", [True, False])
@pytest.mark.parametrize("length", range(5))
def test_clouds_and_scans_too(little, length):
    layout = f"i{'d' * length}:u1 range:<f8 bearing:<f4"
    points = cloud(17.25, [(7, 2.0, 0.5)] * length, layout, "f" * length)
    beams = [np.arange(count, dtype=np.float32) for count in (length, length // 2)]
    sweep = new("sensor_msgs/LaserScan", header(17.25, "f" * length), *range(7), *beams)
    for decode, sent in ((cloud_from, points), (scan_from, sweep)):
        data = cdr(sent, little_endian=little)
        assert_same(decode(data), sent)
        for cut in range(len(data) - 1):
            with pytest.raises(MheError, match="in CDR"):
                decode(data[:cut])

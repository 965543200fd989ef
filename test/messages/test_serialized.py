import itertools

import pytest
from message_tools import STORE, about_z, cdr, imu, odometry, transforms

from mhe_ros import MheError
from mhe_ros.messages.serialized import imu_from, odometry_from, transforms_from
from mhe_ros.messages.transforms import transform_of


@pytest.mark.parametrize("little", [True, False])
def test_it_reads_what_rosbags_wrote_whatever_the_lengths_of_the_frame_ids(little):
    for first, second in itertools.product(range(9), repeat=2):
        sent = odometry(1700.25, 1.5, -2.0, 0.3, ("o" * first, "b" * second))
        data = bytes(STORE.serialize_cdr(sent, "nav_msgs/msg/Odometry", little_endian=little))
        found = odometry_from(data)
        assert (found.header.frame_id, found.child_frame_id) == ("o" * first, "b" * second)
        assert vars(found.header.stamp) == {"sec": 1700, "nanosec": 250_000_000}
        for name, part in vars(found.pose.pose).items():
            assert vars(part).items() <= vars(getattr(sent.pose.pose, name)).items()
    for length in range(90):
        with pytest.raises(MheError, match="no nav_msgs/Odometry"):
            odometry_from(data[:length])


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

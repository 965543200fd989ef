import itertools

import pytest
from message_tools import STORE, odometry

from mhe_ros import MheError
from mhe_ros.messages.serialized import odometry_from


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

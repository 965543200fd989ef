import os

import pytest

from mhe_ros.ros.demo import keep_to_loopback

keep_to_loopback()
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("FI_PROVIDER", "shm")  # MPI stays on this machine.
os.environ.setdefault("UCX_TLS", "self,sm")


@pytest.fixture
def data():
    """The folder of the public recordings."""
    from datasets import DATA

    if not DATA.is_dir():
        pytest.skip(f"the public recordings are not at {DATA}; set MHE_ROS_DATA")
    return DATA

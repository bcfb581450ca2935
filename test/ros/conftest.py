import warnings
from contextlib import ExitStack
from importlib.util import find_spec

import pytest

# These need ROS's messages, but start no node.
WITHOUT_DDS = {"test_conversions", "test_patches", "test_plan", "test_renewal", "test_slam_benchmark"}

if find_spec("rclpy") is None:
    collect_ignore_glob = ["test_*.py"]
    warnings.warn("the node's tests are left out: rclpy is not installed; use `make test`", stacklevel=1)


def pytest_itemcollected(item):
    if item.path.stem not in WITHOUT_DDS:
        item.add_marker(pytest.mark.dds)


@pytest.fixture
def start():
    """Starts certifiers, each in a process and a namespace of its own. None may print a traceback."""
    from support.ros import Rig

    rigs = []
    with ExitStack() as stack:

        def start_one(**parameters):
            rigs.append(stack.enter_context(Rig(**parameters)))
            return rigs[-1]

        yield start_one
        for rig in rigs:
            assert "Traceback" not in rig.log

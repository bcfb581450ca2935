"""What a user reads when the node cannot start, or cannot use a name."""

import os

import pytest


@pytest.mark.parametrize("missing", ["rclpy", "nav_msgs"])
def test_without_ros_it_prints_one_line_with_the_remedy(start, tmp_path, missing):
    (tmp_path / "sitecustomize.py").write_text(f"import sys\nsys.modules[{missing!r}] = None")
    rig = start(environment={"PYTHONPATH": os.pathsep.join([str(tmp_path), os.getenv("PYTHONPATH", "")])})
    assert rig.process.wait(60) == 2
    (line,) = rig.log.splitlines()
    assert missing in line and "source /opt/ros/jazzy/setup.bash" in line


def test_a_name_that_makes_no_topic_is_refused_with_one_that_does(start):
    rig = start(robot_names=["tb-1"])
    for name, instead in {"amr-07": "amr_07", "7": "robot_7", "a -- b": "a_b", "--": "robot_0"}.items():
        assert f"call it {instead!r} instead" in rig.set(robot_names=[name]).reason
        assert rig.set(robot_names=[instead]).successful
    assert "call it 'tb_1' instead" in rig.log

"""The launcher of RViz, with a program in RViz's place that prints its arguments."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from std_msgs.msg import Header

from bap_certifier import OccupancyGrid
from bap_certifier.ros.demo.remote import PATIENCE, Client
from bap_certifier.ros.messages.conversions import grid_to_ros

COMMAND = [sys.executable, "-m", "bap_certifier.ros.rviz"]


def test_rviz_gets_the_arguments_and_a_view_of_the_first_good_map(tmp_path):
    (tmp_path / "rviz2").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "rviz2").chmod(0o755)
    grid = OccupancyGrid(np.zeros((100, 400), int), 0.5, (-300, 20))
    with Client() as client:
        environment = {**os.environ, "PATH": str(tmp_path), "ROS_LOG_DIR": str(tmp_path)}
        arguments = ["--ros-args", "-r", f"__ns:={client.namespace}", "-r", "map:=ada/map"]
        process = subprocess.Popen([*COMMAND, *arguments], env=environment, stdout=subprocess.PIPE, text=True)
        try:
            client.publish("ada/map", grid_to_ros(Header(), grid))
            client.publish("ada/map", grid_to_ros(Header(frame_id="hall"), grid))
            flag, file, *rest = process.communicate(timeout=PATIENCE)[0].splitlines()[-1].split()
        finally:
            process.kill()
    assert (flag, rest) == ("-d", arguments)
    config = yaml.safe_load(Path(file).read_text())
    camera = config["Visualization Manager"]["Views"]["Current"]
    assert config["Visualization Manager"]["Global Options"]["Fixed Frame"] == "hall"
    assert (camera["X"], camera["Y"]) == (-200, 45)
    assert 200 * camera["Scale"] / config["Window Geometry"]["Width"] == pytest.approx(0.95, abs=0.04)


def test_without_rviz_it_says_what_to_install(tmp_path):
    ended = subprocess.run(COMMAND, env={**os.environ, "PATH": str(tmp_path)}, capture_output=True, text=True)
    assert ended.returncode == 2 and "ros-jazzy-rviz2" in ended.stderr

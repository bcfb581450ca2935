"""The driver on Nav2's real controller: one robot, cleared along a straight line by the test."""

from dataclasses import replace

import numpy as np
import pytest
from nav_msgs.msg import Path
from std_msgs.msg import Header, String
from support import nav2
from support.ros import stamped

nav2.require(["nav2_msgs", "tf2_msgs"], nav2.PACKAGES)

Y = 1.0
WALL = 12.0


class Lane(nav2.Nav2Fleet):
    """Clears the robot up to x = `end`, 2 m at a time. None is silence."""

    def __init__(self, folder, yaw=0, model=nav2.MODEL):
        super().__init__(folder, [(0.2, 0.2, WALL, 1.8)], {"ada": (1, Y, yaw)}, model)
        self.robot, self.end = self.robots["ada"], None
        self.stuck = self.listen(String, "ada/stuck")
        self._clearances = self.node.create_publisher(Path, "ada/cleared_path", 1)
        self.node.create_timer(0.1, self._clear)

    @property
    def x(self):
        return self.robot.report.position[0]

    def at_full_speed(self):
        return self.robot.speed > 0.49

    def at_rest(self):
        return not (self.robot.speed or self.robot.turn_rate)

    def _clear(self):
        if self.end is not None:
            xs = np.linspace(self.x, min(self.x + 2, self.end), 41)
            self._clearances.publish(Path(header=Header(frame_id="map"), poses=[stamped(x, Y) for x in xs]))


@pytest.fixture
def lane(tmp_path):
    with Lane(tmp_path) as lane:
        lane.start_driver("ada")
        lane.bring_up()
        yield lane
        assert "Traceback" not in lane.log("driver")


def test_the_robot_keeps_full_speed_and_stops_at_the_end_for_good(lane):
    lane.end, speeds = 5.0, []
    lane.wait_for(lane.at_full_speed)
    lane.wait_for(lambda: speeds.append(lane.robot.speed) or lane.x > 4.5)
    assert np.median(speeds) == pytest.approx(0.5)
    lane.wait_for(lambda: lane.log("ada").count("Reached the goal") == 2)  # the lane goes on asking
    said = lane.log("ada")
    lane.run(4)
    assert lane.x == pytest.approx(5, abs=0.06) and lane.log("ada") == said


def test_a_turn_of_eight_seconds_is_made_on_one_goal(tmp_path):
    with Lane(tmp_path, 3, replace(nav2.MODEL, turn_rate=0.35)) as lane:
        lane.start_driver("ada")
        lane.bring_up()
        lane.end = lane.x
        lane.wait_for(lambda: "Reached the goal" in lane.log("ada"))
        assert abs(lane.robot.yaw) < 0.25
        assert lane.log("ada").count("Received a goal") == 1 and "new path" not in lane.log("ada")


def test_silence_stops_the_robot_short_of_its_clearance_and_so_does_the_end_of_the_driver(lane):
    for halt in (lambda: setattr(lane, "end", None), lane.processes["driver"].terminate):
        lane.end = 11.0
        lane.wait_for(lane.at_full_speed)
        x = lane.x
        halt()
        lane.wait_for(lane.at_rest)
        assert lane.x - x < 1  # the controller had 1.5 m or more


def test_the_driver_outlives_a_controller_that_is_killed_and_restarted(lane):
    lane.end = 3.0
    lane.wait_for(lane.at_full_speed)
    lane.processes["ada"].kill()
    lane.wait_for(lambda: lane.stuck[-1].data)
    lane.start_controller("ada")
    lane.activate("ada/controller_server")
    lane.wait_for(lambda: lane.x > 2.9 and not lane.stuck[-1].data)


def test_a_robot_that_is_cleared_into_a_wall_is_reported_stuck(lane):
    lane.robot.position, lane.end = (WALL - 1, Y), WALL + 1
    lane.wait_for(lambda: lane.stuck and "(error 104" in lane.stuck[-1].data)
    assert lane.robot.position[0] < WALL - nav2.RADIUS

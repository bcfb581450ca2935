"""fleet.launch.py with the shipped parameters, on Nav2's real controllers. Run with -s for the figures."""

import itertools
import math
import os
import re
import signal

import numpy as np
import pytest
import shapely
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from std_msgs.msg import String
from support import nav2
from support.ros import points, stamped

nav2.require(["nav2_msgs", "launch_ros", "tf2_ros", "bap_certifier_interfaces"], nav2.PACKAGES)

SPEED = 0.5  # the controllers'; the schedule's is 1 m/s
# Four rooms, and two corridors that cross. They are 0.85 m wide, and two robots are 0.88 m.
FLOOR = [
    (0.2, 2.5, 2.3, 5.5),
    (6.7, 2.5, 8.9, 5.5),
    (3.5, 0.2, 6.5, 2.3),
    (3.5, 6.7, 6.5, 8.9),
    (2.3, 3.6, 6.7, 4.45),
    (4.6, 2.3, 5.45, 6.7),
]
CROSSING = shapely.box(4.6, 3.6, 5.45, 4.45)
STARTS = {"ada": (1, 4.9, 0), "bolt": (1, 3.1, 3), "cog": (4.1, 1.6, 0), "dot": (5.9, 1.6, -1.5)}
GOALS = {"e1": (7.4, 4.9, 0), "e2": (7.4, 3.1, 3), "n1": (4.1, 8.3, -1), "n2": (5.9, 8.3, 1)}


def dispatch(fleet, goals):
    """Return the future result, and the list to which the feedback is added."""
    from bap_certifier_interfaces.action import Dispatch
    from bap_certifier_interfaces.msg import Goal

    client, heard = ActionClient(fleet.node, Dispatch, "bap_certifier/dispatch"), []
    fleet.wait_for(client.server_is_ready)
    job = Dispatch.Goal(goals=[Goal(name=name, pose=stamped(*pose)) for name, pose in goals.items()])
    sent = client.send_goal_async(job, lambda message: heard.append(message.feedback))
    return fleet.wait_for(sent.result).get_result_async(), heard


def least_distances(fleet, floor):
    """Between the centres of two robots, and from a centre to a wall, also between the simulation's steps."""
    tracks = [np.array(track) for track in fleet.tracks.values()]
    room = shapely.union_all([shapely.box(*each) for each in floor])
    assert all(room.contains(shapely.LineString(track)) for track in tracks)
    pairs = itertools.combinations(tracks, 2)
    return (
        min(shapely.LineString(one - other).distance(shapely.Point(0, 0)) for one, other in pairs),
        min(shapely.LineString(track).distance(room.boundary) for track in tracks),
    )


@pytest.fixture
def start(tmp_path):
    fleets = []

    def start_one(floor, starts):
        fleets.append(fleet := nav2.Nav2Fleet(tmp_path, floor, starts))
        fleet.bring_up()
        fleet.launch()
        reports = [fleet.listen(String, f"{name}/stuck") for name in starts]
        fleet.wait_for(lambda: all(heard and not heard[-1].data for heard in reports))
        return fleet

    yield start_one
    for fleet in fleets:
        fleet.__exit__()
        assert "Traceback" not in fleet.log("launch")


def test_four_robots_pass_a_crossing_of_narrow_corridors_untouched(start):
    fleet = start(FLOOR, STARTS)
    routes = {name: fleet.listen(Path, f"{name}/assigned_path") for name in STARTS}
    ended, feedback = dispatch(fleet, GOALS)
    assert fleet.run(180, ended.done), fleet.log("launch")
    fleet.run(5)  # for the last turn
    assert ended.result().result.success

    for arrival in ended.result().result.reached:
        robot, goal = fleet.robots[arrival.robot], GOALS[arrival.goal]
        assert math.dist(robot.position, goal[:2]) < 0.1 + nav2.POSE_ERROR
        assert abs(math.remainder(robot.yaw - goal[2], math.tau)) < 0.3
    tracks = {name: np.array(track) for name, track in fleet.tracks.items()}
    assert all(shapely.LineString(track).intersects(CROSSING) for track in tracks.values())
    assert any(trip.waits_for for each in feedback for trip in each.under_way)
    apart, from_walls = least_distances(fleet, FLOOR)
    assert apart > 2 * nav2.RADIUS and from_walls > nav2.RADIUS

    moving = np.flatnonzero(np.diff(np.hstack(list(tracks.values())), axis=0).any(axis=1))
    taken = fleet.times[moving[-1]] - fleet.times[moving[0]]
    planned = next(each.makespan for each in feedback if each.makespan) / SPEED
    strayed = max(
        shapely.distance(
            shapely.points(tracks[name] + robot.pose_offset),
            shapely.MultiLineString([points(path) for path in routes[name] if path.poses]),
        ).max()
        for name, robot in fleet.robots.items()
    )
    print(f"\napart {apart:.3f} m, from walls {from_walls:.3f} m, strayed {strayed:.3f} m")
    print(f"makespan {taken:.1f} s, {taken / planned:.2f} times the schedule's {planned:.1f} s")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_without_the_node_the_robots_stop_short_of_their_clearances(start, number):
    fleet = start([(0.2, 0.2, 10, 4)], {"ada": (1, 1, 0), "bolt": (1, 3, 0)})
    robots = list(fleet.robots.values())
    dispatch(fleet, {"left": (9, 3), "right": (9, 1)})
    fleet.wait_for(lambda: all(robot.speed > 0.49 for robot in robots))
    node = int(re.search(r"certifier_node-\d+\]: process started with pid \[(\d+)", fleet.log("launch"))[1])
    before = [robot.position[0] for robot in robots]
    os.kill(node, number)
    try:
        fleet.run(4)
    finally:
        if number == signal.SIGSTOP:
            os.kill(node, signal.SIGCONT)
    rolled = max(robot.position[0] - x for robot, x in zip(robots, before, strict=True))
    assert rolled < 1 and not any(
        robot.speed or robot.turn_rate for robot in robots
    )  # each had 1.5 m or more
    print(f"\nrolled {rolled:.2f} m")


def test_a_robot_whose_controller_ends_hands_its_goal_to_another(start):
    fleet = start([(0.2, 0.2, 6, 4)], {"ada": (2, 1, 0), "bolt": (1, 3, 0)})
    ended, feedback = dispatch(fleet, {"dock": (5, 1)})
    fleet.wait_for(lambda: fleet.robots["ada"].speed > 0.49)
    fleet.processes["ada"].send_signal(signal.SIGINT)
    (arrival,) = fleet.wait_for(ended.result).result.reached
    assert arrival.robot == "bolt"
    assert any(each.name == "ada" and "controller" in each.reason for news in feedback for each in news.stuck)

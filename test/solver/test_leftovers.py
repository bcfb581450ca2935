"""Every reason that a solve gives has its code."""

import threading

import numpy as np
import pytest

from bap_certifier import Certifier, OccupancyGrid
from bap_certifier.reasons import ReasonCode as Code

HERE, THERE, BEYOND, OFF = (1, 1), (2, 2), (8, 1), (-1, 1)
NO_SAFE_POINT = ", with no safe point within 0.05 m"


def solved(robots, goals, snap_blocked=False, **given):
    """A wall at x = 5 with no door, and a zone round (3, 3)."""
    cells = np.zeros((40, 100), np.int8)
    cells[:, 49:51] = 100
    grid = OccupancyGrid(cells, 0.1).with_keepout(OccupancyGrid([[100]], 0.4, (2.8, 2.8)))
    certifier = Certifier(grid, safety_distance=0.3, snap_distance=0.05, snap_blocked=snap_blocked)
    certifier.prepare()  # or straight lines alone could certify, and show nothing to be cut off
    return certifier.solve(robots, goals, **given)


def reasons(left_over):
    return [(each.reason, each.code) for each in left_over]


@pytest.mark.parametrize(
    ("pose", "snap_blocked", "reason", "code"),
    [
        (OFF, False, "off the map", Code.OFF_MAP),
        ((5, 1), False, "inside an obstacle or unknown space", Code.IN_OBSTACLE),
        ((5, 1), True, "inside an obstacle or unknown space" + NO_SAFE_POINT, Code.IN_OBSTACLE),
        ((3, 3), False, "inside a keep-out zone", Code.IN_ZONE),
        ((4.8, 1), False, "too near an obstacle" + NO_SAFE_POINT, Code.NO_SAFE_POINT),
    ],
)
def test_a_pose_that_is_left_out(pose, snap_blocked, reason, code):
    result = solved([HERE, pose], [THERE, pose], snap_blocked)
    assert reasons(result.idle_robots) == reasons(result.unserved_goals) == [(reason, code)]


@pytest.mark.parametrize(
    ("robot", "allowed", "reason", "code"),
    [
        ((4, 1), None, "not needed", Code.NOT_NEEDED),
        (BEYOND, None, "cannot reach any goal", Code.UNREACHABLE),
        (BEYOND, {"goal_1": []}, "cannot reach any goal that it is allowed", Code.UNREACHABLE),
        ((4, 1), {"goal_0": ["robot_0"], "goal_1": []}, "not allowed any goal", Code.NOT_ALLOWED),
    ],
)
def test_an_idle_robot(robot, allowed, reason, code):
    assert reasons(solved([HERE, robot], [THERE, OFF], allowed=allowed).idle_robots) == [(reason, code)]


ONLY_FIRST = {"allowed": {"goal_1": ["robot_0"]}}


@pytest.mark.parametrize(
    ("goal", "given", "reason", "code"),
    [
        ((4, 1), {}, "no robot left", Code.QUEUED),
        ((4, 1), {"radii": [0.2, 0.3]}, "every robot that fits is needed elsewhere", Code.QUEUED),
        ((4, 1), ONLY_FIRST, "every allowed robot that fits is needed elsewhere", Code.QUEUED),
        (BEYOND, {}, "no robot can reach it", Code.UNREACHABLE),
        (BEYOND, {"radii": [0.2, 0.3]}, "no robot fits through to it", Code.UNREACHABLE),
        (BEYOND, ONLY_FIRST, "no allowed robot fits through to it", Code.UNREACHABLE),
        ((4, 1), {"allowed": {"goal_1": []}}, "no robot is allowed", Code.NOT_ALLOWED),
        (
            (4, 1),
            {"allowed": {"goal_1": ["robot_1"]}},
            "every allowed robot is left out",
            Code.ALLOWED_LEFT_OUT,
        ),
    ],
)
def test_an_unserved_goal(goal, given, reason, code):
    assert reasons(solved([HERE, OFF], [THERE, goal], **given).unserved_goals) == [(reason, code)]


def test_a_cancelled_solve_says_that_it_was_interrupted_and_found_no_path():
    cancel = threading.Event()
    cancel.set()
    result = solved([HERE], [THERE], cancel=cancel)
    assert result.interrupted and not solved([HERE], [THERE]).interrupted
    assert reasons(result.idle_robots + result.unserved_goals) == [("no path found", Code.NO_PATH_FOUND)] * 2

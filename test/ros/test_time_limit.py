"""A plan that runs out of time leaves the paths that are still safe."""

import numpy as np
import pytest
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile
from support.ros import HISTORY, pairs, points, rooms, stamped

from bap_certifier import OccupancyGrid

NO_TIME = 1e-9
ROBOTS, GOALS = [(4.0, 1.0), (4.0, 3.0)], [(6.0, 1.0), (9.0, 5.0)]  # all beyond the wall


def test_safe_paths_stay_and_blocked_or_needless_ones_go(start):
    rig = start()
    rig.feed(GOALS, ROBOTS)
    before = pairs(rig.certify())
    heard = {robot: rig.listen(Path, f"{robot}/assigned_path", HISTORY) for robot in before}
    rig.wait_for(lambda: all(heard.values()))
    rig.set(time_limit=NO_TIME)
    answer = rig.answer()
    assert (pairs(answer), answer["status"], answer["certified"]) == (before, "complete", False)
    assert not answer["idle_robots"] and not answer["unserved_goals"]
    rig.warning("Stopped early")

    near, far = sorted(before, key=lambda robot: before[robot][0])
    cells = rooms().data.copy()
    cells[50, 88] = 100
    rig.send_map(OccupancyGrid(cells, 0.1))
    answer = rig.answer(lambda answer: len(answer["assignments"]) == 1)
    assert (pairs(answer), answer["status"]) == ({near: before[near]}, "partial")
    rig.wait_for(lambda: not heard[far][-1].poses)

    rig.send_poses("goals", GOALS[::-1])
    rig.answer(lambda answer: pairs(answer) == {near: ("goal_1", before[near][1])})
    assert len(heard[near]) == 1 and heard[near][0].poses, "a controller would stall on a path sent again"

    rig.send_poses("goals", [(8.0, 1.0)])
    answer = rig.answer(lambda answer: not answer["assignments"])
    rig.wait_for(lambda: not heard[near][-1].poses)
    assert answer["status"] != "infeasible" and "time ran out" in rig.status()[0].message


def test_a_path_is_not_kept_for_a_radius_that_it_does_not_keep(start):
    rig = start()
    rig.feed(GOALS, ROBOTS)
    rig.certify()
    rig.set(time_limit=NO_TIME, safety_distance=0.31)
    assert not rig.answer()["assignments"]


def test_a_fleet_under_way_keeps_its_schedule_and_gets_a_new_one_when_there_is_time(start):
    rig = start(coordinate=True, plan_rate=5.0, pose_type="pose", robot_names=["a"], stall_timeout=600)
    cleared, place = rig.listen(Path, "a/cleared_path", QoSProfile(depth=100)), [1.0, 1.0]
    rig.publish("a/amcl_pose", stamped(*place))
    rig.node.create_timer(0.05, lambda: rig.publish("a/amcl_pose", stamped(*place)))
    rig.send_map(rooms())
    rig.send_poses("goals", [(9.0, 1.0)])
    rig.wait_for(lambda: cleared and cleared[-1].poses)
    end = points(cleared[-1])[-1]
    rig.set(time_limit=NO_TIME)
    rig.warning("the fleet keeps the schedule that it has")
    place[:] = (place + end) / 2
    rig.wait_for(lambda: np.linalg.norm(points(cleared[-1])[-1] - end) == pytest.approx(1, abs=0.1))
    assert rig.paths_of("a")["a"].poses and not rig.flags[-1].data
    rig.set(time_limit=0.0)
    rig.wait_for_flag(True)

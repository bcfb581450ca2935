"""Goals from topics that finish."""

import pytest
from nav_msgs.msg import Path
from std_srvs.srv import Trigger
from support.ros import GOALS, HISTORY, ROBOTS, pairs, points, stamped

LEFT = GOALS[1][:2]


def goals_become(rig, names):
    return rig.answer(lambda answer: answer["goals"] == names)


def test_goals_stay_until_finish_goals_is_set(start):
    rig = start()
    rig.feed(robots=[LEFT, ROBOTS[1]])
    rig.certify()
    rig.status()
    assert rig.answer()["goals"] == ["goal_0", "goal_1"]
    rig.set(finish_goals=True)
    goals_become(rig, ["goal_0"])


def test_one_robot_serves_all_in_turn_without_the_timer(start):
    rig, places = start(finish_goals=True), [(2.0, 1.0), (3.0, 3.0), (9.0, 5.0)]
    paths = rig.listen(Path, "robot_0/assigned_path", HISTORY)
    rig.feed(goals=places, robots=ROBOTS[:1])
    rig.certify()
    flags = len(rig.flags)
    for place in places:
        rig.wait_for(lambda place=place: paths and tuple(points(paths[-1])[-1]) == pytest.approx(place))
        rig.send_poses("robot_poses", [place])
    rig.status()
    assert rig.status()[1]["certified"] == "True" and all(flag.data for flag in rig.flags[flags:])
    assert rig.answer()["goals"] == []


def test_a_robot_keeps_the_last_of_its_path_until_the_goals_are_cleared(start):
    rig = start(finish_goals=True, plan_rate=20)
    paths = rig.listen(Path, "robot_0/assigned_path", HISTORY)
    rig.feed(goals=[LEFT], robots=ROBOTS[:1])
    rig.certify()
    rig.send_poses("robot_poses", [(1.0, 3.8)])
    goals_become(rig, [])
    rig.status()
    assert paths[-1].poses
    rig.call(Trigger, "clear_goals", Trigger.Request())
    rig.wait_for(lambda: paths and not paths[-1].poses)


def test_a_repeated_message_brings_no_finished_goal_back_and_no_name_is_used_twice(start):
    rig = start(finish_goals=True)
    rig.feed(robots=[LEFT, ROBOTS[1]])
    goals_become(rig, ["goal_0"])
    rig.send_poses("robot_poses", ROBOTS)
    rig.publish("goal_pose", stamped(2.0, 2.0))
    goals_become(rig, ["goal_0", "goal_2"])
    rig.send_poses("goals", GOALS)
    assert pairs(goals_become(rig, ["goal_0"])) == {"robot_1": ("goal_0", 2.0)}
    rig.call(Trigger, "clear_goals", Trigger.Request())
    rig.send_poses("goals", GOALS)
    goals_become(rig, ["goal_0", "goal_1"])

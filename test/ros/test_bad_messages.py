"""The node says why, lowers the flag, and recovers."""

import math

import numpy as np
from support.ros import GOALS, ROBOTS, STRAIGHT, idle, pairs, rooms, stamped

from bap_certifier import OccupancyGrid
from bap_certifier.ros.demo.remote import MAP_FRAME
from bap_certifier.ros.messages.conversions import grid_to_ros, poses_to_ros


def good(topic):
    header = stamped(0, 0).header
    return (
        grid_to_ros(header, rooms())
        if topic == "map"
        else poses_to_ros(header, GOALS if topic == "goals" else ROBOTS)
    )


def test_each_bad_message_lowers_the_flag_until_a_good_one(start):
    rig = start(plan_rate=20)
    rig.feed()
    faults = [
        ("map", lambda message: message.data.pop(), "not width x height"),
        ("map", lambda message: setattr(message.info, "resolution", 0.0), "resolution"),
        ("map", lambda message: setattr(message.info.origin.position, "x", math.nan), "origin"),
        ("map", lambda message: setattr(message.header, "frame_id", ""), "frame_id is empty"),
        ("goals", lambda message: setattr(message.poses[1].position, "y", math.inf), "goal_1"),
        ("goals", lambda message: setattr(message.header, "frame_id", ""), "frame_id is empty"),
        ("robot_poses", lambda message: setattr(message.poses[0].orientation, "w", math.nan), "robot_0"),
        ("robot_poses", lambda message: message.poses.clear(), "infeasible"),
        ("goals", lambda message: message.poses.clear(), "infeasible"),
    ]
    for topic, spoil, words in faults:
        rig.wait_for_flag(True)
        spoil(message := good(topic))
        rig.publish(topic, message)
        rig.wait_for_flag(False)
        rig.refusal(words)
        assert not rig.flags[-1].data
        assert words in rig.log or words == "infeasible"
        rig.publish(topic, good(topic))
        assert pairs(rig.certify()) == STRAIGHT
    assert rig.status()[1]["maps prepared"] == "1"


def test_a_bad_name_or_pose_costs_only_that_robot(start):
    rig = start(robot_names=["ada", "bolt", "r-2 d2"], pose_type="pose")
    rig.feed(robots=None)
    rig.publish("ada/amcl_pose", stamped(*ROBOTS[0]))
    rig.publish("bolt/amcl_pose", stamped(*ROBOTS[1]))
    assert "no valid topic" in idle(rig.answer(lambda answer: len(pairs(answer)) == 2))["r-2 d2"]
    rig.wait_for_flag(True)
    rig.publish("bolt/amcl_pose", stamped(math.nan, 1.0))
    rig.wait_for_flag(False)
    assert "finite" in idle(rig.answer())["bolt"]
    rig.publish("bolt/amcl_pose", stamped(*ROBOTS[1]))
    rig.answer(lambda answer: len(pairs(answer)) == 2)


def test_a_doubtful_map_is_warned_of_and_too_long_a_path_is_refused(start):
    rig = start()
    rig.feed(goals=[(1e4, 9e5)], robots=[(1e4, 1e4)])
    rig.publish("map", grid_to_ros(MAP_FRAME, OccupancyGrid(np.zeros((100, 100)), 1e4, (0, 0, 1e-3))))
    rig.refusal("raise path_spacing")
    rig.wait_for(lambda: "Nav2's costmaps ignore it" in rig.log)
    rig.refusal("raise path_spacing")
    assert rig.log.count("Nav2's costmaps ignore it") == 1

"""Poses by name, over every quality of service, and on simulated time."""

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from support.ros import GOALS, ROBOTS, STRAIGHT, idle, pairs, rooms, stamped

from bap_certifier.ros.demo.remote import MAP_FRAME
from bap_certifier.ros.messages.conversions import grid_to_ros, poses_to_ros
from bap_certifier.ros.messages.topics import LATCHED

NAMES = ["robot_0", "robot_1"]


def with_covariance(kind, place):
    message = kind(header=MAP_FRAME)
    message.pose.pose = stamped(*place).pose
    return message


def test_each_pose_type_is_heard_and_can_be_switched_at_run_time(start):
    rig = start(robot_names=NAMES)
    rig.feed(robots=None)
    for name, place in zip(NAMES, ROBOTS, strict=True):
        rig.publish(f"{name}/amcl_pose", with_covariance(PoseWithCovarianceStamped, place))
    rig.answer(lambda answer: pairs(answer) == STRAIGHT)

    for kind, message in {
        "odometry": lambda at: with_covariance(Odometry, at),
        "pose": lambda at: stamped(*at),
    }.items():
        assert rig.set(pose_topic=f"{{robot}}/{kind}", pose_type=kind).successful
        assert f"robot_1/{kind}" in rig.refusal("no robot poses")
        for name, place in zip(NAMES, ROBOTS, strict=True):
            rig.publish(f"{name}/{kind}", message(place))
        rig.answer(lambda answer: pairs(answer) == STRAIGHT)


@pytest.mark.parametrize(
    "qos", [LATCHED, QoSProfile(depth=1), qos_profile_sensor_data], ids=["latched", "volatile", "best"]
)
def test_any_publisher_is_heard(start, qos):
    rig = start(robot_names=["ada"], pose_type="pose")
    inputs = {
        "map": grid_to_ros(MAP_FRAME, rooms()),
        "goals": poses_to_ros(MAP_FRAME, GOALS[1:]),
        "ada/amcl_pose": stamped(*ROBOTS[0]),
    }
    publishers = [(rig.node.create_publisher(type(each), topic, qos), each) for topic, each in inputs.items()]

    def publish():
        for publisher, message in publishers:
            publisher.publish(message)

    publish()  # before the node is up; only a latched publisher's word lasts
    if qos is not LATCHED:
        rig.node.create_timer(0.1, publish)
    assert pairs(rig.certify()) == {"ada": ("goal_0", 3.0)}


def test_a_robot_with_no_pose_or_a_foreign_one_is_left_out_by_name(start):
    rig = start(robot_names=["ada", "bolt", "cog"], pose_type="pose")
    rig.feed(robots=None)
    rig.publish("ada/amcl_pose", stamped(1.0, 1.0, frame="/map"))
    rig.publish("bolt/amcl_pose", stamped(9.0, 1.0, frame="odom"))
    answer = rig.answer(lambda answer: answer["robots"] == ["ada"] and "'odom'" in idle(answer)["bolt"])
    assert pairs(answer) == {"ada": ("goal_1", 3.0)}
    assert "'map'" in idle(answer)["bolt"] and "no pose has arrived" in idle(answer)["cog"]

    rig.certify()
    rig.publish("bolt/amcl_pose", stamped(9.0, 1.0))
    rig.wait_for_flag(False)
    assert pairs(rig.certify())["bolt"] == ("goal_0", 2.0)


def test_goals_in_a_foreign_frame_are_refused_with_both_frames_named(start):
    rig = start()
    rig.feed()
    rig.certify()
    rig.publish("goals", poses_to_ros(stamped(0, 0, frame="odom").header, GOALS))
    rig.wait_for_flag(False)
    assert "'map'" in rig.refusal("'odom'")


def test_poses_time_out_on_simulated_time(start):
    rig = start(robot_names=NAMES, pose_type="pose", pose_timeout=5, use_sim_time=True)
    now = 100
    rig.node.create_timer(0.05, lambda: rig.set_clock(now))
    rig.set_clock(now)
    rig.feed(robots=None)
    rig.publish("robot_0/amcl_pose", stamped(*ROBOTS[0], seconds=97))
    rig.publish("robot_1/amcl_pose", stamped(*ROBOTS[1], seconds=100))
    rig.answer(lambda answer: pairs(answer) == STRAIGHT)
    rig.wait_for_flag(True)

    now = 103
    rig.wait_for_flag(False)
    assert "pose_timeout" in idle(rig.answer())["robot_0"]
    now = 50  # what was stamped before a jump back is stale too
    rig.answer(lambda answer: answer["robots"] == [])


def test_the_timer_stops_with_a_paused_clock_and_survives_a_jump_back(start):
    rig = start(plan_rate=1, use_sim_time=True)
    heard = rig.listen(Path, "robot_0/assigned_path")
    now = 1000
    rig.node.create_timer(0.05, lambda: rig.set_clock(now))
    rig.set_clock(now)
    rig.feed()
    rig.wait_for(lambda: rig.plan() and heard and heard[-1].header.stamp.sec == 1000)
    rig.status()
    plans = rig.status()[1]["plans"]
    assert rig.status()[1]["plans"] == plans

    for now in (1002, 10, 12):
        rig.wait_for(lambda: heard[-1].header.stamp.sec == now)  # noqa: B023
    rig.wait_for_flag(True)

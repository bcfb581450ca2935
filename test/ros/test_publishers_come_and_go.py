"""Publishers that leave or disagree, and the node's own death."""

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.duration import Duration
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool
from support.ros import GOALS, ROBOTS, STRAIGHT, idle, pairs, rooms, stamped

from bap_certifier.ros.demo.remote import MAP_FRAME, Client
from bap_certifier.ros.messages.conversions import grid_to_ros, poses_to_ros
from bap_certifier.ros.messages.topics import LATCHED


def latch(rig, kind, topic, message):
    publisher = rig.node.create_publisher(kind, topic, LATCHED)
    publisher.publish(message)
    return publisher


def test_a_robot_whose_publisher_has_gone_is_named_and_on_request_left_out(start):
    rig = start(robot_names=["ada", "bolt"], pose_type="pose")
    rig.feed(goals=GOALS[1:], robots=None)
    ada = latch(rig, PoseStamped, "ada/amcl_pose", stamped(*ROBOTS[0]))
    rig.publish("bolt/amcl_pose", stamped(*ROBOTS[1]))
    rig.answer(lambda answer: len(answer["robots"]) == 2)
    assert rig.status()[0].level == DiagnosticStatus.OK

    rig.node.destroy_publisher(ada)
    assert "bolt" not in rig.warning("'ada' is offline")
    assert pairs(rig.certify()).keys() == {"ada"}

    assert rig.set(drop_offline=True, robot_names=["bolt", "ada"]).successful
    answer = rig.certify()
    assert pairs(answer).keys() == {"bolt"} and "offline" in idle(answer)["ada"]
    assert not rig.paths_of(["ada"])["ada"].poses

    ada = latch(rig, PoseStamped, "ada/amcl_pose", stamped(1.0, 2.0))
    rig.wait_for_flag(False)
    rig.answer(lambda answer: pairs(answer) == {"ada": ("goal_0", 2.0)})
    assert rig.status()[0].level == DiagnosticStatus.OK
    rig.wait_for_flag(True)
    rig.node.destroy_publisher(ada)
    rig.wait_for_flag(False)


def test_all_robots_are_offline_once_the_publisher_of_their_array_has_gone(start):
    rig = start()
    rig.feed(robots=None)
    publisher = latch(rig, PoseArray, "robot_poses", poses_to_ros(MAP_FRAME, ROBOTS))
    rig.certify()
    rig.node.destroy_publisher(publisher)
    assert "'robot_1' is offline" in rig.warning("'robot_0' is offline")
    assert pairs(rig.certify()) == STRAIGHT
    rig.set(drop_offline=True)
    assert rig.answer()["assignments"] == []


@pytest.mark.parametrize("late", [False, True], ids=["before the node", "after the node"])
def test_map_publishers_are_counted_while_they_disagree(start, late):
    rig = start()
    same = [latch(rig, OccupancyGrid, "map", grid_to_ros(MAP_FRAME, rooms())) for _ in range(1 + late)]
    if late:
        rig.send_poses("goals", GOALS)
        rig.send_poses("robot_poses", ROBOTS)
        rig.certify()
        assert rig.status()[0].level == DiagnosticStatus.OK
    other = latch(rig, OccupancyGrid, "map", grid_to_ros(MAP_FRAME, rooms(door=False)))
    rig.send_poses("goals", GOALS)
    rig.send_poses("robot_poses", ROBOTS)
    rig.warning(f"{len(same) + 1} publishers are on {rig.namespace}/map")
    for publisher in (other, *same[1:]):
        rig.node.destroy_publisher(publisher)
    rig.wait_for(lambda: rig.status()[1]["warnings"] == "")


def test_a_subscriber_learns_through_liveliness_that_the_node_was_killed(start):
    rig = start()
    alive, flags = [], []
    lease = Duration(seconds=3)  # a longer offer would not match
    rig.node.create_subscription(
        Bool,
        "bap_certifier/certified",
        lambda flag: flags.append(flag.data),
        QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL, liveliness_lease_duration=lease),
        event_callbacks=SubscriptionEventCallbacks(liveliness=alive.append),
    )
    rig.feed()
    rig.certify()
    for _ in range(5):  # longer than the lease, with no flag sent
        rig.status()
    assert flags[-1] and [event.alive_count for event in alive] == [1]

    rig.process.kill()
    for _ in range(500):
        if alive[-1].alive_count:
            Client.spin_once(rig)  # the rig's own would report the death
    assert alive[-1].not_alive_count == 1  # the lease ran out; discovery has not yet dropped the node

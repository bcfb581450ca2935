"""Costmaps, covariances and resets of the clock, over DDS."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid as GridMessage
from std_msgs.msg import Header
from support.ros import HISTORY, idle, stamped

from bap_certifier import OccupancyGrid
from bap_certifier.ros.messages.conversions import grid_to_ros, position_error

HALL = OccupancyGrid(np.zeros((60, 100), np.int8), 0.1)
SENSING = {"robot_names": ["a"], "obstacle_topic": "{robot}/costmap"}


def amcl(x, y, deviation=0.0):
    message = PoseWithCovarianceStamped(header=stamped(x, y).header)
    message.pose.pose, message.pose.covariance[7] = stamped(x, y).pose, deviation**2
    return message


def costmap(box, frame="map", origin=(0.0, 1.0)):
    """Four metres square. The box is a wall of 1 m across the middle, 3 m from the left."""
    cells = np.zeros((80, 80), np.int8)
    cells[30:50, 60] = 100 * box
    return grid_to_ros(Header(frame_id=frame), OccupancyGrid(cells, 0.05, origin))


def fed(rig):
    rig.send_map(HALL)
    rig.send_poses("goals", [(8.0, 3.0)])
    rig.publish("a/amcl_pose", amcl(2.0, 3.0))
    return rig


def length(answer):
    return answer["assignments"][0]["length"] if answer["assignments"] else math.nan


def link(rig, child, x, y):
    transform = TransformStamped(header=Header(frame_id="map"), child_frame_id=child)
    transform.transform.translation.x, transform.transform.translation.y = x, y
    messages = pytest.importorskip("tf2_msgs.msg", reason="tf2_ros is not installed")
    rig.publish("tf_static", messages.TFMessage(transforms=[transform]), HISTORY)


def test_paths_go_round_what_a_costmap_shows_for_as_long_as_it_does(start):
    rig, box = fed(start(**SENSING)), True
    rig.warning("nobody publishes a costmap on")
    assert length(rig.certify()) == pytest.approx(6.0)
    rig.publish("a/costmap", costmap(box))
    rig.node.create_timer(0.3, lambda: rig.publish("a/costmap", costmap(box)))
    rig.warning("'a' has seen a blockage near (3.")
    assert 6.2 < length(rig.certify()) < 6.7
    box = False
    rig.answer(lambda answer: length(answer) == pytest.approx(6.0))


def test_a_costmap_in_the_odometry_frame_is_transformed(start):
    rig = fed(start(**SENSING, tf_topic="tf"))
    rig.publish("a/costmap", message := costmap(True, "odom", (-50.0, 0.0)))
    rig.node.create_timer(0.3, lambda: rig.publish("a/costmap", message))
    rig.warning("the costmap of 'a' is not used: cannot transform from frame 'odom'")
    link(rig, "odom", 50.0, 1.0)
    rig.warning("'a' has seen a blockage near (3.")


def test_a_bad_costmap_or_topic_is_named_and_plans_go_on(start):
    rig = fed(start(**SENSING))
    rig.publish("a/costmap", GridMessage())
    rig.warning("a/costmap: header.frame_id is empty")
    assert length(rig.certify()) == pytest.approx(6.0)
    assert "obstacle_topic: 'a b' is not a valid topic" in rig.set(obstacle_topic="a b").reason
    assert rig.set(obstacle_topic="").successful
    rig.wait_for(lambda: not rig.status()[1]["warnings"])


@pytest.mark.parametrize("pose_type", ["pose_with_covariance", "tf"])
def test_a_robot_with_a_wide_covariance_is_left_out(start, pose_type):
    rig = start(robot_names=["a"], pose_type=pose_type, tf_topic="tf")
    assert rig.set(max_pose_error=1.0).successful
    fed(rig)
    if pose_type == "tf":
        link(rig, "a/base_link", 2.0, 3.0)
    rig.publish("a/amcl_pose", amcl(2.0, 3.0, 0.8))
    rig.certify()
    assert rig.set(max_pose_error=0.5).successful
    rig.answer(lambda answer: "badly localised" in idle(answer).get("a", ""))
    rig.publish("a/amcl_pose", amcl(2.0, 3.0, 0.4))
    rig.certify()


def test_the_fleet_is_paused_when_the_clock_is_reset(start):
    rig, now = fed(start(robot_names=["a"], use_sim_time=True, pause_on_clock_reset=True)), 500
    rig.node.create_timer(0.05, lambda: rig.set_clock(now))
    rig.wait_for(lambda: "bottleneck" in rig.plan().message and rig.status())
    now = 0
    rig.answer(lambda answer: "the clock was reset" in idle(answer).get("a", ""))


@pytest.mark.parametrize("seed", range(5))
def test_the_error_of_a_position_is_its_largest_standard_deviation(seed):
    root = np.random.default_rng(seed).normal(size=(6, 6))
    covariance = root @ root.T
    assert position_error(covariance.ravel()) ** 2 == pytest.approx(
        np.linalg.eigvalsh(covariance[:2, :2])[-1]
    )
    assert position_error([math.nan] * 36) == position_error([-1.0, *[0.0] * 6, -1.0]) == math.inf
    assert position_error([-5e-12, -3e-12, *[0.0] * 5, -5e-12]) == 0  # as AMCL starts

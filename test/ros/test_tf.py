"""Poses and goals in other frames."""

import math
import time

import pytest
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry, Path
from support.ros import HISTORY, idle, pairs, points, stamped, yaw_of

from bap_certifier import InputError
from bap_certifier.fleet.pose import Pose
from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.inputs.frames import FrameTree
from bap_certifier.ros.messages.conversions import poses_to_ros

pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
TFMessage = pytest.importorskip("tf2_msgs.msg").TFMessage


def link(parent, child, x, y, yaw=0.0, seconds=1):
    where = stamped(x, y, yaw, frame=parent, seconds=seconds)
    transform = TransformStamped(header=where.header, child_frame_id=child)
    transform.transform.translation.x, transform.transform.translation.y = x, y
    transform.transform.rotation = where.pose.orientation
    return transform


def x_of(frames, child, parent):
    try:
        return frames.express(Pose(child, (0.0, 0.0, 0.0)), parent).position[0]
    except InputError:
        return None


def test_odometry_and_goals_in_an_odom_frame_are_transformed(start):
    rig = start(robot_names=["ada"], pose_type="odometry", pose_topic="{robot}/odom")
    assert rig.set(tf_topic="tf").successful
    rig.feed(robots=None)
    odometry = Odometry(header=stamped(0, 0, frame="odom").header)
    odometry.pose.pose = stamped(1.0, 0.0).pose
    rig.publish("ada/odom", odometry)
    assert "from frame 'odom' to the map's frame 'map'" in idle(rig.answer())["ada"]

    rig.publish("goals", poses_to_ros(odometry.header, [(4.0, 0.0, 0.5)]))
    rig.refusal("goals: cannot transform")
    rig.publish("tf_static", TFMessage(transforms=[link("map", "odom", 2.0, 1.0, math.pi / 2)]), HISTORY)
    assert pairs(rig.certify()) == {"ada": ("goal_0", 3.0)}
    heard = rig.listen(Path, "ada/assigned_path")
    path = rig.wait_for(lambda: heard)[-1]
    assert points(path)[[0, -1]].ravel() == pytest.approx([2, 2, 2, 5])
    assert yaw_of(path.poses[-1].pose) == pytest.approx(math.pi / 2 + 0.5)


def test_a_node_that_has_fallen_behind_catches_up_at_once():
    with Client() as client:
        frames = FrameTree(client.node, "tf")
        frames.listen()
        for x in range(1, 51):
            client.publish(
                "tf", TFMessage(transforms=[link("map", "ada", float(x), 0.0, seconds=x)]), HISTORY
            )
        time.sleep(0.5)  # the executor is busy elsewhere
        for _ in range(10):
            client.spin_once()
        assert frames.express(Pose("ada", (0.0, 0.0, 0.0)), "map").position[0] == 50


@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        (lambda now: [link("map", "odom", 0.0, 0.0, seconds=now)], "/tf or its static topic has 'ada'"),
        (lambda now: [link("odom", "ada", 0.0, 0.0, seconds=now)], "/tf or its static topic has 'map'"),
        (
            lambda now: [link(*pair, 0.0, 0.0, seconds=now) for pair in (("map", "a"), ("/odom", "/ada"))],
            "separate trees, with the roots 'odom' and 'map'",
        ),
        (
            lambda now: [
                link("map", "bolt", 0.0, 0.0, seconds=now - 90),
                link("map", "odom", 0.0, 0.0, seconds=now - 60),
                link("odom", "ada", 0.0, 0.0, seconds=now),
            ],
            "from 'map' to 'odom' lags behind",
        ),
        (
            lambda now: [
                link(*pair, 0.0, 0.0, seconds=now) for pair in (("map", "a"), ("b", "ada"), ("ada", "b"))
            ],
            "form a loop",
        ),
        (lambda now: [link("map", "ada", now * 1e20, 0.0, seconds=now)], "is longer than"),
        (lambda now: [link("map", "ada", math.nan, 0.0, seconds=now)], "check that each is finite"),
    ],
)
def test_a_failed_lookup_names_its_cause_in_the_same_words_as_time_passes(chain, cause):
    reasons = set()
    with Client() as client:
        frames = FrameTree(client.node, "tf")
        frames.listen()
        for now in (100, 101, 102):
            tick = link("wall", "clock", float(now), 0.0, seconds=now)
            client.publish("tf", TFMessage(transforms=[*chain(now), tick]), HISTORY)
            client.wait_for(lambda now=now: x_of(frames, "clock", "wall") == now)
            with pytest.raises(InputError, match=cause) as refusal:
                frames.express(Pose("ada", (0.0, 0.0, 0.0)), "map")
            reasons.add(str(refusal.value))
    assert len(reasons) == 1


@pytest.mark.parametrize("own_trees", [False, True])
def test_robots_are_located_through_tf(start, own_trees):
    trees = {"tf_topic": "{robot}/tf", "robot_frame": "base_link"} if own_trees else {}
    rig = start(robot_names=["ada", "bolt", "cog"], pose_type="tf", **trees)
    rig.feed(robots=None)

    def broadcast():
        for name, x in (("ada", 1.0), ("bolt", 9.0)):
            prefix = "" if own_trees else f"{name}/"
            chain = [
                link("map", f"{prefix}odom", x, 0.0),
                link(f"{prefix}odom", f"{prefix}base_link", 0.0, 1.0),
            ]
            rig.publish(f"{name}/tf" if own_trees else "/tf", TFMessage(transforms=chain), HISTORY)
        return len(pairs(answer := rig.answer())) == 2 and answer

    answer = rig.wait_for(broadcast)
    assert pairs(answer) == {"ada": ("goal_1", 3.0), "bolt": ("goal_0", 2.0)}
    assert "base_link" in idle(answer)["cog"]
    rig.set(pose_timeout=10)
    assert "pose_timeout" in idle(rig.answer())["ada"]


def broadcast(rig, *transforms):
    rig.publish("/tf", TFMessage(transforms=transforms), HISTORY)


@pytest.mark.parametrize("simulated", [True, False], ids=["with its clock", "with a looping bag"])
def test_transforms_from_before_a_jump_back_do_not_shadow_the_new_ones(start, simulated):
    rig = start(robot_names=["ada"], pose_type="tf", use_sim_time=simulated)
    rig.feed(goals=[(1.0, 4.0)], robots=None)

    def located(y, seconds):
        def attempt():
            broadcast(rig, link("map", "odom", 1.0, 0.0, seconds=seconds))
            broadcast(rig, link("odom", "ada/base_link", 0.0, y, seconds=seconds))
            return pairs(rig.answer()) == {"ada": ("goal_0", 4 - y)}

        return rig.wait_for(attempt)

    now = 1000
    if simulated:
        rig.set_clock(now)
        rig.node.create_timer(0.05, lambda: rig.set_clock(now))
    assert located(1.0, 1000)
    if simulated:
        rig.status()
        rig.certify()
        now = 10
        rig.wait_for_flag(False)
        assert located(1.5, 1000)  # these were still on their way
    assert located(2.0, 10) and located(3.0, 11)


def test_tf_is_heard_only_while_needed_and_the_first_call_that_needs_it_is_answered(start):
    msg = pytest.importorskip("bap_certifier_interfaces.msg")
    assign = pytest.importorskip("bap_certifier_interfaces.srv").Assign
    rig = start()
    publisher = rig.node.create_publisher(TFMessage, "/tf", 10)
    rig.node.create_timer(
        0.3, lambda: publisher.publish(TFMessage(transforms=[link("map", "odom", 1.0, 1.0)]))
    )
    rig.feed()
    rig.certify()
    assert publisher.get_subscription_count() == 0

    request = assign.Request(goals=[msg.Goal(name="dock", pose=stamped(0.0, 2.0, frame="odom"))])
    reply = rig.call(assign, "assign", request)
    assert reply.success, reply.message
    assert reply.assignment.pairs[0].length == pytest.approx(2)
    assert publisher.get_subscription_count() == 1
    rig.wait_for(lambda: publisher.get_subscription_count() == 0)


def test_a_robot_whose_own_tree_has_no_publisher_left_is_offline(start):
    rig = start(robot_names=["ada"], pose_type="tf", tf_topic="{robot}/tf", drop_offline=True)
    rig.feed(robots=None)
    publisher = rig.node.create_publisher(TFMessage, "ada/tf", 10)
    message = TFMessage(transforms=[link("map", "ada/base_link", 1.0, 1.0)])
    rig.wait_for(lambda: publisher.publish(message) or pairs(rig.answer()))
    rig.node.destroy_publisher(publisher)
    rig.warning("'ada' is left out: it is offline")


def test_the_first_job_with_a_stop_in_another_frame_waits_for_the_transform(start):
    jobs = pytest.importorskip("support.jobs")
    rig = start()
    publisher = rig.node.create_publisher(TFMessage, "/tf", 10)
    rig.node.create_timer(
        0.3, lambda: publisher.publish(TFMessage(transforms=[link("map", "rack", -48.0, 0.0)]))
    )
    rig.feed()
    rig.certify()
    near, lost = jobs.job("near", (50.0, 1.0), frame="rack"), jobs.job("lost", (1.0, 1.0), frame="moon")
    first, second = jobs.JobClient(rig).submit(near, lost).answers
    assert first.success and not second.success and "'moon'" in second.message

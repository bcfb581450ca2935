"""The example relay, against an action server that stands in for Nav2's controller."""

import subprocess
import sys
from pathlib import Path

import pytest
from rclpy.action import ActionServer, CancelResponse
from std_srvs.srv import Trigger
from support.ros import points

FollowPath = pytest.importorskip("nav2_msgs.action", reason="nav2_msgs is not installed").FollowPath


def test_the_relay_sends_the_path_and_cancels_it_when_the_goal_is_lost(start):
    rig, goals = start(), []
    rig.feed()
    rig.certify()
    ActionServer(
        rig.node,
        FollowPath,
        "robot_0/follow_path",
        lambda _: FollowPath.Result(),
        handle_accepted_callback=goals.append,
        cancel_callback=lambda _: CancelResponse.ACCEPT,
    )
    script = Path(__file__).parents[2] / "examples" / "nav2_relay.py"
    with subprocess.Popen(
        [sys.executable, script, "--ros-args", "-r", f"__ns:={rig.namespace}/robot_0"]
    ) as relay:
        try:
            rig.wait_for(lambda: goals)
            assert points(goals[0].request.path)[-1].tolist() == [1, 4]
            rig.call(Trigger, "clear_goals", Trigger.Request())
            rig.wait_for(lambda: goals[0].is_cancel_requested)
        finally:
            relay.terminate()

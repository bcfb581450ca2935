"""A mission planner in brief: ask what a job would cost, and dispatch it only if that is proven and short.

ros2 launch bap_certifier demo.launch.py
python3 examples/mission_planner.py
"""

import sys

import rclpy
from bap_certifier_interfaces.msg import Goal
from bap_certifier_interfaces.srv import Assign
from rclpy.node import Node

JOB = {"dock": (10.0, 1.5), "store": (6.5, 18.0), "gate": (29.0, 18.5)}  # on the demo's map
LONGEST_TRIP = 25.0  # metres


def goal(name: str, x: float, y: float) -> Goal:
    """Return a goal in the map's frame."""
    message = Goal(name=name)
    message.pose.header.frame_id = "map"
    message.pose.pose.position.x, message.pose.pose.position.y = x, y
    return message


def dispatch(node: Node) -> str | None:
    """Send the node's own robots on the job. Return why not, or None if they are on their way."""
    client = node.create_client(Assign, "bap_certifier/assign")
    if not client.wait_for_service(timeout_sec=30):
        return "the certifier is not running"
    goals = [goal(name, *place) for name, place in JOB.items()]
    for publish in (False, True):
        call = client.call_async(Assign.Request(goals=goals, publish=publish, without_paths=True))
        rclpy.spin_until_future_complete(node, call)
        response = call.result()
        answer = response.assignment
        if not answer.certified or answer.unserved_goals or answer.bottleneck_upper > LONGEST_TRIP:
            return response.message
    for pair in answer.pairs:
        print(f"{pair.robot} -> {pair.goal}: {pair.length:.1f} m")
    return None


if __name__ == "__main__":
    rclpy.init()
    sys.exit(dispatch(Node("mission_planner")))

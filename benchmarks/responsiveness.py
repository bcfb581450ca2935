"""How long the node keeps other work waiting while it answers with dense paths, or publishes them.

Poses and clearances are handled on the one executor thread. So are parameter calls, and the round trip of
one, sent again and again, is the longest that anything else could have waited.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import GetParameterTypes

from bap_certifier import InputError
from bap_certifier.arrays import Floats
from bap_certifier.ros.demo.receiver import PathReceiver
from bap_certifier.ros.demo.remote import MAP_FRAME, Client, RemoteNode
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.conversions import pose_to_ros
from benchmarks.speed.floor import RADIUS, Floor, Problem
from benchmarks.speed.maps import load_floor, pick_map

TARGET = 0.02  # seconds
CLEARANCE_PERIOD = 0.1
PAUSE = 0.001  # between probes


class Prober:
    """Calls `~/assign` from a node of its own, so that reading the answer never delays a probe."""

    def __init__(self, node: RemoteNode, caller: Client) -> None:
        self._node, self._caller = node, caller
        self.poses: list[int] = []  # of each answer

    def probe(self) -> float:
        """Return the seconds of one round trip through the executor."""
        time.sleep(PAUSE)
        started = time.perf_counter()
        self._node.call(GetParameterTypes, "get_parameter_types", GetParameterTypes.Request())
        return time.perf_counter() - started

    def idle(self, seconds: float = 0.3) -> float:
        """Return the longest wait while the node is asked for nothing."""
        end, longest = time.monotonic() + seconds, 0.0
        while time.monotonic() < end:
            longest = max(longest, self.probe())
        return longest

    def assign(self, problem: Problem, **flags: bool) -> float:
        """Return the longest wait during one call."""
        request = typed.srv.Assign.Request(
            robots=[typed.msg.Robot(pose=_stamped(place)) for place in problem.robots],
            goals=[typed.msg.Goal(pose=_stamped(place)) for place in problem.goals],
            **flags,
        )
        call, longest = self._caller.start_call(typed.srv.Assign, "assign", request), 0.0
        while not call.done():
            longest = max(longest, self.probe())
            self._caller.spin_once(0)
        if not call.result().assignment.pairs:
            raise RuntimeError(f"the node gave no paths: {call.result().message}")
        if not request.without_paths:
            self.poses.append(sum(len(pair.path.poses) for pair in call.result().assignment.pairs))
        return longest


def executor_waits(floor: Floor, problems: list[Problem]) -> Iterator[tuple[str, list[float]]]:
    """Yield each kind of call with the longest wait during each."""
    with RemoteNode({"plan_rate": 0, "safety_distance": RADIUS}) as node, Client(node.namespace) as caller:
        prober = Prober(node, caller)
        node.send_map(floor.grid)
        node.send_poses("robot_poses", problems[0].robots)
        node.send_poses("goals", problems[0].goals)
        node.plan_once_fed()
        prober.assign(problems[0])
        yield "Nothing is asked", [prober.idle() for _ in problems]
        waits = [prober.assign(each) for each in problems]
        yield f"`~/assign` answers with {np.median(prober.poses):,.0f} poses", waits
        published = [prober.assign(each, publish=True, without_paths=True) for each in problems]
        yield "The same paths are published", published


def clearance_delays(floor: Floor, problems: list[Problem]) -> Iterator[tuple[str, Floats]]:
    """Yield how late the clearances of a standing fleet go out, without calls and with them."""
    settings = {"coordinate": True, "stall_timeout": 1e6, "stop_time": 1e3, "safety_distance": RADIUS}
    with RemoteNode(settings) as node, Client(node.namespace) as caller:
        prober, last = Prober(node, caller), f"robot_{len(problems[0].robots) - 1}"
        receiver = PathReceiver(node.node, last, depth=10_000)
        node.send_map(floor.grid)
        node.send_poses("goals", problems[0].goals)
        node.send_poses("robot_poses", problems[0].robots)
        node.wait_for(lambda: node.plan_once_fed().message.startswith("{"))
        prober.assign(problems[0])
        for label, work in (("without calls", lambda _: prober.idle()), ("during `~/assign`", prober.assign)):
            list(receiver.take())
            for problem in problems:
                work(problem)
            sent = [each.sent for each in receiver.take()]
            yield f"Clearances are late, {label}", np.maximum(np.diff(sent) - CLEARANCE_PERIOD, 0)


def _stamped(place: Any) -> PoseStamped:
    return PoseStamped(header=MAP_FRAME, pose=pose_to_ros(*place))


def main() -> int:
    """Return 0 if nothing waited longer than the target."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.responsiveness", description=__doc__)
    parser.add_argument("maps", nargs="?", type=Path, help="a folder of maps (default: the bundled example)")
    parser.add_argument("--map", default="warehouse", help="which of them, if several (default: warehouse)")
    parser.add_argument("--size", type=int, default=20, help="robots, and goals (default: 20)")
    parser.add_argument("--calls", type=int, default=30, help="of each kind (default: 30)")
    parser.add_argument("--far", action="store_true", help="put the goals at the far end, for long paths")
    arguments = parser.parse_args()
    if not typed.BUILT:
        parser.error("bap_certifier_interfaces is not built")
    try:
        floor = load_floor(pick_map(arguments.maps, arguments.map))
    except InputError as error:
        parser.error(str(error))
    problems = floor.scatter(arguments.size, arguments.size, arguments.calls, corners=arguments.far)
    print("| | Median | Longest |\n|---|---|---|")
    longest = 0.0
    for measure in (executor_waits, clearance_delays):
        for label, waits in measure(floor, problems):
            print(f"| {label} | {1e3 * np.median(waits):.1f} ms | {1e3 * max(waits):.1f} ms |", flush=True)
            longest = max(longest, *waits)
    print(f"\nThe target of {1e3 * TARGET:g} ms is {'met' if longest <= TARGET else 'missed'}.")
    return int(longest > TARGET)


if __name__ == "__main__":
    sys.exit(main())

"""Time a service call to the node, in its own process, against the library's solve of the same problem.

The target is twice the library's time, plus the time to build the messages that the call brings about.
"""

import argparse
import cProfile
import json
import math
import pstats
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs import msg as nav_msgs
from rclpy.serialization import deserialize_message, serialize_message

from bap_certifier import Certifier, InputError, load_scenario
from bap_certifier.files import EXAMPLE
from bap_certifier.fleet.planning.dense_paths import dense_paths
from bap_certifier.fleet.planning.plan import Plan, Snapshot
from bap_certifier.fleet.planning.request import PlanRequest
from bap_certifier.ros.demo.remote import MAP_FRAME, RemoteNode
from bap_certifier.ros.messages import cdr, typed
from bap_certifier.ros.messages.conversions import plan_header, pose_to_ros
from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed.floor import RADIUS, Floor, Problem
from benchmarks.speed.maps import load_floor

SPACING = 0.05


class Bench:
    """One problem at a time, put to the library in this process and to the node in another."""

    def __init__(self, node: RemoteNode, grid: OccupancyGrid) -> None:
        self._node, self._grid, self._certifier = node, grid, Certifier(grid, safety_distance=RADIUS)
        self._certifier.prepare()
        node.send_map(grid)

    def measure(self, problem: Problem) -> dict[str, float]:
        """Return the seconds that each step takes. Neither side has seen this problem before."""
        node, snapshot = self._node, self._snapshot(problem)
        times = {"library": _seconds(lambda: self._certifier.solve(snapshot.robots, snapshot.goals))}
        plan = PlanRequest(snapshot).solve()
        times["topic messages"] = _seconds(lambda: build_topic_messages(plan))
        node.send_poses("robot_poses", problem.robots)
        node.send_poses("goals", problem.goals)
        time.sleep(0.3)  # so that the call does not overtake them, nor wait for them to be read
        started = time.perf_counter()
        reply = node.plan()
        times["~/plan"] = time.perf_counter() - started
        if not reply.success or not math.isclose(
            json.loads(reply.message)["bottleneck"]["upper"], plan.result.bottleneck.upper, abs_tol=1e-5
        ):
            raise RuntimeError(f"the node did not give the library's answer: {reply.message}")
        return times

    def measure_typed(self, problem: Problem) -> dict[str, float]:
        """Likewise for `~/assign`, whose response rclpy takes and gives only as Python objects."""
        snapshot, kind = self._snapshot(problem), typed.srv.Assign
        plan = PlanRequest(snapshot).solve()
        request = kind.Request(
            robots=[typed.msg.Robot(pose=_stamped(place)) for place in problem.robots],
            goals=[typed.msg.Goal(pose=_stamped(place)) for place in problem.goals],
        )
        return {
            "response message": _seconds(lambda: build_response(plan)),
            "~/assign": _seconds(lambda: self._node.call(kind, "assign", request)),
        }

    def profile(self, problems: list[Problem]) -> None:
        """Print where the node's own code spends its time on a call of `~/plan`."""
        with cProfile.Profile() as profile:
            for problem in problems:
                build_topic_messages(PlanRequest(self._snapshot(problem)).solve())
        pstats.Stats(profile).strip_dirs().sort_stats("cumulative").print_stats(25)

    def _snapshot(self, problem: Problem) -> Snapshot:
        return Snapshot(
            certifier=self._certifier,
            grid=self._grid,
            frame="map",
            robots={f"robot_{index}": tuple(place) for index, place in enumerate(problem.robots)},
            goals={f"goal_{index}": (*place, 0.0) for index, place in enumerate(problem.goals)},
            path_spacing=SPACING,
        )


def build_topic_messages(plan: Plan) -> None:
    """Do what the node does to turn a result into the bytes of its path and assignment topics."""
    for poses in dense_paths(plan.result.assignments, SPACING).values():
        cdr.serialize(nav_msgs.Path(header=plan_header(plan)), [poses])
    if typed.BUILT:
        typed.assignment_to_bytes(plan)


def build_response(plan: Plan) -> None:
    """Build the typed answer as the node does, and once more as a Python client does on receiving it."""
    deserialize_message(serialize_message(typed.assignment_to_ros(plan)), typed.msg.Assignment)


def _stamped(place: Any) -> PoseStamped:
    return PoseStamped(header=MAP_FRAME, pose=pose_to_ros(*place))


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _floor(path: Path) -> Floor:
    try:
        world = load_scenario(path).world
    except InputError:
        return load_floor(path)
    if not isinstance(world, OccupancyGrid):
        raise InputError(f"{path}: the node plans on a map, not on a world of shapes")
    return Floor(world)


def _report(rounds: list[dict[str, float]]) -> None:
    ms = {name: 1e3 * statistics.median(each[name] for each in rounds) for name in rounds[0]}
    print(f"Medians of {len(rounds)} problems; the library takes {ms['library']:.1f} ms.")
    for service, messages in (("~/plan", "topic messages"), ("~/assign", "response message")):
        if service in ms:
            target = 2 * ms["library"] + ms[messages]
            print(
                f"{service}: {ms[service]:.1f} ms, of which building the {messages} {ms[messages]:.1f} ms; "
                f"{ms[service] / target:.2f} of the target, {target:.1f} ms"
            )


def main() -> None:
    """Measure and print."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.round_trip", description=__doc__)
    parser.add_argument("map", nargs="?", type=Path, default=EXAMPLE, help="a map_server map or a scenario")
    parser.add_argument("--size", type=int, default=20, help="robots, and goals (default: 20)")
    parser.add_argument("--problems", type=int, default=30, help="how many to time (default: 30)")
    parser.add_argument("--profile", action="store_true", help="also print a profile")
    arguments = parser.parse_args()
    try:
        floor = _floor(arguments.map)
    except InputError as error:
        parser.error(str(error))
    first, *problems = floor.scatter(arguments.size, arguments.size, 1 + arguments.problems)
    with RemoteNode({"plan_rate": 0, "safety_distance": RADIUS, "path_spacing": SPACING}) as node:
        bench = Bench(node, floor.grid)
        node.send_poses("robot_poses", first.robots)
        node.send_poses("goals", first.goals)
        node.plan_once_fed()
        rounds = [bench.measure(problem) for problem in problems]
        if typed.BUILT:
            rounds = [
                each | bench.measure_typed(problem) for each, problem in zip(rounds, problems, strict=True)
            ]
    _report(rounds)
    if arguments.profile:
        bench.profile(problems)


if __name__ == "__main__":
    main()

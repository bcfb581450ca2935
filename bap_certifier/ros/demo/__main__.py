"""Start the node, feed it the bundled example over DDS, call `~/plan`, and show what came back."""

import argparse
import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs import msg as nav_msgs

from bap_certifier.cli.text import result_table
from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.plot import save_plot
from bap_certifier.result import Assignment, Bottleneck, Iteration, LeftOver, Result, Snap
from bap_certifier.ros.conversions import pose_to_ros
from bap_certifier.ros.demo.remote import MAP_FRAME, RemoteNode
from bap_certifier.world.grid import OccupancyGrid


def main() -> int:
    """Return 0 if the node's answer is certified."""
    parser = argparse.ArgumentParser(prog="python -m bap_certifier.ros.demo", description=__doc__)
    parser.add_argument("picture", type=Path, help="where to save the picture")
    picture = parser.parse_args().picture
    scenario = load_scenario(EXAMPLE)
    assert isinstance(scenario.world, OccupancyGrid)
    robots = list(scenario.robots)

    with RemoteNode({**scenario.options, "robot_names": robots, "pose_type": "pose", "plan_rate": 0}) as node:
        print(f"Started certifier_node as process {node.process.pid}; sending the example over DDS.\n")
        node.send_map(scenario.world)
        node.send_poses("goals", scenario.goals.values())
        for name, place in scenario.robots.items():
            node.publish(f"{name}/amcl_pose", PoseStamped(header=MAP_FRAME, pose=pose_to_ros(*place)))

        def whole_fleet_reply() -> dict[str, Any] | None:
            reply = json.loads(node.plan_once_fed().message)
            return reply if reply["robots"] == robots else None

        result = _result(node.wait_for(whole_fleet_reply), node.paths_of(robots))

    print(result_table(result))
    picture.parent.mkdir(parents=True, exist_ok=True)
    save_plot(picture, scenario.world, result, scenario.robots, list(scenario.goals.values()))
    print(f"Saved {picture}")
    return 0 if result.certified else 1


def _result(reply: Mapping[str, Any], paths: Mapping[str, nav_msgs.Path]) -> Result:
    """Join the service's JSON and the published paths. The node does not send its matrices of bounds."""

    def waypoints(robot: str) -> np.ndarray:
        return np.array([(each.pose.position.x, each.pose.position.y) for each in paths[robot].poses])

    shape = len(reply["robots"]), len(reply["goals"])
    return Result(
        **{key: reply[key] for key in ("status", "certified", "gap", "unit", "options")},
        notes=tuple(reply["notes"]),
        robots=tuple(reply["robots"]),
        goals=tuple(reply["goals"]),
        bottleneck=Bottleneck(**reply["bottleneck"]),
        assignments=tuple(Assignment(**each, path=waypoints(each["robot"])) for each in reply["assignments"]),
        idle_robots=tuple(LeftOver(**each) for each in reply["idle_robots"]),
        unserved_goals=tuple(LeftOver(**each) for each in reply["unserved_goals"]),
        snapped=tuple(Snap(**each) for each in reply["snapped"]),
        iterations=tuple(
            Iteration(**{key: each[key] for key in ("gap", "certified", "seconds")})
            for each in reply["iterations"]
        ),
        lower_bounds=np.zeros(shape),
        upper_bounds=np.full(shape, np.inf),
        intervals=None,
    )


if __name__ == "__main__":
    sys.exit(main())

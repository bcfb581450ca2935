"""Feed the node the bundled example over DDS, call `~/plan`, and show what came back."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs import msg as nav_msgs

from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.files.results import result_from_dict
from bap_certifier.files.text import result_table
from bap_certifier.plot import save_plot
from bap_certifier.result import Result
from bap_certifier.ros.demo.remote import MAP_FRAME, RemoteNode
from bap_certifier.ros.messages.conversions import pose_to_ros
from bap_certifier.world.grid import OccupancyGrid


def show_certificate(picture: Path) -> bool:
    """Print the node's answer and save a picture of it. Return whether it is certified."""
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

        reply = node.wait_for(whole_fleet_reply)
        names = dict(zip(reply["goals"], scenario.goals, strict=True))  # the topic only numbers its goals
        result = _result(_renamed(reply, names), node.paths_of(robots))

    print(result_table(result))
    save_plot(picture, scenario.world, result, scenario.robots, scenario.goals)
    print(f"Saved {picture}")
    return result.certified


def _renamed(value: Any, names: Mapping[str, str]) -> Any:
    """Return JSON data with these names replaced, wherever they stand as a value."""
    if isinstance(value, dict):
        return {key: _renamed(each, names) for key, each in value.items()}
    if isinstance(value, list):
        return [_renamed(each, names) for each in value]
    return names.get(value, value) if isinstance(value, str) else value


def _result(reply: Mapping[str, Any], paths: Mapping[str, nav_msgs.Path]) -> Result:
    """Join the service's JSON and the published paths. The node does not send its matrices of bounds."""
    assignments = [
        {**each, "path": [[at.pose.position.x, at.pose.position.y] for at in paths[each["robot"]].poses]}
        for each in reply["assignments"]
    ]
    no_bounds = [[0.0] * len(reply["goals"]) for _ in reply["robots"]]
    return result_from_dict({**reply, "assignments": assignments, "lower_bounds": no_bounds})

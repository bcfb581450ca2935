"""The parameters of the node, the drivers and Nav2 for a scenario in Gazebo, as in parameter files."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.files import Scenario
from bap_certifier.files.disk import read_text
from bap_certifier.gazebo.fleet import KEEPOUT_TOPIC, radii_of, with_yaw
from bap_certifier.gazebo.robot import GazeboRobot

Tree: TypeAlias = dict[str, Any]

# The node's parameters for robots that know where they are.
TRUE_POSES = {
    "pose_type": "odometry",
    "pose_topic": "{robot}/true_pose",
    "arrival_distance": 0.1,
    "finish_goals": True,
}
_VALUES = "ros__parameters"
_NODE = "/**/bap_certifier"


def read_parameter_file(path: Path) -> Tree:
    """Return the sections of a ROS parameter file, or raise `InputError`."""
    try:
        tree = yaml.safe_load(read_text(path, limits.TEXT_FILE_BYTES))
    except yaml.YAMLError as error:
        raise InputError(f"{path}: is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(tree, dict) or not all(isinstance(section, dict) for section in tree.values()):
        raise InputError(f"{path}: expected the names of nodes, each with its {_VALUES}")
    return tree


def node_parameters(scenario: Scenario, robots: Sequence[GazeboRobot]) -> Tree:
    """Return the parameters that make the node drive a scenario's fleet on Gazebo's clock."""
    parameters = {name: value for name, value in scenario.options.items() if value is not None}
    parameters |= {
        "use_sim_time": True,
        "coordinate": True,
        "robot_names": [robot.name for robot in robots],
        "speeds": [float(robot.speed) for robot in robots],
    }
    if scenario.radii:
        parameters["radii"] = list(radii_of(scenario).values())
    if scenario.parking:
        parameters["parking"] = [each for place in scenario.parking.values() for each in with_yaw(place)]
    if scenario.keepout:
        parameters["keepout_topic"] = KEEPOUT_TOPIC
    return parameters


def driver_parameters(robot: GazeboRobot) -> Tree:
    """Return the parameters of a robot's `velocity_driver`."""
    return {"pose_topic": "true_pose", "speed": float(robot.speed)}


def fleet_parameters(scenario: Scenario, robots: Sequence[GazeboRobot], given: Tree, *, nav2: bool) -> Tree:
    """Return a parameter file for the node and the drivers: `given`, with what the scenario says on top.

    Without Nav2 both go by the true poses, unless `given` says otherwise. Each key stands in only one
    section that a node reads, because the order in which ROS applies several is not defined.
    """
    fixed = node_parameters(scenario, robots)
    sections = {_NODE: fixed}
    if not nav2:
        sections[_NODE] = _unless_given(TRUE_POSES, given, "bap_certifier") | fixed
        for robot in robots:
            usual = _unless_given(driver_parameters(robot), given, "velocity_driver")
            sections[f"/{robot.name}/velocity_driver"] = usual
    ours = {name: {_VALUES: values} for name, values in sections.items() if values}
    return merged(_without(given, fixed), ours)


def nav2_parameters(robot: GazeboRobot, shipped: Sequence[Tree], given: Tree) -> Tree:
    """Return a parameter file for one robot's Nav2: the shipped ones, the robot's own values, and `given`."""
    x, y, yaw = robot.start
    speed = float(robot.speed)
    costmap = {
        "robot_radius": robot.body_radius,
        "obstacle_layer": {"scan": {"topic": f"/{robot.name}/scan"}},
    }
    own = {
        "amcl": {_VALUES: {"initial_pose": {"x": x, "y": y, "yaw": yaw}}},
        "controller_server": {_VALUES: {"FollowPath": {"desired_linear_vel": speed}}},
        "local_costmap": {"local_costmap": {_VALUES: costmap}},
        "velocity_smoother": {
            _VALUES: {"max_velocity": [speed, 0.0, 2.0], "min_velocity": [-speed, 0.0, -2.0]}
        },
    }
    return {robot.name: merged(*shipped, own, given)}


def merged(*trees: Mapping[str, Any]) -> Tree:
    """Return nested mappings as one, in which a later value replaces an earlier one."""
    result: Tree = {}
    for key, value in (item for tree in trees for item in tree.items()):
        below = result.get(key)
        result[key] = merged(below, value) if isinstance(below, dict) and isinstance(value, dict) else value
    return result


def _without(tree: Tree, names: Collection[str]) -> Tree:
    """Return a parameter file without these parameters, and without sections that are then empty."""
    result = {}
    for key, below in tree.items():
        if key == _VALUES and isinstance(below, dict):
            result[key] = {name: value for name, value in below.items() if name not in names}
        elif isinstance(below, dict):
            result[key] = _without(below, names)
    return {key: below for key, below in result.items() if below}


def _unless_given(defaults: Mapping[str, Any], tree: Tree, node: str) -> Tree:
    """Return those defaults that no section for nodes of this name, or for all, replaces."""
    result = dict(defaults)
    for key, below in tree.items():
        if isinstance(below, dict):
            applies = str(key).rpartition("/")[2] in (node, "*", "**")
            given = (below.get(_VALUES) or {}) if applies else {}
            result = {name: value for name, value in result.items() if name not in given}
            result = _unless_given(result, below, node)
    return result

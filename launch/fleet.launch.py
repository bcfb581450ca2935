"""Drive a fleet: start the certifier with `coordinate`, and a driver for each of its `robot_names`."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from bap_certifier.errors import InputError
from bap_certifier.ros.launching import rviz_on_request

_PER_ROBOT = ("radii", "speeds")  # the parameters that list a value for each of `robot_names`


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and the nodes that they call for."""
    defaults = PathJoinSubstitution([FindPackageShare("bap_certifier"), "config", "fleet.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file", default_value=defaults, description="For the certifier and the drivers."
            ),
            DeclareLaunchArgument(
                "robot_names", default_value="", description="Such as ada,bolt; if empty, the file's."
            ),
            DeclareLaunchArgument("namespace", default_value="", description="That the robots' ones lie in."),
            DeclareLaunchArgument("map_topic", default_value="map", description="Such as ada/map."),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Whether to follow /clock."
            ),
            DeclareLaunchArgument(
                "driver",
                default_value="nav2_driver",
                choices=["nav2_driver", "velocity_driver"],
                description="The second is for robots without Nav2.",
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Whether to start RViz."),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Node]:
    arguments = context.launch_configurations
    file, namespace = arguments["params_file"], "/" + arguments["namespace"].strip("/")
    given = _parameters_of(f"{namespace.rstrip('/')}/bap_certifier", file)
    names = re.findall(r"""[^\s,\[\]'"]+""", arguments["robot_names"]) or given.get("robot_names")
    if not isinstance(names, list) or not names or not all(name and isinstance(name, str) for name in names):
        raise InputError(f"robot_names: list the robots in {file}, or pass robot_names:=robot1,robot2")
    shared = {"use_sim_time": LaunchConfiguration("use_sim_time")}
    if "stop_tolerance" in given:
        shared["stop_tolerance"] = given["stop_tolerance"]
    fleet = {"robot_names": names, **_per_robot(given, names, file)}
    if arguments["driver"] == "nav2_driver":  # AMCL stays where it was when a simulator is reset
        fleet["pause_on_clock_reset"] = given.get("pause_on_clock_reset", True)
    certifier = Node(
        package="bap_certifier",
        executable="certifier_node",
        name="bap_certifier",
        namespace=namespace,
        parameters=[file, {**shared, "coordinate": True, **fleet}],
        remappings=[("map", arguments["map_topic"])],
        output="screen",
        on_exit=Shutdown(),
    )
    drivers = [
        Node(
            package="bap_certifier",
            executable=arguments["driver"],
            name=arguments["driver"],
            namespace=f"{namespace.rstrip('/')}/{name}",
            parameters=[file, shared],
            output="screen",
            respawn=True,  # a new driver cancels the goal that a killed one has left
            respawn_max_retries=3,
        )
        for name in names
    ]
    return [certifier, *drivers, rviz_on_request(namespace, arguments["map_topic"])]


def _per_robot(given: dict[str, Any], names: list[str], file: str) -> dict[str, list[Any]]:
    """Return the file's lists of a value for each robot, picked and ordered to match `names`."""
    listed = given.get("robot_names")
    if not isinstance(listed, list) or listed == names:
        return {}
    picked = {}
    for key in _PER_ROBOT:
        if not (values := given.get(key)):
            continue
        if not isinstance(values, list) or not all(type(value) in (int, float) for value in values):
            raise InputError(f"{key}: expected a list of numbers in {file}, got {values!r}")
        if len(values) != len(listed):
            raise InputError(
                f"{key}: expected one for each of {len(listed)} robots in {file}, got {len(values)}"
            )
        if strangers := [name for name in names if name not in listed]:
            known = ", ".join(map(str, listed))
            raise InputError(f"{key}: {file} has none for {strangers[0]!r}, only for {known}")
        picked[key] = [float(values[listed.index(name)]) for name in names]
    return picked


def _parameters_of(node: str, file: str) -> dict[str, Any]:
    """Return what a parameter file gives to the node of this full name."""
    parameters: dict[str, Any] = {}
    for pattern, values in _sections(yaml.safe_load(Path(file).read_text(encoding="utf-8"))):
        words = [{"**": r"(/\w+)*", "*": r"/\w+"}.get(word, f"/{re.escape(word)}") for word in pattern]
        if re.fullmatch("".join(words), node):
            parameters |= values
    return parameters


def _sections(tree: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
    """Yield each `ros__parameters`, with the words of the node name that stands above it."""
    for key, below in tree.items() if isinstance(tree, dict) else ():
        if key != "ros__parameters":
            yield from _sections(below, (*above, *filter(None, str(key).split("/"))))
        elif isinstance(below, dict):
            yield above, below

"""Drive a scenario in Gazebo: its world, the bridge, the certifier and the drivers, with Nav2 or without."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml
from ament_index_python import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import evaluate_condition_expression
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from bap_certifier.files import load_scenario
from bap_certifier.files.disk import errors_at
from bap_certifier.files.fields import parse_number
from bap_certifier.gazebo.fleet import EXAMPLE_SHIFT, robots_of
from bap_certifier.gazebo.installation import find_gz, gz_environment, server_command
from bap_certifier.gazebo.parameters import Tree, fleet_parameters, nav2_parameters, read_parameter_file
from bap_certifier.gazebo.robot import GazeboRobot
from bap_certifier.gazebo.world import BRIDGE_FILE, WORLD_FILE, write_world

_HAS_SCREEN = bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
_ARGUMENTS = {
    "scenario": (str(EXAMPLE_SHIFT), "A scenario file: a map or shapes, robots, and goals or jobs."),
    "nav2": ("false", "Whether Nav2 drives, by lidar and AMCL. Otherwise velocity_driver does."),
    "gui": (str(_HAS_SCREEN).lower(), "Whether to open Gazebo's window."),
    "rviz": ("false", "Whether to start RViz."),
    "lidar": ("false", "Whether the robots have lidars even without Nav2."),
    "body_radius": ("", "Of every body, in metres; if empty, 0.55 of the robot's radius."),
    "real_time_factor": ("1", "Simulated seconds in a second."),
    "send_work": ("true", "Whether to send the scenario's goals or jobs."),
    "map": ("", "A map_server file to publish in place of the world's true map."),
    "params_file": ("", "For the certifier and the drivers; if empty, fleet.yaml with Nav2."),
    "nav2_params_file": ("", "Nav2's parameters for one robot, which are put on top of the shipped ones."),
}
# Each of Nav2's programs by its package, with the remappings that chain their velocities.
_NAV2 = {
    "nav2_amcl": ("amcl", []),
    "nav2_controller": ("controller_server", [("cmd_vel", "cmd_vel_nav")]),
    "nav2_velocity_smoother": ("velocity_smoother", [("cmd_vel", "cmd_vel_nav")]),
    "nav2_collision_monitor": ("collision_monitor", []),
    "nav2_lifecycle_manager": ("lifecycle_manager", []),
}


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and the processes that they call for."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in _ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_actions)])


def _actions(context: LaunchContext) -> list[Action]:
    arguments, share = context.launch_configurations, get_package_share_path("bap_certifier")
    nav2, gui, lidar, send_work = (
        evaluate_condition_expression(context, [LaunchConfiguration(name)])
        for name in ("nav2", "gui", "lidar", "send_work")
    )
    scenario = load_scenario(arguments["scenario"])
    bodies = (
        dict.fromkeys(scenario.robots, _number(arguments, "body_radius")) if arguments["body_radius"] else {}
    )
    robots = robots_of(scenario, bodies)
    folder = Path(tempfile.mkdtemp(prefix="bap_gazebo_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    factor = _number(arguments, "real_time_factor")
    write_world(folder, scenario, robots, lidar=lidar or nav2, real_time_factor=factor)

    given = _read(arguments["params_file"] or (share / "config" / "fleet.yaml" if nav2 else ""))
    fleet = {
        "params_file": _written(folder / "fleet.yaml", fleet_parameters(scenario, robots, given, nav2=nav2)),
        "driver": "nav2_driver" if nav2 else "velocity_driver",
        "use_sim_time": "true",
    }
    files = {name: ParameterValue(arguments[name], value_type=str) for name in ("scenario", "map")}
    return [
        *_gazebo(folder, gui=gui),
        Node(
            package="bap_certifier",
            executable="scenario_publisher",
            parameters=[{**files, "send_work": send_work}],
            output="screen",
            on_exit=Shutdown(),
        ),
        *(_nav2(folder, robots, share / "config", _read(arguments["nav2_params_file"])) if nav2 else ()),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(share / "launch" / "fleet.launch.py")),
            launch_arguments=fleet.items(),
        ),
    ]


def _gazebo(folder: Path, *, gui: bool) -> list[Action]:
    """Return the bridge, Gazebo's server and perhaps its window. The end of any ends the launch."""
    gz = find_gz()
    environment = gz_environment(gz)
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": str(folder / BRIDGE_FILE)}],
        additional_env={"GZ_IP": environment["GZ_IP"]},
        output="log",
        on_exit=Shutdown(),
    )
    commands = {"gazebo": server_command(gz, folder / WORLD_FILE)}
    if gui:
        commands["gazebo_gui"] = [str(gz), "sim", "-g"]
    return [
        bridge,
        *(
            ExecuteProcess(cmd=command, name=name, env=environment, output="screen", on_exit=Shutdown())
            for name, command in commands.items()
        ),
    ]


def _nav2(folder: Path, robots: Sequence[GazeboRobot], config: Path, given: Tree) -> list[Action]:
    """Return Nav2's programs for every robot, in its namespace and on its own tree of frames."""
    shipped = [_read(config / name) for name in ("gazebo_nav2.yaml", "nav2_controller.yaml")]
    files = {
        robot.name: _written(folder / f"nav2_{robot.name}.yaml", nav2_parameters(robot, shipped, given))
        for robot in robots
    }
    return [
        Node(
            package=package,
            executable=executable,
            namespace=name,
            parameters=[file, {"use_sim_time": True}],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static"), *remappings],
            ros_arguments=["--log-level", "warn"],
            output="screen",
        )
        for name, file in files.items()
        for package, (executable, remappings) in _NAV2.items()
    ]


def _number(arguments: Mapping[str, str], name: str) -> float:
    with errors_at(name):
        return parse_number(arguments[name])


def _read(file: str | Path) -> Tree:
    return read_parameter_file(Path(file)) if file else {}


def _written(file: Path, parameters: Tree) -> str:
    file.write_text(yaml.safe_dump(parameters, sort_keys=False), encoding="utf-8")
    return str(file)

"""Start the certifier, a kinematic fleet that it coordinates and, on request, RViz."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.ros.launching import rviz_on_request


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments `scenario`, `namespace` and `rviz`, and the nodes."""
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario",
                default_value=str(EXAMPLE.with_name("rush.yaml")),
                description="A scenario file: map, robots and goals. With `coordinate`, robots take turns.",
            ),
            DeclareLaunchArgument("namespace", default_value="", description="Of every node and topic."),
            DeclareLaunchArgument("rviz", default_value="false", description="Whether to start RViz."),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Node]:
    path = LaunchConfiguration("scenario").perform(context)
    scenario = load_scenario(path)
    parameters = {name: value for name, value in scenario.options.items() if value is not None}
    parameters |= {"robot_names": list(scenario.robots), "plan_rate": 5.0}
    parameters["finish_goals"] = True  # so that a robot that has arrived is free for a goal that is clicked
    if scenario.speeds:
        parameters["speeds"] = [scenario.speeds[name] for name in scenario.robots]
    if scenario.radii:
        usual = scenario.options["safety_distance"]
        parameters["radii"] = [float(scenario.radii.get(name, usual)) for name in scenario.robots]
    ours = {"package": "bap_certifier", "namespace": LaunchConfiguration("namespace"), "output": "screen"}
    return [
        Node(**ours, executable="certifier_node", parameters=[parameters], on_exit=Shutdown()),
        Node(
            **ours,
            executable="demo_fleet",
            parameters=[{"scenario": path, "named_goals": True}],
            on_exit=Shutdown(),
        ),
        rviz_on_request(context.launch_configurations["namespace"]),
    ]

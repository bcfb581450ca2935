"""Start the certifier with a parameter file."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments `namespace`, `params_file` and `use_sim_time`, and the node."""
    defaults = PathJoinSubstitution([FindPackageShare("bap_certifier"), "config", "certifier.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="", description="Of the node and its topics."),
            DeclareLaunchArgument("params_file", default_value=defaults, description="The parameter file."),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Whether to follow /clock."
            ),
            Node(
                package="bap_certifier",
                executable="certifier_node",
                namespace=LaunchConfiguration("namespace"),
                parameters=[
                    LaunchConfiguration("params_file"),
                    {"use_sim_time": LaunchConfiguration("use_sim_time")},
                ],
                output="screen",
            ),
        ]
    )

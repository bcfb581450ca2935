"""What several launch files share."""

import sys

from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def rviz_on_request(namespace: str = "", map_topic: str = "map") -> Node:
    """Return RViz for the certifier in `namespace`, with a view that fits the map on `map_topic`.

    RViz starts if the launch argument `rviz` is true, and follows `use_sim_time` if there is one.
    """
    return Node(
        executable=sys.executable,
        exec_name="rviz2",
        arguments=["-m", "bap_certifier.ros.rviz"],
        namespace=namespace,
        parameters=[{"use_sim_time": LaunchConfiguration("use_sim_time", default="false")}],
        remappings=[("map", map_topic)],
        output="screen",
        condition=IfCondition(LaunchConfiguration("rviz")),
    )

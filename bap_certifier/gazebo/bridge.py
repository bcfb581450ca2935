"""The topics that ros_gz_bridge carries between Gazebo and ROS. Each has the same name on both sides."""

from collections.abc import Iterable


def bridge_config(robots: Iterable[str], *, lidar: bool, stamped: bool) -> list[dict[str, str]]:
    """Return the entries of the bridge's `config_file`. With `stamped`, `cmd_vel` is a TwistStamped."""
    entries = [_entry("/clock", "rosgraph_msgs/msg/Clock", "Clock")]
    command = "geometry_msgs/msg/TwistStamped" if stamped else "geometry_msgs/msg/Twist"
    for name in robots:
        entries += [
            _entry(f"/{name}/cmd_vel", command, "Twist", "ROS_TO_GZ"),
            _entry(f"/{name}/odom", "nav_msgs/msg/Odometry", "Odometry"),
            _entry(f"/{name}/tf", "tf2_msgs/msg/TFMessage", "Pose_V"),
            _entry(f"/{name}/true_pose", "nav_msgs/msg/Odometry", "Odometry"),
        ]
        if lidar:
            entries.append(_entry(f"/{name}/scan", "sensor_msgs/msg/LaserScan", "LaserScan"))
    return entries


def _entry(topic: str, ros_type: str, gz_type: str, direction: str = "GZ_TO_ROS") -> dict[str, str]:
    return {
        "topic_name": topic,
        "ros_type_name": ros_type,
        "gz_type_name": f"gz.msgs.{gz_type}",
        "direction": direction,
    }

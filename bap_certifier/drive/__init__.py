"""From a cleared path and a pose to velocities, with no ROS and no clock."""

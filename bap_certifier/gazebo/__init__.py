"""A scenario in Gazebo, without ROS: its world, its robots, the bridge's topics, and the judge of a run."""

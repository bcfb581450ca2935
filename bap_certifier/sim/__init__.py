"""Simulated robots, with no ROS and no clock: time passes only when the caller takes a step."""

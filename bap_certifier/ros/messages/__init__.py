"""Topic names, and ROS messages to and from plain values."""

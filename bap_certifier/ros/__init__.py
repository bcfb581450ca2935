"""The ROS 2 node. Nothing outside this package imports ROS; its public face is its topics and services."""

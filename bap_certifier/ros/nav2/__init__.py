"""The Nav2 driver: a node for each robot, which turns its clearances into FollowPath goals."""

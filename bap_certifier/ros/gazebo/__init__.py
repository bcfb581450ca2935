"""A scenario in Gazebo: the node that gives its map and its work, and the run of `make gazebo`."""

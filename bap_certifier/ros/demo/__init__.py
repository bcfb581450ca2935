"""The demo: a fleet of simulated robots on ROS topics, and a client that runs the node from outside."""

"""What an operator sees of a fleet: the manager's state as plain figures, which the node sends to RViz."""

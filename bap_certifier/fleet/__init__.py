"""The fleet manager: goals, robots, when to plan, and execution. It has no ROS, threads or clock."""

"""Collision-free schedules and clearances: paths in, trajectories out. docs/traffic.md has the method."""

"""Collision-free schedules and clearances: paths in, trajectories out.

`scheduler.py` is the entry point. It runs prioritized planning (`prioritized.py`, in the order of
`priorities.py`) on a `PartialSchedule`, where one robot's search is safe interval path planning.
docs/traffic.md has the method and its words.
"""

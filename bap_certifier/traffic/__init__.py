"""Collision-free schedules and clearances: paths in, trajectories out.

`scheduler.py` is the entry point, and lists the steps. docs/traffic.md has the promises, the limits and the
credits. The modules share these words:

    track             A robot's own shortest path, cut into *legs* at *stations*, where the robot may wait.
    roads             The graph of one search: the stations, and other *places* to wait at. The *scope* says
                      how far those lie from the track.
    timed path        What one search returns: *stops*, each a time and a point.
    partial schedule  Every robot's goal, and the timed paths of the robots that are *placed* so far.
    reservations      The space and time that the placed robots take.
    displace          To take a robot's timed path out of the partial schedule, so that another's fits.
    toll              The seconds that a robot would rather lose than displace a given robot.
    held              A robot that keeps its goal but does not arrive. It still makes way.
    fixed             A robot that stays at its start and cannot make way.
    pinned            A robot that has only one possible goal.
    work              The number of legs that the searches have tested.
"""

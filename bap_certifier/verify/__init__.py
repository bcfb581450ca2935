"""A checker of a result against its scenario. Only `planner.py` uses the planner's code, on demand.

The checks measure against each obstacle as it was given, never against a union of obstacles. SciPy looks for
better assignments. Radii, speeds, delays and allowed robots are always the scenario's.

- Settings: the options that say what is blocked and how poses are snapped are the scenario's.
- Names: every robot and goal is assigned or left over exactly once, no pair is forbidden, `status` agrees.
- Ends: a path runs from its robot's pose to its goal or the goal's safe point, and has the goal's heading.
- Length: it is no less than the waypoints add up to, and exceeds that only by what arcs add to their chords.
- Clearance: a path stays on the map and keeps its robot's radius, less what a chord may cut. Zones count.
- Snaps: the pose was unsafe. Its leg is straight, within `snap_distance`, ends on the margin, and keeps the
  rules of `world/legs.py`. A served goal's snap is judged for its own robot, and an unserved goal's for the
  radius on whose margin it ends. Every goal is snapped again for each other radius, which could take it too.
- Costs: each is the delay plus the length over the speed, and `bottleneck.upper` is the largest.
- Count: if the result is certified or states a gap, the lower bounds allow no more pairs.
- Optimality: they allow no assignment that wins by more than `gap`, or by more than `tolerance` if the result
  is certified, and none that beats `bottleneck.lower`. The same pairs on shorter paths are a rival too.
"""

from bap_certifier.verify.claims import Audit, audit

__all__ = ["Audit", "audit"]

"""A checker of a plan of tours and its proof. It shares no code with the search for either.

- Settings, clearance, zones and snaps: as for a wave, at each robot's radius. A stop is snapped like a goal.
- Jobs: each is unserved, or done once: in one go, with its stops in order, and by an allowed robot.
- Paths: each runs from the robot's pose or its last stop to the next stop's safe point.
- Times: `arrive` is the last `leave`, or the delay, plus the path's length over the speed. `leave` follows
  the release and the dwell. A time that is too late is a fault too. `bottleneck.upper` is the largest cost.
- Unserved jobs: their reasons are true, and the lower bounds leave no allowed robot a way through all the
  stops. Only an interrupted or inexact result may say "no path found" instead, and its gap must be infinite.
- `bottleneck.lower`: it is at most the proof's `T`, and the proof is well formed and passes its test. A proof
  that keeps only some jobs is checked on those alone. One whose check takes too many labels is a fault.
- `gap`: it is `upper` less `lower`, or infinite, and in a certified result within the scenario's `tolerance`.
"""

from bap_certifier.verify.tours.claims import audit_tours

__all__ = ["audit_tours"]

"""Joint search for knots: a few robots that get past each other only if they are planned together.

Knots form in an aisle two robots wide, at a bay, or in a docking lane that has to be emptied and refilled.

1. A knot begins as one unplaced robot (`untangler.py`). Its plan displaces the robots in its way, which are
   placed again round it. One that finds no way joins the knot.
2. A dense roadmap is laid near the knot's paths, and further out if that has no plan (`roadmap.py`). It
   follows the rim of the free space, so the width of an aisle and the angle of its walls do not matter.
3. One robot moves at a time (`search.py`). The search ends at once if two robots alone cannot pass.
4. The moves are timed by their order (`timing.py`), and a local search drops, reorders and shifts moves to
   shorten the makespan. The plan is checked against the exact reservations.

The effort is bounded. The search may miss the plan of a knot with hardly any room, such as five robots that
reverse their order on a ring with one bay. It begins no more knots once some have failed.
"""

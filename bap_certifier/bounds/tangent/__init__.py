"""Exact bounds in the plane, from tangents and arcs. docs/bounds.md says why they hold.

Once per map, each wall is grown by the radius into a capsule. Square buckets index the capsules, and one
exact test tells whether a segment enters any. Shapes are never merged, because a floating-point union can
lose one. A wall in a seam, or inside another obstacle, covers only what was unsafe anyway. Every convex
corner has an arc, and every ball a circle, less what other capsules cover.

A *lane* is an arc in one direction of travel. Its tangents come from a sweep (`sweep_kernel.py`), when a
solve first leads onto the lane and only from the place where it does. On a noisy map most lanes lie in nooks
that no solve enters. `Certifier.prepare` sweeps them all.

Once per solve:

1. The same sweep joins each robot and goal to the arcs (`links.py`). With as many robots as goals and a short
   horizon, the first round goes no further than the horizon, here and in step 2, and leaves out step 3.
2. One pass follows all paths without kinks from the one set, and sweeps the lanes that it finds unexplored.
   Another goes back from the other set, and keeps just the tangents that such a path to it could use.
3. A pair that this subgraph does not connect, with no straight line between, has no path.
4. From each point of the smaller set, Dijkstra's algorithm runs out to the horizon.
5. Each round doubles the horizon. The loop ends when the assignment is certified and every pair that could
   take part in a shorter one is known. Waypoints are traced for the assigned pairs alone.

Step 2 never compares lengths, so it cannot lose a shortest path. It lets a path run backward on an arc of
radius r by 4 sqrt(r * slack), which is more than the slack can move a tangent's end. The search does compare
lengths, and therefore allows kinks again. Otherwise it could discard the true path in favour of one that
squeezes through a gap within the slack and has no smooth continuation in the graph. To merge rounding's
twins, it treats arrivals within 1e-11 m of each other as one.

On a map whose arcs are not yet cut, a first round tries straight lines only, with a `horizon` of 0. It gives
a partial answer within a tight `time_limit`, and on an open floor it may certify with no graph at all.
"""

from bap_certifier.bounds.tangent.method import TangentBounds

__all__ = ["TangentBounds"]

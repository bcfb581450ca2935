"""The paper's bounds from sampled roadmaps, in any dimension. docs/bounds.md proves them.

A round runs two A* searches from each goal, or from each robot if those are fewer, on all threads. Edges are
tested exactly and never stored. Each pair keeps the best bounds of all rounds so far, and a round that is
interrupted is lost. The samples are kept between solves, and in the plane all rounds share one outline of the
obstacles, which has the tangent method's limits.

A round whose samples are too coarse reports beta = 0, delta = the safety distance, and a radius of 3.5 times
the dispersion. If that still holds at `n_max`, a note names the `n_max` at which beta turns positive: the
least one for a lattice, and an estimate for `halton` and `random`.
"""

from bap_certifier.bounds.roadmap.method import RoadmapBounds

__all__ = ["RoadmapBounds"]

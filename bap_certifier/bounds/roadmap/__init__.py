"""The paper's bounds from sampled roadmaps, in any dimension. docs/roadmap.md proves them."""

from bap_certifier.bounds.roadmap.method import RoadmapBounds

__all__ = ["RoadmapBounds"]

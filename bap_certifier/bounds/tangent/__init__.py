"""Exact bounds in the plane, from tangents and arcs. docs/tangent.md explains the method."""

from bap_certifier.bounds.tangent.method import TangentBounds

__all__ = ["TangentBounds"]

"""Lower and upper bounds on path lengths: the protocol, and the two methods that follow it."""

from bap_certifier.bounds.protocol import Bounds, BoundsMethod

__all__ = ["Bounds", "BoundsMethod"]

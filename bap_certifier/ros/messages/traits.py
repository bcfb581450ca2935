"""What a request says of its robots and goals, beyond where they are. These are plain values."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The names and values are as they came, and so have yet to be checked.

    Attributes:
        radii, delays: By robot, in metres and in seconds.
        allowed: By goal, the robots that may take it.
        received: When the delays began to count, by `Roster.now`.
    """

    radii: Mapping[str, float] = field(default_factory=dict)
    delays: Mapping[str, float] = field(default_factory=dict)
    allowed: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    received: float = 0.0

    @property
    def name_robots(self) -> bool:
        """Whether it takes the fleet's names to check them."""
        return bool(self.radii or self.delays or any(self.allowed.values()))

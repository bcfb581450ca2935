"""What one request brings to the manager, as it came. Names and values have yet to be checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bap_certifier.fleet.pose import Pose


@dataclass(frozen=True, kw_only=True)
class Mission:
    """Goals, and what a request says of the robots that are to serve them.

    Attributes:
        allowed: By goal, the robots that may take it.
        robots: If there are any, they replace the fleet for as long as the goals stay.
        speeds, radii, delays: By robot, in m/s, metres and seconds.
        received: When the delays began to count, by `ElapsedTime.now`.
    """

    goals: Mapping[str, Pose] = field(default_factory=dict)
    allowed: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    robots: Mapping[str, Pose] = field(default_factory=dict)
    speeds: Mapping[str, float] = field(default_factory=dict)
    radii: Mapping[str, float] = field(default_factory=dict)
    delays: Mapping[str, float] = field(default_factory=dict)
    received: float = 0.0

    @property
    def names_robots(self) -> bool:
        """Whether the mission can be checked only once the fleet's names are known."""
        return bool(self.radii or self.delays or any(self.allowed.values()))

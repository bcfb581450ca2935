"""How large each robot is, and until when it is busy."""

from collections.abc import Callable, Sequence

from rclpy.clock import Clock

from bap_certifier import robot_specs
from bap_certifier.ros.messages.traits import Traits
from bap_certifier.ros.parameters import Settings
from bap_certifier.solver.coordination import require_schedulable_delay


class Roster:
    """Keeps what requests have said of the robots, on top of the parameter `radii`.

    Both are facts about a robot and not about a job, so they outlast the request. A robot that shrank when
    its dispatch ended would have the others cleared into it.
    """

    def __init__(self, clock: Clock, settings: Settings, on_change: Callable[[str], None]) -> None:
        self._clock, self._settings, self._on_change = clock, settings, on_change
        self._radii: dict[str, float] = {}
        self._free_at: dict[str, float] = {}
        self._reading = self._elapsed = 0.0

    def configure(self, settings: Settings) -> None:
        """Follow new settings. A new value of `radii` replaces those of requests."""
        if settings.radii != self._settings.radii:
            self._radii = {}
        self._settings = settings

    def now(self) -> float:
        """Return the seconds that the node's clock has run forward. Call it often, for that may jump."""
        last, self._reading = self._reading, self._clock.now().nanoseconds * 1e-9
        if last:  # a simulated clock reads 0 until it is first heard
            self._elapsed += max(self._reading - last, 0.0)
        return self._elapsed

    def delays(self) -> dict[str, float]:
        """Return the seconds that are left to each robot that is still busy."""
        now = self.now()
        self._free_at = {name: at for name, at in self._free_at.items() if at > now}
        return {name: at - now for name, at in self._free_at.items()}

    def radii(self, fleet: Sequence[str], asked: Traits | None = None) -> dict[str, float]:
        """Return the radii of those of `fleet` that have their own, with any that are `asked` on top.

        Raises:
            InputError: If the parameter does not fit the fleet, or there are too many different radii.
        """
        radii, listed = {**self._radii, **(asked.radii if asked else {})}, self._settings.radii
        if listed and not radii.keys() >= set(fleet):
            radii = robot_specs.radii_by_robot(listed, self._order(fleet)) | radii
        return robot_specs.radii_by_robot({name: radii[name] for name in fleet if name in radii}, fleet)

    def check(self, asked: Traits, fleet: Sequence[str], goals: Sequence[str], fastest: float) -> None:
        """Raise `InputError` unless a plan can be made with these traits. `fastest` is a speed in m/s."""
        robot_specs.allowed_by_goal(asked.allowed, fleet, goals)
        delays = robot_specs.delays_by_robot(asked.delays, fleet)
        if delays and self._settings.options["coordinate"]:
            require_schedulable_delay(max(delays.values()), fastest)
        if robot_specs.radii_by_robot(asked.radii, fleet):
            self.radii(fleet, asked)

    def adopt(self, checked: Traits) -> None:
        """Make these radii and delays the robots' own."""
        radii = {**self._radii, **checked.radii}
        free_at = self._free_at | {name: checked.received + each for name, each in checked.delays.items()}
        if (radii, free_at) != (self._radii, self._free_at):
            self._radii, self._free_at = radii, free_at
            self._on_change("a robot's radius or delay changed")

    def _order(self, fleet: Sequence[str]) -> Sequence[str]:
        """Return whom the parameter lists. A request may bring the robots of `robot_poses` in any order."""
        numbered = [f"robot_{index}" for index in range(len(fleet))]
        return self._settings.robot_names or (numbered if set(numbered) == set(fleet) else fleet)

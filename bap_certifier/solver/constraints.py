"""The speeds, radii, delays and allowed pairs of one solve, checked and as arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bap_certifier import robot_specs
from bap_certifier.arrays import Floats, Mask, as_floats
from bap_certifier.errors import InputError
from bap_certifier.solver.poses import Poses, distinct_names

PerRobot: TypeAlias = ArrayLike | Mapping[Any, float]
Allowed: TypeAlias = Mapping[Any, Iterable[Any]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Constraints:
    """The ways in which one solve's robots differ. Each attribute is None if it was not given.

    Attributes:
        speeds, radii, delays: One for every robot, in metres a second, metres and seconds.
        allowed: Robots by goals.
    """

    speeds: Floats | None = None
    radii: Floats | None = None
    delays: Floats | None = None
    allowed: Mask | None = None

    @classmethod
    def of(
        cls,
        robots: Poses,
        goals: Poses,
        radius: float,
        *,
        speeds: PerRobot | None = None,
        radii: PerRobot | None = None,
        delays: PerRobot | None = None,
        allowed: Allowed | None = None,
    ) -> "Constraints":
        """Return a caller's arguments as arrays. Robots without a radius of their own get `radius`.

        Raises `InputError` about the first bad value.
        """
        names = robots.names
        speed_of = None if speeds is None else robot_specs.speeds_by_robot(_numbers(speeds, "speeds"), names)
        own_radii = {} if radii is None else robot_specs.radii_by_robot(_numbers(radii, "radii"), names)
        own_delays = {} if delays is None else robot_specs.delays_by_robot(_numbers(delays, "delays"), names)
        return cls(
            speeds=None if speed_of is None else np.array(list(speed_of.values()), np.float64),
            radii=np.array([own_radii.get(name, radius) for name in names]) if own_radii else None,
            delays=np.array([own_delays.get(name, 0.0) for name in names]) if own_delays else None,
            allowed=None if allowed is None else _allowed_pairs(allowed, names, goals.names),
        )

    @property
    def are_mixed(self) -> bool:
        """Whether the robots differ in more than their speeds."""
        return not (self.radii is None and self.delays is None and self.allowed is None)

    @property
    def are_timed(self) -> bool:
        """Whether costs are seconds, and not metres."""
        return not (self.speeds is None and self.delays is None)

    def costs(self, lengths: Any, robots: Any) -> Any:
        """Return lengths in metres as costs. `robots` indexes the robot of each length."""
        seconds = lengths if self.speeds is None else lengths / self.speeds[robots]
        return seconds if self.delays is None else seconds + self.delays[robots]


def checked_radii(given: PerRobot) -> list[float]:
    """Return the radii of robots whose names are not known yet, or raise `InputError`."""
    numbers = _numbers(given, "radii")
    names = list(numbers) if isinstance(numbers, Mapping) else [f"robot_{at}" for at in range(len(numbers))]
    return list(robot_specs.radii_by_robot(numbers, names).values())


def _numbers(given: PerRobot, what: str) -> robot_specs.Numbers:
    """Return one number for each robot as plain floats, by name or in order, as they were given."""
    names = distinct_names(given, what) if isinstance(given, Mapping) else None
    values = as_floats(list(given.values()) if isinstance(given, Mapping) else given, what)
    if values.ndim != 1:
        raise InputError(f"{what}: expected one number for each robot, got the shape {values.shape}")
    return values.tolist() if names is None else dict(zip(names, values.tolist(), strict=True))


def _allowed_pairs(given: Allowed, robots: tuple[str, ...], goals: tuple[str, ...]) -> Mask | None:
    """Return which robot may take which goal, robots by goals, or None if no goal is restricted."""
    if not isinstance(given, Mapping):
        raise InputError(f"allowed: expected a mapping of goal to robots, got {type(given).__name__}")
    named = dict(zip(distinct_names(given, "allowed"), given.values(), strict=True))
    lists = {goal: _robot_names(names, goal) for goal, names in named.items()}
    if not (by_goal := robot_specs.allowed_by_goal(lists, robots, goals)):
        return None
    rows, columns = ({name: index for index, name in enumerate(names)} for names in (robots, goals))
    takers = np.ones((len(goals), len(robots)), bool)
    for goal, names in by_goal.items():
        takers[columns[goal]] = False
        takers[columns[goal], [rows[name] for name in names]] = True
    return takers.T


def _robot_names(given: object, goal: str) -> list[str]:
    if isinstance(given, str):
        return [given]
    if not isinstance(given, Iterable) or isinstance(given, Mapping | bytes):
        raise InputError(f"allowed: for goal {goal!r}, expected a list of robots' names, got {given!r}")
    return list(map(str, given))

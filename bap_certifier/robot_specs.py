"""The checks of robot specs: speeds, radii, delays and allowed goals, from any call, file or message.

Every function takes `location`, which gives the start of an error's message: where the value for a name was
given or, for None, where all values were.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

from bap_certifier import limits
from bap_certifier.errors import InputError, LimitError, nearest_word

Numbers: TypeAlias = Mapping[str, float] | Sequence[float]  # by name, or in the order of the robots
Location: TypeAlias = Callable[[str | None], object]

_MOST_SUGGESTED = 20


def speeds_by_robot(
    given: Numbers, robots: Sequence[str], location: Location = lambda _: "speeds"
) -> dict[str, float]:
    """Return every robot's speed in m/s, in the order of `robots`.

    Raises:
        InputError: If a name is no robot's, a robot has no speed, or a speed is out of range.
    """
    speeds = _by_robot(given, robots, location, ("speed", "m/s"), limits.SPEEDS)
    for name in robots:
        if name not in speeds:
            raise InputError(f"{location(None)}: robot {name!r} has none; give every robot's speed, or none")
    return speeds


def radii_by_robot(
    given: Numbers, robots: Sequence[str], location: Location = lambda _: "radii"
) -> dict[str, float]:
    """Return the radii of the robots that have their own, in metres.

    Raises:
        InputError: If a name is no robot's, a radius is out of range, or there are too many different ones.
    """
    radii = _by_robot(given, robots, location, ("radius", "m"), limits.RADII)
    if (sizes := len(set(radii.values()))) > limits.SIZES:
        raise LimitError(
            f"{location(None)}: {sizes} different radii exceed the limit of {limits.SIZES}; "
            "round them up to fewer sizes"
        )
    return radii


def delays_by_robot(
    given: Numbers, robots: Sequence[str], location: Location = lambda _: "delays"
) -> dict[str, float]:
    """Return the delays of the robots that have one, in seconds.

    Raises:
        InputError: If a name is no robot's, or a delay is out of range.
    """
    return _by_robot(given, robots, location, ("delay", "s"), limits.DELAYS)


def allowed_by_goal(
    given: Mapping[str, Iterable[str]],
    robots: Sequence[str],
    goals: Sequence[str],
    location: Location = lambda _: "allowed",
) -> dict[str, tuple[str, ...]]:
    """Return the robots that may take each goal that not all may.

    Raises:
        InputError: If a name is no goal's or no robot's.
    """
    known_robots, known_goals, allowed = set(robots), set(goals), {}
    for goal, names in given.items():
        if goal not in known_goals:
            raise InputError(f"{location(goal)}: {unknown_name('goal', goal, goals)}")
        allowed[goal] = tuple(dict.fromkeys(names))
        for name in allowed[goal]:
            if name not in known_robots:
                raise InputError(
                    f"{location(goal)}: for goal {goal!r}, {unknown_name('robot', name, robots)}"
                )
    return allowed


def _by_robot(
    given: Numbers,
    robots: Sequence[str],
    location: Location,
    quantity: tuple[str, str],
    ends: tuple[float, float],
) -> dict[str, float]:
    """Return checked numbers by robot. `quantity` is a name and a unit, and `ends` are its limits."""
    if not isinstance(given, Mapping):
        if len(given) != len(robots):
            raise InputError(
                f"{location(None)}: expected one for each of {len(robots)} robots, got {len(given)}"
            )
        given = dict(zip(robots, given, strict=True))
    known, (what, unit), (low, high) = set(robots), quantity, ends
    for name, value in given.items():
        if name not in known:
            raise InputError(f"{location(name)}: {unknown_name('robot', name, robots)}")
        if not low <= value <= high:
            valid = f"{'positive, ' * (low > 0)}from {low:g} to {high:g} {unit}"
            raise InputError(f"{location(name)}: the {what} of {name!r} must be {valid}, got {value}")
    return {name: given[name] for name in robots if name in given}


def unknown_name(kind: str, name: str, valid: Sequence[str]) -> str:
    """Return the message for a name that is not among the valid ones of its kind."""
    if not valid:
        return f"there is no {kind} {name!r}, nor any other"
    listed = ", ".join(valid[:_MOST_SUGGESTED])
    more = f" and {len(valid) - _MOST_SUGGESTED:,} more" * (len(valid) > _MOST_SUGGESTED)
    if (close := nearest_word(name, valid)) is not None:
        return f"there is no {kind} {name!r} among {listed}{more}; did you mean '{close}'?"
    return f"there is no {kind} {name!r}; expected one of {listed}{more}"

"""The one check of a fleet's speeds, whether they come from a call, a file, flags or a message."""

from collections.abc import Callable, Mapping, Sequence

from bap_certifier import limits
from bap_certifier.errors import InputError, suggestion


def speeds_by_robot(
    given: Mapping[str, float] | Sequence[float],
    robots: Sequence[str],
    place: Callable[[str | None], object] = lambda _: "speeds",
) -> dict[str, float]:
    """Return every robot's speed in m/s, in the order of `robots`.

    Args:
        given: Speeds by name, or in the order of `robots`.
        place: For the start of an error: where the speed of a name was given, or with None, where all were.

    Raises:
        InputError: If a name is no robot's, a robot has no speed, or a speed is out of range.
    """
    if not isinstance(given, Mapping):
        if len(given) != len(robots):
            count = f"expected one for each of {len(robots)} robots, got {len(given)}"
            raise InputError(f"{place(None)}: {count}")
        given = dict(zip(robots, given, strict=True))
    known, (low, high) = set(robots), limits.SPEEDS
    for name, speed in given.items():
        if name not in known:
            raise InputError(f"{place(name)}: there is no robot {name!r}; {suggestion(name, robots[:20])}")
        if not low <= speed <= high:
            allowed = f"must be positive, from {low:g} to {high:g} m/s"
            raise InputError(f"{place(name)}: the speed of {name!r} {allowed}, got {speed}")
    for name in robots:
        if name not in given:
            raise InputError(f"{place(None)}: robot {name!r} has none; give every robot's speed, or none")
    return {name: given[name] for name in robots}

"""A scenario's robot specs: speeds, radii, delays, and which robots may take which goal."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from bap_certifier import robot_specs
from bap_certifier.errors import InputError
from bap_certifier.files.disk import printable
from bap_certifier.files.fields import Field

NumberCheck: TypeAlias = Callable[
    [robot_specs.Numbers, Sequence[str], robot_specs.Location], dict[str, float]
]

NUMBER_CHECKS: dict[str, NumberCheck] = {
    "speeds": robot_specs.speeds_by_robot,
    "radii": robot_specs.radii_by_robot,
    "delays": robot_specs.delays_by_robot,
}
ROBOT_SPEC_KEYS = (*NUMBER_CHECKS, "allowed")


def read_robot_specs(document: Field, robots: Sequence[str], goals: Sequence[str]) -> dict[str, Any]:
    """Return the value of each of `ROBOT_SPEC_KEYS`, or None where it is absent. Raises `InputError`."""
    found: dict[str, Any] = dict.fromkeys(ROBOT_SPEC_KEYS)
    try:
        for key, check in NUMBER_CHECKS.items():
            if key in document:
                found[key] = _numbers(document[key], robots, check)
        if "allowed" in document:
            found["allowed"] = _allowed(document["allowed"], robots, goals)
    except InputError as error:
        raise type(error)(printable(error)) from None  # a name may hold a line break
    return found


def _numbers(field: Field, robots: Sequence[str], check: NumberCheck) -> dict[str, float]:
    given: robot_specs.Numbers
    if field.is_list:
        given, entries = field.numbers(), dict(zip(robots, field, strict=False))
    elif field.is_mapping:
        entries = field.entries()
        for name in sorted(entries.keys() - set(robots)):
            field.refuse_stray_digits(name)
        given = {name: each.number() for name, each in entries.items()}
    else:
        raise field.unexpected("numbers by robot's name, or a list with one for each robot")
    return check(given, robots, lambda name: field if name is None else entries[name])


def _allowed(field: Field, robots: Sequence[str], goals: Sequence[str]) -> dict[str, tuple[str, ...]]:
    if not field.is_mapping:
        raise field.unexpected("a list of robots by goal's name")
    entries = field.entries()
    given = {goal: robot_names(each) for goal, each in entries.items()}

    def location(goal: str | None) -> Field:
        if goal is None:
            return field
        unknown = (each for name, each in given[goal].items() if goal in goals and name not in robots)
        return next(unknown, entries[goal])

    return robot_specs.allowed_by_goal(given, robots, goals, location)


def robot_names(field: Field) -> dict[str, Field]:
    """Return the allowed robots by name. No value is refused, since that could mean all or none."""
    if field.is_list:
        return {each.text("a robot's name"): each for each in field}
    return {field.text("a robot's name or a list of them, which is [] for none"): field}

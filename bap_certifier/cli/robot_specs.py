"""The flags for robot specs. Each replaces what the scenario says of one robot or goal."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from bap_certifier.cli.arguments import flag, named_values
from bap_certifier.errors import InputError
from bap_certifier.files import Scenario
from bap_certifier.files.disk import errors_at
from bap_certifier.files.fields import parse_number
from bap_certifier.files.robot_specs import NUMBER_CHECKS
from bap_certifier.robot_specs import Location, allowed_by_goal

_FLAG_OF_KEY = {"speeds": "speed", "radii": "radius", "delays": "delay"}


def with_robot_spec_flags(scenario: Scenario, arguments: Namespace) -> Scenario:
    """Return the scenario with the flags' speeds, radii, delays and allowed robots, or raise `InputError`."""
    changes: dict[str, Any] = {
        key: _numbers(words, key, scenario)
        for key, name in _FLAG_OF_KEY.items()
        if (words := getattr(arguments, name))
    }
    if arguments.allowed:
        changes["allowed"] = _allowed(arguments.allowed, scenario)
    return replace(scenario, **changes)


def _numbers(words: list[str], key: str, scenario: Scenario) -> dict[str, float]:
    what, robots, numbers = _FLAG_OF_KEY[key], list(scenario.robots), dict(scenario.traits[key] or {})
    location = _location(what)
    if key != "speeds" and len(words) < len(robots) and not all("=" in word for word in words):
        for_all = "; --safety-distance sets the radius of all" * (key == "radii")
        raise InputError(
            f"{location(None)}: expected NAME=VALUE, or one value for each of {len(robots)} robots{for_all}"
        )
    for name, text in named_values(words, what, robots).items():
        with errors_at(location(name)):
            numbers[name] = parse_number(text)
    return NUMBER_CHECKS[key](numbers, robots, location)


def _allowed(words: list[str], scenario: Scenario) -> dict[str, tuple[str, ...]]:
    """Return the allowed robots by goal. A goal that is named several times gets all of those robots."""
    given: dict[str, list[str]] = {}
    for word in words:
        if "=" not in word:
            raise InputError(f"--allowed: expected GOAL=ROBOT,ROBOT,..., got {word[:40]!r}")
        fitting = [goal for goal in scenario.goals if word.startswith(f"{goal}=")]  # a name may hold = or ,
        goal = max(fitting, key=len, default=word.partition("=")[0])
        text = word[len(goal) + 1 :].strip()
        names = [text] if text in scenario.robots else [name.strip() for name in text.split(",")]
        given.setdefault(goal.strip(), []).extend(filter(None, names))
    return allowed_by_goal(
        {**(scenario.allowed or {}), **given},
        list(scenario.robots),
        list(scenario.goals),
        _location("allowed"),
    )


def _location(what: str) -> Location:
    return lambda name: flag(what) if name is None else f"{flag(what)} {name}"

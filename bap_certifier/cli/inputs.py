"""From a scenario file, or from flags alone, to a `Scenario`."""

import re
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from bap_certifier.cli.arguments import flag
from bap_certifier.errors import InputError
from bap_certifier.files import Scenario, load_scenario
from bap_certifier.files.disk import blaming
from bap_certifier.files.fields import checked_point, parse_number, parse_option
from bap_certifier.files.keepout import read_masked_map
from bap_certifier.options import SPECS, Options
from bap_certifier.traits import speeds_by_robot


def given_options(arguments: Namespace) -> dict[str, Any]:
    """Return the options that flags set, or raise `InputError`."""
    given = {name: value for name in SPECS if (value := getattr(arguments, name, None)) is not None}
    return {name: parse_option(name, str(value)) for name, value in given.items()}


def given_mask(arguments: Namespace) -> Path | None:
    """Return the keep-out mask that the flag names, or raise `InputError`."""
    masks = arguments.keepout
    if len(masks) > 1:
        raise InputError(f"--keepout: given {len(masks)} times; paint all the zones on one mask")
    if masks and not masks[0].strip():
        raise InputError("--keepout: expected a mask's YAML file, got nothing")
    return Path(masks[0]) if masks else None


def given_scenario(arguments: Namespace) -> Scenario:
    """Return the problem that the arguments describe, or raise `InputError`."""
    options, mask = given_options(arguments), given_mask(arguments)
    robots, goals = _poses(arguments.robot, "robot"), _poses(arguments.goal, "goal")
    present = {"map": arguments.map is not None, "robot": bool(robots), "goal": bool(goals)}
    if arguments.scenario is not None:
        for name in filter(present.get, present):
            raise InputError(f"{flag(name)}: cannot go with a scenario ({arguments.scenario!r}); give one")
        scenario = load_scenario(arguments.scenario, keepout=mask, **options)
    else:
        present["safety_distance"] = "safety_distance" in options
        if missing := [flag(name) for name in present if not present[name]]:
            raise InputError(f"expected a scenario file, or else {', '.join(missing)}")
        threshold = Options.from_mapping(options).occupied_threshold
        grid, parts, files = read_masked_map(Path(arguments.map), mask, threshold)
        scenario = Scenario(
            world=grid, robots=robots, goals=goals, speeds=None, options=options, files=files, keepout=parts
        )
    return replace(scenario, speeds=_speeds(arguments.speed, scenario)) if arguments.speed else scenario


def _named(words: list[str], what: str, default_names: list[str]) -> dict[str, str]:
    """Split each `NAME=VALUE`. A value without a name takes the default for its place."""
    named: dict[str, str] = {}
    for index, word in enumerate(words):
        name, equals, value = word.rpartition("=")
        if not equals and index >= len(default_names):
            raise InputError(f"{flag(what)}: given {len(words)} times, for {len(default_names)} robots")
        name = name.strip() if equals else default_names[index]
        if not name or name in named:
            raise InputError(f"{flag(what)}: " + (f"duplicate name {name!r}" if name else "a name is empty"))
        named[name] = value
    return named


def _poses(words: list[str], kind: str) -> dict[str, tuple[float, ...]]:
    poses = {}
    for name, text in _named(words, kind, [f"{kind}_{index}" for index in range(len(words))]).items():
        inside = text.strip().strip("[]()")
        # With a space between two numbers, a comma without one is a decimal comma, and is refused.
        parts = re.split(r"\s*,\s+|\s+" if re.search(r"\s", inside.strip()) else ",", inside.strip())
        with blaming(f"{flag(kind)} {text}"):
            poses[name] = checked_point([parse_number(part) for part in parts], (2, 3), "X,Y or X,Y,HEADING")
    return poses


def _speeds(words: list[str], scenario: Scenario) -> dict[str, float]:
    """Return the scenario's speeds, with those of the flags in their place."""
    speeds, robots = dict(scenario.speeds or {}), list(scenario.robots)
    for name, text in _named(words, "speed", robots).items():
        with blaming(f"--speed {name}"):
            speeds[name] = parse_number(text)
    return speeds_by_robot(speeds, robots, lambda name: "--speed" if name is None else f"--speed {name}")

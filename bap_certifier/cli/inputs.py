"""The `Scenario` that a command line describes, by a file or by flags alone."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from bap_certifier.cli.arguments import flag, named_values
from bap_certifier.cli.robot_specs import with_robot_spec_flags
from bap_certifier.errors import InputError
from bap_certifier.files import EXAMPLE, Scenario, load_scenario
from bap_certifier.files.disk import errors_at
from bap_certifier.files.fields import checked_point, parse_number, parse_option
from bap_certifier.files.keepout import read_masked_map
from bap_certifier.options import SPECS, Options


def options_from_flags(arguments: Namespace) -> dict[str, Any]:
    """Return the options that flags set, or raise `InputError`."""
    given = {name: value for name in SPECS if (value := getattr(arguments, name, None)) is not None}
    return {name: parse_option(name, str(value)) for name, value in given.items()}


def mask_from_flags(arguments: Namespace) -> Path | None:
    """Return the keep-out mask that the flag names, or raise `InputError`."""
    masks = arguments.keepout
    if len(masks) > 1:
        raise InputError(f"--keepout: given {len(masks)} times; paint all the zones on one mask")
    if masks and not masks[0].strip():
        raise InputError("--keepout: expected a mask's YAML file, got nothing")
    return Path(masks[0]) if masks else None


def scenario_from_flags(arguments: Namespace) -> Scenario:
    """Return the problem that the arguments describe, or raise `InputError`."""
    options, mask = options_from_flags(arguments), mask_from_flags(arguments)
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
    return with_robot_spec_flags(scenario, arguments)


def example_from_flags(arguments: Namespace) -> Scenario:
    """Return the bundled example as the flags change it, or raise `InputError`."""
    example = load_scenario(EXAMPLE, keepout=mask_from_flags(arguments), **options_from_flags(arguments))
    return with_robot_spec_flags(example, arguments)


def _poses(words: list[str], kind: str) -> dict[str, tuple[float, ...]]:
    poses = {}
    for name, text in named_values(words, kind, [f"{kind}_{index}" for index in range(len(words))]).items():
        inside = text.strip().strip("[]()")
        # With a space between two numbers, a comma without one is a decimal comma, and is refused.
        parts = re.split(r"\s*,\s+|\s+" if re.search(r"\s", inside.strip()) else ",", inside.strip())
        with errors_at(f"{flag(kind)} {text}"):
            poses[name] = checked_point([parse_number(part) for part in parts], (2, 3), "X,Y or X,Y,HEADING")
    return poses

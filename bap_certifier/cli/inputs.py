"""The `Scenario` that a command line describes, by a file or by flags alone."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from bap_certifier import limits
from bap_certifier.cli.arguments import flag, named_values
from bap_certifier.cli.robot_specs import with_robot_spec_flags
from bap_certifier.errors import InputError
from bap_certifier.files import EXAMPLE, Scenario, load_scenario
from bap_certifier.files.disk import errors_at
from bap_certifier.files.fields import parse_number, parse_option
from bap_certifier.files.keepout import read_masked_map
from bap_certifier.files.pose_lists import read_poses
from bap_certifier.files.poses import Coordinates, pose_from_row
from bap_certifier.options import SPECS, Options


def options_from_flags(arguments: Namespace) -> dict[str, Any]:
    """Return the options that flags set, or raise `InputError`."""
    given = {name: value for name in SPECS if (value := getattr(arguments, name, None)) is not None}
    return {name: parse_option(name, str(value)) for name, value in given.items()}


def mask_from_flags(arguments: Namespace) -> Path | None:
    """Return the keep-out mask that the flag names, or raise `InputError`."""
    return _one_file(arguments, "keepout", "a mask's YAML file", "paint all the zones on one mask")


def scenario_from_flags(arguments: Namespace) -> Scenario:
    """Return the problem that the arguments describe, or raise `InputError`."""
    options, mask = options_from_flags(arguments), mask_from_flags(arguments)
    if arguments.scenario is None:
        return with_robot_spec_flags(_without_scenario(arguments, options, mask), arguments)
    # The poses are read first, because `--robot 1 2` leaves a scenario called 2.
    present = {"map": arguments.map is not None} | {
        kind: bool(_single_poses(getattr(arguments, kind), kind, {})) for kind in ("robot", "goal")
    }
    for name in filter(present.get, present):
        raise InputError(f"{flag(name)}: cannot go with a scenario ({arguments.scenario!r}); give one")
    robots, goals = _pose_file(arguments, "robot"), _pose_file(arguments, "goal")
    scenario = load_scenario(arguments.scenario, keepout=mask, robots=robots, goals=goals, **options)
    return with_robot_spec_flags(scenario, arguments)


def example_from_flags(arguments: Namespace) -> Scenario:
    """Return the bundled example as the flags change it, or raise `InputError`."""
    example = load_scenario(EXAMPLE, keepout=mask_from_flags(arguments), **options_from_flags(arguments))
    return with_robot_spec_flags(example, arguments)


def _without_scenario(arguments: Namespace, options: dict[str, Any], mask: Path | None) -> Scenario:
    robots, robot_files = _poses(arguments, "robot", limits.ROBOTS)
    goals, goal_files = _poses(arguments, "goal", limits.GOALS)
    present = {
        "map": arguments.map is not None,
        "robot": bool(robots or robot_files),
        "goal": bool(goals or goal_files),
        "safety_distance": "safety_distance" in options,
    }
    if missing := [flag(name) for name in present if not present[name]]:
        raise InputError(f"expected a scenario file, or else {', '.join(missing)}")
    threshold = Options.from_mapping(options).occupied_threshold
    grid, parts, files = read_masked_map(Path(arguments.map), mask, threshold)
    files += robot_files + goal_files
    return Scenario(
        world=grid, robots=robots, goals=goals, speeds=None, options=options, files=files, keepout=parts
    )


def _one_file(arguments: Namespace, name: str, expected: str, remedy: str) -> Path | None:
    """Return the file of a flag that may be given once, or None."""
    given = getattr(arguments, name)
    if len(given) > 1:
        raise InputError(f"{flag(name)}: given {len(given)} times; {remedy}")
    if given and not given[0].strip():
        raise InputError(f"{flag(name)}: expected {expected}, got nothing")
    return Path(given[0]) if given else None


def _pose_file(arguments: Namespace, kind: str) -> Path | None:
    return _one_file(arguments, f"{kind}s", "a file of poses", f"put all the {kind}s in one file")


def _poses(arguments: Namespace, kind: str, limit: int) -> tuple[dict[str, Coordinates], tuple[Path, ...]]:
    """Return the robots or goals of any file, then those of single flags; and that file."""
    file = _pose_file(arguments, kind)
    poses, files = ({}, ()) if file is None else read_poses(file, kind, limit, 2)
    return poses | _single_poses(getattr(arguments, kind), kind, poses), files


def _single_poses(words: list[str], kind: str, earlier: dict[str, Coordinates]) -> dict[str, Coordinates]:
    """Return the poses of `--robot` or `--goal` flags, which are numbered after the `earlier` ones."""
    poses = {}
    default_names = [f"{kind}_{len(earlier) + index}" for index in range(len(words))]
    for name, text in named_values(words, kind, default_names).items():
        with errors_at(f"{flag(kind)} {text}"):
            if name in earlier:
                raise InputError(f"duplicate name {name!r}, first used in the file of {flag(kind)}s")
            if re.search(r"\.(csv|tsv|txt|ya?ml|json)$", text, re.IGNORECASE):
                raise InputError(f"expected X,Y; give a file as {flag(kind)}s")
            poses[name] = _pose(text)
    return poses


def _pose(text: str) -> Coordinates:
    inside = text.strip().strip("[]()").strip()
    # With a space between two numbers, a comma without one is a decimal comma, and is refused.
    spaced = re.search(r"\s", inside) is not None
    numbers = [parse_number(part) for part in re.split(r"\s*,\s+|\s+" if spaced else ",", inside)]
    return pose_from_row(numbers, 2, "X,Y or X,Y,HEADING or X,Y,Z,QX,QY,QZ,QW", unspaced=not spaced)

"""The commands and their flags. Every option of the library becomes a flag of the same name."""

import argparse
import re
from collections.abc import Iterable, Sequence
from importlib import metadata
from typing import NoReturn

from bap_certifier.errors import InputError, suggestion
from bap_certifier.options import DEFAULTS, SPECS

# The options that say what the problem is, as opposed to how it is solved.
_PROBLEM_OPTIONS = (
    "safety_distance",
    "separation",
    "snap_distance",
    "snap_blocked",
    "occupied_threshold",
    "unknown_is_free",
    "tolerance",
    "coordinate",
)
_NOT_FOR_TOURS = ("coordinate", "test", "intervals")
_NEGATIVE = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)
_SOLVE_EXITS = (
    "Exit code 0: certified; 1: not certified, or nothing can be served; 2: bad input; "
    "3: with --coordinate, a robot is held."
)


class _Parser(argparse.ArgumentParser):
    """A parser that raises `InputError` for a mistake, which is then one line like all bad input."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    """Return the command and its arguments, with numbers still as text, or raise `InputError`."""
    parser, commands = _parsers()
    words = _with_negatives_attached(argv)
    if words and not words[0].startswith("-") and words[0] not in commands:
        raise InputError(f"unknown command {words[0]!r}; {suggestion(words[0], commands)}")
    if not words or words[0] not in commands:
        return parser.parse_args(words)  # --help, --version or a mistake
    command = commands[words[0]]
    arguments, unknown = command.parse_known_intermixed_args(words[1:])
    if unknown and unknown[0].startswith("-"):
        name, flags = unknown[0].partition("=")[0], re.findall(r"--[\w-]+", command.format_usage())
        raise InputError(f"{name}: unknown flag; {suggestion(name, flags)}")
    if unknown:
        command.error(f"unexpected argument {unknown[0]!r} (a point is one word, as in 1.5,2)")
    arguments.command = words[0]
    return arguments


def flag(option: str) -> str:
    """Return the flag that sets an option."""
    return "--" + option.replace("_", "-")


def named_values(words: list[str], what: str, default_names: list[str]) -> dict[str, str]:
    """Return the values of `NAME=VALUE` words by name. A bare value takes its place's default name."""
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


def _with_negatives_attached(argv: Sequence[str]) -> list[str]:
    """Turn `--goal -1,2` into `--goal=-1,2`; argparse would take the point for a flag."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--\w[\w-]*", words[-1]) and _NEGATIVE.match(word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(
        prog="bap-certify",
        description="Assign robots to goals so that the last one arrives soonest, and prove it.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, summary: str, exits: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, epilog=exits, allow_abbrev=False)

    solve = command("solve", "Solve a scenario, or a map with robots and goals.", _SOLVE_EXITS)
    _add_problem(solve)
    demo = command("demo", "Solve the bundled example.", _SOLVE_EXITS)
    for each in (solve, demo):
        _add_robot_specs(each)
        _add_outputs(each, "Also save a picture (.png, .svg, .pdf, .jpg) or an animation (.gif).")
        _add_options(each, SPECS)
    tours = command(
        "tours",
        "Give each robot a tour of a scenario's jobs and goals, and bound how much better any plan could be.",
        "Exit code 0: certified; 1: not certified, or nothing can be served; 2: bad input.",
    )
    _add_problem(tours)
    _add_robot_specs(tours)
    _add_tours(tours)
    _add_options(tours, (name for name in SPECS if name not in _NOT_FOR_TOURS))
    simulate = command(
        "simulate",
        "Drive a scenario's jobs and goals with the fleet manager, on simulated robots.",
        "Exit code 0: every job was done and no robots touched; 1: not so; 2: bad input.",
    )
    _add_problem(simulate)
    _add_robot_specs(simulate)
    _add_simulate(simulate)
    _add_options(simulate, (name for name in SPECS if name not in _NOT_FOR_TOURS))
    world = command(
        "world",
        "Write a scenario as a Gazebo world, with a robot at each start, and ros_gz_bridge's configuration.",
        "Exit code 0: written; 2: bad input.",
    )
    _add_problem(world)
    _add_robot_specs(world)
    _add_world(world)
    _add_options(world, ("safety_distance", "occupied_threshold", "unknown_is_free"))
    report = command(
        "report",
        "Print the figures of a real shift, from the node's state file.",
        "Exit code 0: no job is open; 1: some are; 2: bad input.",
    )
    report.add_argument(
        "state_file", metavar="STATE_FILE", help="The node's state_file, which may be in use."
    )
    _add_timeline(_add_outputs(report))
    verify = command(
        "verify",
        "Check a saved result, and prove its certificate again.",
        "Exit code 0: every claim holds; 1: one does not; 2: bad input.",
    )
    _add_problem(verify)
    _add_robot_specs(verify)
    verify.add_argument("result", metavar="RESULT", help="The JSON that solve or tours wrote.")
    _add_options(verify, _PROBLEM_OPTIONS)
    return parser, dict(commands.choices)


def _version() -> str:
    try:
        return metadata.version("bap_certifier")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", nargs="?", help="A scenario in YAML or JSON.")
    group = parser.add_argument_group("instead of a scenario")
    group.add_argument("--map", metavar="FILE", help="A map_server YAML file.")
    for name, form, meaning in (
        ("--robot", "[NAME=]X,Y", "A robot's position in metres; once for each."),
        ("--goal", "[NAME=]X,Y[,HEADING]", "A goal, and its final heading in radians; once for each."),
    ):
        group.add_argument(name, action="append", default=[], metavar="VALUE", help=f"{form}: {meaning}")
    group = parser.add_argument_group("poses from a file, which replace the scenario's")
    for name in ("robots", "goals"):
        meaning = f"The {name} in CSV, YAML or JSON, such as the waypoints that Nav2's RViz panel saves."
        group.add_argument(flag(name), action="append", default=[], metavar="FILE", help=meaning)


def _add_robot_specs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("robots that differ")
    for name, form, meaning in (
        ("--speed", "[NAME=]SPEED", "A robot's speed in m/s; once for each, or not at all."),
        ("--radius", "[NAME=]METRES", "A robot's own radius, in place of the safety distance."),
        ("--delay", "[NAME=]SECONDS", "How long a robot is still busy before it can start."),
        ("--allowed", "GOAL=ROBOT,...", "The only robots that may take a goal."),
    ):
        group.add_argument(name, action="append", default=[], metavar="VALUE", help=f"{form}: {meaning}")


def _add_tours(parser: argparse.ArgumentParser) -> None:
    group = _add_outputs(parser, "Also save a picture of the tours (.png, .svg, .pdf, .jpg).")
    _add_timeline(group)
    group = parser.add_argument_group("search")
    group.add_argument("--previous", metavar="FILE", help="Start from the plan that tours saved there.")
    group.add_argument(
        "--effort", metavar="X", default="1", help="Scales the steps of the search and the bound. Default: 1."
    )


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    _add_timeline(_add_outputs(parser, "Also save an animation of the shift (.gif)."))
    parser.add_argument_group("how many robots").add_argument(
        "--fleet",
        metavar="N,...",
        help="Run the shift with the first N robots, and add copies of the last if there are too few. "
        "Several sizes, as in 2,4,6, give a table.",
    )


def _add_world(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the world")
    group.add_argument("--output", metavar="FOLDER", default="world", help="Where to write. Default: world.")
    group.add_argument(
        "--body-radius",
        action="append",
        default=[],
        metavar="VALUE",
        help="[NAME=]METRES: The radius of every body, or of one. Default: 0.55 of the robot's radius.",
    )
    group.add_argument("--lidar", action="store_true", help="Give every robot a lidar.")
    group.add_argument("--stamped", action="store_true", help="Bridge cmd_vel as TwistStamped, not Twist.")
    group.add_argument(
        "--real-time-factor", metavar="X", default="1", help="Simulated seconds in a second. Default: 1."
    )


def _add_timeline(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--timeline", metavar="FILE", help="Also save a picture with a bar for each robot.")


def _add_outputs(parser: argparse.ArgumentParser, plot_help: str = "") -> argparse._ArgumentGroup:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="Print the result as JSON, not as a table.")
    group.add_argument("--output", metavar="FILE", help="Also save the result as JSON.")
    if plot_help:
        group.add_argument("--plot", metavar="FILE", help=plot_help)
    return group


def _add_options(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    group = parser.add_argument_group("options that replace the scenario's")
    group.add_argument(
        "--keepout",
        action="append",
        default=[],
        metavar="FILE",
        help="A keep-out mask: a map_server YAML file whose occupied cells no robot may enter.",
    )
    for name in names:
        spec, default = SPECS[name], DEFAULTS.get(name)
        if spec.kind is bool:
            group.add_argument(flag(name), action=argparse.BooleanOptionalAction, help=spec.description)
        else:
            form = "{" + ",".join(spec.choices) + "}" if spec.choices else "N" if spec.kind is int else "X"
            meaning = spec.description + f" Default: {default}." * (default is not None)
            group.add_argument(flag(name), metavar=form, help=meaning.replace("%", "%%"))

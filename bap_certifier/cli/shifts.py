"""The commands `simulate` and `report`, which give the same figures for a simulated shift and a real one."""

from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from bap_certifier import limits
from bap_certifier.cli.outputs import check_output_files
from bap_certifier.cli.progress import progress_bar
from bap_certifier.errors import InputError
from bap_certifier.files import Scenario
from bap_certifier.files.disk import errors_at, write_atomically
from bap_certifier.files.results import json_text
from bap_certifier.files.robot_models import robot_model
from bap_certifier.files.shift_text import fleet_table, robots_text, shift_table, shift_title
from bap_certifier.fleet.store.history import read_history
from bap_certifier.result import FORMAT_VERSION
from bap_certifier.sim.fleet_sizes import with_fleet_size
from bap_certifier.sim.real_shift import real_shift
from bap_certifier.sim.setup import RobotSetup, ShiftSetup
from bap_certifier.sim.shift import Shift
from bap_certifier.sim.shift_loop import simulate_shift


def simulate(scenario: Scenario, arguments: Namespace) -> int:
    """Drive a scenario's shift with each fleet that is asked for, and return the exit code."""
    sizes = _fleet_sizes(arguments.fleet)
    if len(sizes) > 1 and (arguments.plot is not None or arguments.timeline is not None):
        raise InputError("--fleet: a picture shows one shift; give one size with --plot or --timeline")
    if arguments.plot is not None and Path(arguments.plot).suffix.lower() != ".gif":
        raise InputError(f"--plot {arguments.plot}: expected a name that ends in .gif; --timeline is a still")
    _check_outputs(arguments, scenario.files, {"--plot": arguments.plot})
    with errors_at(scenario.files[0]):
        whole = _setup(scenario)
        setups = [with_fleet_size(whole, size) for size in sizes] or [whole]
        shifts = []
        for setup in setups:
            with progress_bar(f"{robots_text(len(setup.robots))}: ") as progress:
                shifts.append(simulate_shift(setup, progress))
    if len(shifts) > 1:
        fleets = [{"size": len(shift.robots), **shift.to_dict(motion=False)} for shift in shifts]
        _put_out(arguments, {"format_version": FORMAT_VERSION, "fleets": fleets}, fleet_table(shifts))
    else:
        _put_out(arguments, shifts[0].to_dict(), shift_table(shifts[0]))
        _save_timeline(arguments.timeline, shifts[0])
        if arguments.plot is not None:
            from bap_certifier.plot.shifts import save_shift_animation

            places = _named_stops(scenario)
            save_shift_animation(arguments.plot, setups[0], shifts[0], places, shift_title(shifts[0]))
    return 0 if all(shift.went_well for shift in shifts) else 1


def report(arguments: Namespace) -> int:
    """Give the figures of the shift in a state file, and return the exit code."""
    _check_outputs(arguments, [Path(arguments.state_file).expanduser()], {})
    shift = real_shift(read_history(arguments.state_file))
    _put_out(arguments, shift.to_dict(), shift_table(shift))
    _save_timeline(arguments.timeline, shift)
    return 0 if shift.went_well else 1


def _setup(scenario: Scenario) -> ShiftSetup:
    speeds, radii, delays = scenario.speeds or {}, scenario.radii or {}, scenario.delays or {}
    robots = {
        name: RobotSetup(
            start,
            radii.get(name, scenario.options["safety_distance"]),
            robot_model(speeds.get(name, 1.0), scenario.models.get(name, {})),
            delays.get(name, 0.0),
        )
        for name, start in scenario.robots.items()
    }
    return ShiftSetup(
        world=scenario.world,
        options=scenario.options,
        robots=robots,
        jobs=scenario.all_jobs,
        parking=tuple(scenario.parking.values()),
    )


def _fleet_sizes(text: str | None) -> list[int]:
    if text is None:
        return []
    try:
        sizes = sorted({int(word) for word in text.split(",")})
    except ValueError:
        raise InputError(f"--fleet: expected numbers of robots, as in 2,4,6, got {text[:40]!r}") from None
    if sizes[0] < 1 or sizes[-1] > limits.ROBOTS:
        raise InputError(f"--fleet: a fleet has from 1 to {limits.ROBOTS:,} robots, got {text[:40]}")
    return sizes


def _named_stops(scenario: Scenario) -> dict[str, Sequence[float]]:
    """Return each stop once, under its place's name or else that of the first job that has it."""
    places = {tuple(point): name for name, point in scenario.places.items()}
    names: dict[tuple[float, ...], str] = {}
    for name, job in scenario.all_jobs.items():
        for index, stop in enumerate(map(tuple, job.stops)):
            names.setdefault(stop, places.get(stop, f"{name} {index}" if len(job.stops) > 1 else name))
    return {name: stop for stop, name in names.items()}


def _check_outputs(arguments: Namespace, inputs: Iterable[Path], others: Mapping[str, str | None]) -> None:
    if arguments.timeline is not None:
        from bap_certifier.plot import still_format

        still_format(arguments.timeline)
    check_output_files({"--output": arguments.output, "--timeline": arguments.timeline, **others}, inputs)


def _put_out(arguments: Namespace, data: dict[str, object], table: str) -> None:
    try:
        if arguments.output is not None:
            write_atomically(arguments.output, json_text(data).encode())
    finally:  # a full disk must not cost the answer
        print(json_text(data) if arguments.json else table, end="", flush=True)


def _save_timeline(path: str | None, shift: Shift) -> None:
    if path is not None:
        from bap_certifier.plot import save_timeline

        save_timeline(path, shift.tours, shift_title(shift), departures=shift.departures)

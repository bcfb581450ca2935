"""Pictures and animations of results. They need no display, and leave matplotlib's global state alone."""

import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bap_certifier.arrays import Floats, as_floats
from bap_certifier.errors import InputError
from bap_certifier.files.disk import AnyPath, errors_at, write_atomically
from bap_certifier.options import Options
from bap_certifier.plot.animation import save_animation
from bap_certifier.plot.assignment import AssignmentLayer
from bap_certifier.plot.canvas import dimension, draw_world
from bap_certifier.plot.motion import FleetMotion
from bap_certifier.plot.robot_specs import draw_busy, draw_radii
from bap_certifier.plot.style import CERTIFIED, INK, UNCERTIFIED
from bap_certifier.plot.timeline import draw_timeline
from bap_certifier.plot.tours import draw_tours
from bap_certifier.plot.traffic import draw_traffic
from bap_certifier.result import Result
from bap_certifier.tour_result import TourResult, Visit
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import ShapeWorld

__all__ = ["save_plot", "save_timeline", "save_tours"]

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "gif")
_DPI = 150
_UNCOORDINATED = "Not coordinated: all robots drive at once, and may collide"


def save_plot(
    path: AnyPath,
    world: OccupancyGrid | ShapeWorld,
    result: Result,
    robots: Mapping[str, Any] | Iterable[Any],
    goals: Mapping[str, Any] | Iterable[Any],
    *,
    progress: bool = False,
) -> None:
    """Draw the world, its safety margin, the robots, the goals and the paths, with the bottleneck in red.

    Args:
        path: Ends in .png, .svg, .pdf or .jpg, or in .gif for an animation. A file that is there already
            is replaced only on success.
        world, robots, goals: As they were given to the solve that returned `result`.
        progress: Whether a long animation shows a bar on standard error, if that is a terminal.

    Raises:
        InputError: If the file cannot be written, or the world has too many dimensions, or too few.
    """
    kind = picture_format(path, world)
    if kind == "gif":
        motion = FleetMotion.of(result, *_poses(result, robots, goals, 2))
        title, colour = _title_and_colour(result) if result.schedule else (_UNCOORDINATED, INK)
        options = Options.from_mapping(result.options)
        save_animation(
            path,
            world,
            motion,
            options,
            margins=result.radii.values(),
            title=title,
            colour=colour,
            progress=progress,
        )
        return
    _save(path, draw(world, result, robots, goals), kind)


def save_tours(
    path: AnyPath,
    world: OccupancyGrid | ShapeWorld,
    result: TourResult,
    robots: Mapping[str, Any] | Iterable[Any],
) -> None:
    """Draw the world, and each robot's tour in a colour of its own.

    Args:
        path: Ends in .png, .svg, .pdf or .jpg.
        world, robots: As they were given to the solve that returned `result`.

    Raises:
        InputError: If the file cannot be written, or the world has too many dimensions, or too few.
    """
    kind = still_format(path)
    picture_format(path, world)
    starts = _points(robots, tuple(result.tours), dimension(world), "robots")
    poses = np.reshape(list(starts.values()), (-1, dimension(world)))
    canvas = draw_world(world, Options.from_mapping(result.options), poses)
    legend = draw_tours(canvas.axes, canvas.view, result.tours, starts)
    canvas.caption(*tours_title(result), [*legend, *canvas.margins])
    _save(path, canvas.figure, kind)


def save_timeline(
    path: AnyPath,
    tours: Mapping[str, Sequence[Visit]],
    title: str = "",
    colour: str = INK,
    *,
    departures: Mapping[str, float] | None = None,
) -> None:
    """Draw a bar for each robot, which shows when it drives and when it stands at a stop.

    Args:
        path: Ends in .png, .svg, .pdf or .jpg.
        departures: By job, when its robot sets off for it, if that is later than the robot's last job ends.

    Raises:
        InputError: If the file cannot be written.
    """
    _save(path, draw_timeline(tours, departures or {}, title, colour), still_format(path))


def tours_title(result: TourResult) -> tuple[str, str]:
    """Return the title for a picture of tours, which gives the verdict, and the title's colour."""
    planned = len({visit.job for visits in result.tours.values() for visit in visits})
    summary = f"{planned:,} of {planned + len(result.unserved_jobs):,} jobs planned"
    if not planned:
        return f"No tours: {summary}", UNCERTIFIED
    summary += f", bottleneck {result.bottleneck.upper:.2f} s"
    if result.certified:
        return f"Certified optimal: {summary}", CERTIFIED
    return f"{summary}; no plan beats {result.bottleneck.lower:.2f} s", INK


def still_format(path: AnyPath) -> str:
    """Return the format that the name of a still picture asks for, or raise `InputError`."""
    kind, formats = Path(path).suffix[1:].lower(), [each for each in _FORMATS if each != "gif"]
    if kind not in formats:
        with errors_at(path):
            raise InputError(f"expected a name that ends in one of .{', .'.join(formats)}")
    return kind


def picture_format(path: AnyPath, world: OccupancyGrid | ShapeWorld) -> str:
    """Return the format that a file's name asks for, or raise `InputError` if there can be no picture."""
    kind = Path(path).suffix[1:].lower()
    with errors_at(path):
        if kind not in _FORMATS:
            raise InputError(f"expected a name that ends in one of .{', .'.join(_FORMATS)}")
        if kind == "gif" and dimension(world) != 2:
            raise InputError(f"an animation needs two dimensions; the world has {dimension(world)}")
        if dimension(world) not in (2, 3):
            raise InputError(f"a picture needs two or three dimensions; the world has {dimension(world)}")
    return kind


def draw(
    world: OccupancyGrid | ShapeWorld, result: Result, robots: Iterable[Any], goals: Iterable[Any]
) -> Figure:
    """Return the figure that `save_plot` saves."""
    size, options = dimension(world), Options.from_mapping(result.options)
    starts, ends = _poses(result, robots, goals, size)
    assignment = AssignmentLayer(result, starts, ends)
    canvas = draw_world(world, options, assignment.points(size), result.radii.values())
    legend = assignment.draw(canvas.axes, canvas.view)
    legend += draw_radii(canvas.axes, result, starts) + draw_busy(canvas.axes, result, starts)
    if result.schedule is not None:
        legend += draw_traffic(canvas.axes, result, result.schedule, canvas.view)
    canvas.caption(*_title_and_colour(result), [*legend, *canvas.margins])
    return canvas.figure


def _save(path: AnyPath, figure: Figure, kind: str) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=_DPI, facecolor="white")
    write_atomically(path, picture.getvalue())


def _poses(
    result: Result, robots: Iterable[Any], goals: Iterable[Any], size: int
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    return _points(robots, result.robots, size, "robots"), _points(goals, result.goals, size, "goals")


def _points(given: Iterable[Any], names: tuple[str, ...], size: int, what: str) -> dict[str, Floats]:
    rows = [as_floats(row, what).ravel() for row in (given.values() if isinstance(given, Mapping) else given)]
    keys = [str(key) for key in given] if isinstance(given, Mapping) else names
    if len(rows) != len(names) or set(keys) != set(names) or any(len(row) < size for row in rows):
        raise InputError(f"{what}: expected the {len(names)} that the result was solved for")
    return {name: row[:size] for name, row in zip(keys, rows, strict=True)}


def _title_and_colour(result: Result) -> tuple[str, str]:
    """Return a picture's title, which gives the verdict, and the title's colour."""
    if result.schedule is None or not result.assignments:
        return _title(result), CERTIFIED if result.certified else UNCERTIFIED
    schedule = result.schedule
    reached = f"{len(result.assignments) - len(schedule.held)} of {len(result.goals)} goals reached"
    summary = f"{reached} in {schedule.makespan:.2f} s"
    if schedule.optimal:
        return f"Collision-free and proven fastest: {summary}", CERTIFIED
    if schedule.complete:
        return f"Collision-free: {summary}; no plan takes under {schedule.lower:.2f} s", INK
    return f"Collision-free but incomplete: {summary}, {len(schedule.held)} held", UNCERTIFIED


def _title(result: Result) -> str:
    served = f"{len(result.assignments)} of {len(result.goals)} goals served"
    if not result.assignments:
        return f"No assignment: {served}"
    summary = f"bottleneck {result.bottleneck.upper:.2f} {result.unit}, {served}"
    if result.certified:
        return f"Certified optimal: {summary}" if result.gap < 5e-3 else f"Certified: {summary}{_gap(result)}"
    return f"Not certified: {summary}{_gap(result)}"


def _gap(result: Result) -> str:
    return f", gap {result.gap:.3g} {result.unit}" if np.isfinite(result.gap) else ", gap unknown"

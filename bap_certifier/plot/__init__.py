"""A picture of a result. It needs no display, and leaves matplotlib's global state alone."""

import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bap_certifier.arrays import Floats, as_floats
from bap_certifier.errors import InputError
from bap_certifier.files.disk import AnyPath, blaming, write_atomically
from bap_certifier.options import Options
from bap_certifier.plot.fleet import Fleet
from bap_certifier.plot.grids import draw_grid
from bap_certifier.plot.shapes import draw_planar_shapes, draw_solids
from bap_certifier.plot.style import CERTIFIED, INK, MARGIN, UNCERTIFIED
from bap_certifier.result import Result
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import ShapeWorld

__all__ = ["save_plot"]

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_WIDTH, _TALLEST, _DPI = 10.0, 10.0, 150  # inches, and dots per inch


def save_plot(
    path: AnyPath,
    world: OccupancyGrid | ShapeWorld,
    result: Result,
    robots: Mapping[str, Any] | Iterable[Any],
    goals: Mapping[str, Any] | Iterable[Any],
) -> None:
    """Draw the world, its safety margin, the robots, the goals and the paths, with the bottleneck in red.

    Args:
        path: Ends in .png, .svg, .pdf or .jpg. A file that is there already is replaced only on success.
        world, robots, goals: As they were given to the solve that returned `result`.

    Raises:
        InputError: If the file cannot be written, or the world has neither two dimensions nor three.
    """
    kind = picture_format(path, world)
    picture = io.BytesIO()
    draw(world, result, robots, goals).savefig(picture, format=kind, dpi=_DPI, facecolor="white")
    write_atomically(path, picture.getvalue())


def picture_format(path: AnyPath, world: OccupancyGrid | ShapeWorld) -> str:
    """Return the format that a file's name asks for, or raise `InputError` if there can be no picture."""
    kind = Path(path).suffix[1:].lower()
    with blaming(path):
        if kind not in _FORMATS:
            raise InputError(f"expected a name that ends in one of .{', .'.join(_FORMATS)}")
        if _dimension(world) not in (2, 3):
            raise InputError(f"a picture needs two or three dimensions; the world has {_dimension(world)}")
    return kind


def draw(
    world: OccupancyGrid | ShapeWorld, result: Result, robots: Iterable[Any], goals: Iterable[Any]
) -> Figure:
    """Return the figure that `save_plot` saves."""
    size, options = _dimension(world), Options.from_mapping(result.options)
    fleet = Fleet(
        result, _points(robots, result.robots, size, "robots"), _points(goals, result.goals, size, "goals")
    )
    figure = Figure(figsize=(_WIDTH, 0.85 * _WIDTH))
    if size == 3:
        axes = figure.add_axes((0.0, 0.06, 1.0, 0.88), projection="3d", computed_zorder=False)
    else:
        axes = figure.add_subplot()
    if isinstance(world, OccupancyGrid):
        view = draw_grid(axes, world, options)
    else:
        view = (draw_solids if size == 3 else draw_planar_shapes)(axes, world, options.safety_distance)
    view = _frame(axes, view, fleet.points(size))
    if size == 2:
        _fit(figure, view)
    key = [*fleet.draw(axes, view), Patch(color=MARGIN, label=f"{options.safety_distance:g} m margin")]
    figure.legend(handles=key, loc="lower center", ncol=len(key), frameon=False, fontsize=9, columnspacing=1)
    colour = CERTIFIED if result.certified else UNCERTIFIED
    axes.set_title(_title(result), color=colour, fontsize=12, fontweight="bold", pad=10)
    return figure


def _dimension(world: OccupancyGrid | ShapeWorld) -> int:
    return 2 if isinstance(world, OccupancyGrid) else world.dimension


def _points(given: Iterable[Any], names: tuple[str, ...], size: int, what: str) -> dict[str, Floats]:
    rows = [as_floats(row, what).ravel() for row in (given.values() if isinstance(given, Mapping) else given)]
    keys = [str(key) for key in given] if isinstance(given, Mapping) else names
    if len(rows) != len(names) or set(keys) != set(names) or any(len(row) < size for row in rows):
        raise InputError(f"{what}: expected the {len(names)} that the result was solved for")
    return {name: row[:size] for name, row in zip(keys, rows, strict=True)}


def _frame(axes: Axes, view: Floats, poses: Floats) -> Floats:
    """Set the axes round the world, and round any poses off it that are near enough to show."""
    reach = np.ptp(view, axis=0).max()
    near = poses[np.all((view[0] - reach <= poses) & (poses <= view[1] + reach), axis=1)]
    shown = np.vstack([view, near])
    border = 0.02 * reach * (view.shape[1] == 2)
    view = np.array([shown.min(axis=0) - border, shown.max(axis=0) + border])
    for name, ends in zip("xyz", view.T, strict=False):
        axes.set(**{f"{name}lim": tuple(ends), f"{name}label": f"{name} (m)"})
    axes.set_aspect("equal")
    axes.tick_params(labelsize=8, colors=INK)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[:].set_visible(False)
    return view


def _fit(figure: Figure, view: Floats) -> None:
    """Give the figure the world's proportions, and keep a strip at its foot for the legend."""
    width, height = view[1] - view[0]
    figure.set_figheight(np.clip(0.92 * _WIDTH * height / width + 1.4, 3, _TALLEST))
    strip = 0.35 / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, strip, 1, 1 - strip))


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

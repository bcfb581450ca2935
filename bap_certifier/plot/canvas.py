"""A figure that shows the world, ready for a fleet to be drawn on it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bap_certifier.arrays import Floats
from bap_certifier.options import Options
from bap_certifier.plot.grids import draw_grid
from bap_certifier.plot.shapes import draw_planar_shapes, draw_solids
from bap_certifier.plot.style import INK, ZONE, margins
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import ShapeWorld

_WIDTH, _TALLEST = 10.0, 10.0  # inches
_LEGEND_COLUMNS = 7


@dataclass(frozen=True)
class Canvas:
    """A figure, its one set of axes, and the lowest and the highest corner of what they show.

    Attributes:
        legend: The world's own entries for the legend.
        margins: Entries that give the margins' widths.
    """

    figure: Figure
    axes: Any
    view: Floats
    legend: tuple[Artist, ...] = ()
    margins: tuple[Artist, ...] = ()

    def caption(self, title: str, colour: str, legend: list[Artist]) -> None:
        """Put a title above the world, and a legend in a strip below it."""
        self.axes.set_title(title, color=colour, fontsize=12, fontweight="bold", pad=10)
        legend = [*legend, *self.legend]
        rows = -(-len(legend) // _LEGEND_COLUMNS)
        columns = -(-len(legend) // rows)
        self.figure.legend(
            handles=legend, loc="lower center", ncol=columns, frameon=False, fontsize=9, columnspacing=1
        )
        if self.view.shape[1] == 2:
            strip = (0.15 + 0.2 * rows) / self.figure.get_figheight()
            self.figure.set_layout_engine("constrained", rect=(0, strip, 1, 1 - strip))


def dimension(world: OccupancyGrid | ShapeWorld) -> int:
    """Return how many coordinates a point of the world has."""
    return 2 if isinstance(world, OccupancyGrid) else world.dimension


def draw_world(
    world: OccupancyGrid | ShapeWorld, options: Options, poses: Floats, radii: Collection[float] = ()
) -> Canvas:
    """Draw the obstacles and their margin, in a frame that also holds the `poses` that are near.

    The margin is `safety_distance` or, with `radii`, there is one each for the least and the greatest.
    """
    size, colours = dimension(world), margins(radii or [options.safety_distance])
    figure = Figure(figsize=(_WIDTH, 0.85 * _WIDTH))
    if size == 3:
        axes = figure.add_axes((0.0, 0.06, 1.0, 0.88), projection="3d", computed_zorder=False)
    else:
        axes = figure.add_subplot()
    if isinstance(world, OccupancyGrid):
        view = draw_grid(axes, world, options, colours)
    else:
        view = (draw_solids if size == 3 else draw_planar_shapes)(axes, world, colours)
    view = _frame(axes, view, poses)
    if size == 2:
        width, height = view[1] - view[0]
        figure.set_figheight(np.clip(0.92 * _WIDTH * height / width + 1.4, 3, _TALLEST))
    has_zones = isinstance(world, OccupancyGrid) and world.zones is not None
    legend = (Patch(color=ZONE, label="keep-out zone"),) if has_zones else ()
    widths = tuple(Patch(color=colours[radius], label=f"{radius:g} m margin") for radius in sorted(colours))
    return Canvas(figure, axes, view, legend, widths)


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

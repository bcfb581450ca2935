"""Drawing robots, goals, their names and the paths between them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patheffects import withStroke

from bap_certifier.arrays import Floats
from bap_certifier.plot import style
from bap_certifier.result import Result

_MOST_NAMED = 40  # robots and goals together; in a larger fleet only the bottleneck's two are named


class Fleet:
    """Everything in a picture but the world. Marks and lines grow thinner as the fleet grows."""

    def __init__(self, result: Result, robots: Mapping[str, Floats], goals: Mapping[str, Floats]) -> None:
        self._result, self._robots, self._goals = result, robots, goals
        self._bottleneck = max(result.assignments, key=lambda each: each.cost, default=None)
        self._count = len(robots) + len(goals)
        self._scale = float(np.clip((_MOST_NAMED / max(self._count, 1)) ** 0.33, 0.3, 1))

    def points(self, size: int) -> Floats:
        """Return every robot and goal as a row of `size` coordinates."""
        return np.reshape([*self._robots.values(), *self._goals.values()], (-1, size))

    def draw(self, axes: Any, view: Floats) -> list[Artist]:
        """Draw what lies within the box `view`, and return entries for the legend."""
        pairs = self._result.assignments
        key = []
        for poses, paths, marker, colour, labels in (
            (self._robots, {a.robot: a.path for a in pairs}, "o", style.ROBOT, ("robot", "idle robot")),
            (self._goals, {a.goal: a.path[::-1] for a in pairs}, "D", style.GOAL, ("goal", "unserved goal")),
        ):
            poses = {name: at for name, at in poses.items() if np.all((view[0] <= at) & (at <= view[1]))}
            used = [at for name, at in poses.items() if name in paths]
            spare = [at for name, at in poses.items() if name not in paths]
            key += self._marks(axes, used, marker, colour, "white", labels[0])
            key += self._marks(axes, spare, marker, "white", style.LEFT_OVER, labels[1])
            for name in self._named(poses, is_robot=marker == "o"):
                _name(axes, name, poses[name], paths.get(name), view)
        return key + self._paths(axes)

    def _named(self, poses: Collection[str], *, is_robot: bool) -> list[str]:
        if self._count <= _MOST_NAMED:
            return list(poses)
        worst = self._bottleneck
        return [name for name in poses if worst and name == (worst.robot if is_robot else worst.goal)]

    def _marks(
        self, axes: Any, points: list[Floats], marker: str, face: str, edge: str, label: str
    ) -> list[Artist]:
        if not points:
            return []
        return axes.plot(
            *np.transpose(points),
            linestyle="none",
            marker=marker,
            markersize=(9 if marker == "o" else 7.5) * self._scale,
            markerfacecolor=face,
            markeredgecolor=edge,
            markeredgewidth=(1.4 if face == "white" else 0.8) * self._scale,
            label=label,
            zorder=5,
            clip_on=False,
        )

    def _paths(self, axes: Any) -> list[Artist]:
        worst = self._bottleneck
        if worst is None:
            return []
        key = []
        gap = np.full((1, worst.path.shape[1]), np.nan)  # lifts the pen between two paths
        others = [part for each in self._result.assignments if each is not worst for part in (each.path, gap)]
        if others:
            width = 1.8 * self._scale
            key += axes.plot(*np.vstack(others).T, color=style.PATH, linewidth=width, label="path", zorder=3)
        return key + axes.plot(
            *worst.path.T,
            color=style.BOTTLENECK,
            linewidth=2.8,
            solid_capstyle="round",
            label="bottleneck path",
            zorder=4 if self._count <= _MOST_NAMED else 6,
        )


def _name(axes: Any, name: str, point: Floats, path: Floats | None, view: Floats) -> None:
    text, properties = style.plain_text(name)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    properties |= {"fontsize": 9, "color": style.INK, "path_effects": halo, "zorder": 7, "in_layout": False}
    if len(point) == 3:
        axes.text(*point, f"  {text}", **properties)
        return
    # Above the mark, unless the path leaves that way; and never out of the frame.
    across, up = (point - view[0]) / (view[1] - view[0])
    leaves_upward = path is not None and _first_direction(path)[1] > 0.1
    below = up > 0.94 or (leaves_upward and up > 0.06)
    axes.annotate(
        text,
        point,
        xytext=(0, -7 if below else 6),
        textcoords="offset points",
        horizontalalignment="left" if across < 0.04 else "right" if across > 0.96 else "center",
        verticalalignment="top" if below else "bottom",
        **properties,
    )


def _first_direction(path: Floats) -> Floats:
    """Return the unit vector along the first tenth of a path's reach."""
    offsets = path - path[0]
    distances = np.linalg.norm(offsets, axis=1)
    first = np.argmax(distances >= distances.max() / 10)
    return offsets[first] / (distances[first] or 1.0)

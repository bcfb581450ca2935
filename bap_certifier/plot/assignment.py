"""Drawing an assignment: robots, goals, their names and the paths between them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import EllipseCollection
from matplotlib.patheffects import withStroke

from bap_certifier.arrays import Floats
from bap_certifier.plot import style
from bap_certifier.result import Assignment, Result

MOST_NAMED = 40  # robots and goals together; in a larger fleet only the bottleneck's two are named
_MOST_TIMED = 20  # likewise; in a larger fleet a name does not come with the robot's delay
_LEAST_DETOUR = 1e-3  # metres


class AssignmentLayer:
    """The robots, goals and paths of a still picture. Marks and lines grow thinner as the fleet grows."""

    def __init__(self, result: Result, robots: Mapping[str, Floats], goals: Mapping[str, Floats]) -> None:
        self._result, self._robots, self._goals = result, robots, goals
        self._held = {each.name for each in result.schedule.held} if result.schedule else set()
        self._driven = [each for each in result.assignments if each.robot not in self._held]
        self._bottleneck = max(self._driven, key=self._arrival, default=None)
        self._count = len(robots) + len(goals)
        self._scale = mark_scale(self._count)

    def points(self, size: int) -> Floats:
        """Return every robot and goal as a row of `size` coordinates."""
        return np.reshape([*self._robots.values(), *self._goals.values()], (-1, size))

    def draw(self, axes: Any, view: Floats) -> list[Artist]:
        """Draw what lies within the box `view`, and return entries for the legend."""
        pairs = self._result.assignments
        legend = []
        for poses, paths, marker, colour, labels in (
            (self._robots, {a.robot: a.path for a in pairs}, "o", style.ROBOT, ("robot", "idle robot")),
            (self._goals, {a.goal: a.path[::-1] for a in pairs}, "D", style.GOAL, ("goal", "unserved goal")),
        ):
            poses = {name: at for name, at in poses.items() if np.all((view[0] <= at) & (at <= view[1]))}
            used = [at for name, at in poses.items() if name in paths]
            spare = [at for name, at in poses.items() if name not in paths]
            legend += self._marks(axes, used, marker, colour, "white", labels[0])
            legend += self._marks(axes, spare, marker, "white", style.LEFT_OVER, labels[1])
            for name in self._named(poses, is_robot=marker == "o"):
                delay = (
                    self._result.delays.get(name) if marker == "o" and self._count <= _MOST_TIMED else None
                )
                remark = f" (busy {delay:g} s)" if delay else ""
                draw_name(axes, name, poses[name], paths.get(name), view, remark)
        held = [at for name, at in self._robots.items() if name in self._held]
        legend += self._marks(axes, held, "X", style.HELD, "white", "held robot")
        return legend + self._paths(axes)

    def _arrival(self, pair: Assignment) -> float:
        schedule = self._result.schedule
        return schedule.trajectories[pair.robot][-1, 0] if schedule else pair.cost

    def _detours(self) -> list[Assignment]:
        """Return the pairs whose path is longer than one that is known with no traffic."""
        result = self._result
        if result.schedule is None:
            return []
        row, column = ({name: i for i, name in enumerate(names)} for names in (result.robots, result.goals))
        known = result.upper_bounds
        return [a for a in self._driven if a.length > known[row[a.robot], column[a.goal]] + _LEAST_DETOUR]

    def _named(self, poses: Collection[str], *, is_robot: bool) -> list[str]:
        if self._count <= MOST_NAMED:
            return list(poses)
        worst = self._bottleneck
        named = {worst.robot if is_robot else worst.goal} if worst else set()
        if is_robot and len(self._held) <= MOST_NAMED // 2:
            named |= self._held
        return [name for name in poses if name in named]

    def _marks(
        self, axes: Any, points: list[Floats], marker: str, face: str, edge: str, label: str
    ) -> list[Artist]:
        if not points:
            return []
        return axes.plot(
            *np.transpose(points),
            linestyle="none",
            marker=marker,
            markersize={"o": 9, "D": 7.5, "X": 13}[marker] * self._scale,
            markerfacecolor=face,
            markeredgecolor=edge,
            markeredgewidth=(1.4 if face == "white" else 0.8) * self._scale,
            label=label,
            zorder=5,
            clip_on=False,
        )

    def _paths(self, axes: Any) -> list[Artist]:
        worst, detours = self._bottleneck, self._detours()
        plain = [each.path for each in self._driven if each is not worst and each not in detours]
        undriven = [each.path for each in self._result.assignments if each.robot in self._held]
        thin = {"linewidth": 1.8 * self._scale, "zorder": 3}
        top = 4 if self._count <= MOST_NAMED else 6
        return [
            *draw_lines(axes, plain, color=style.PATH, label="path", **thin),
            *draw_lines(axes, [a.path for a in detours], color=style.DETOUR, ls="--", label="detour", **thin),
            *draw_lines(axes, undriven, color=style.HELD, ls=":", label="not driven", **thin),
            *draw_lines(
                axes,
                [worst.path] if worst else [],
                color=style.BOTTLENECK,
                linewidth=2.8,
                linestyle="--" if worst in detours else "-",
                solid_capstyle="round",
                label="last to arrive" if self._result.schedule else "bottleneck path",
                zorder=top,
            ),
        ]


def mark_scale(count: int) -> float:
    """Return the size of marks and lines, from 0.3 to 1, for so many robots and goals together."""
    return float(np.clip((MOST_NAMED / max(count, 1)) ** 0.33, 0.3, 1))


def draw_lines(axes: Any, lines: Sequence[Floats], **look: Any) -> list[Artist]:
    """Draw many lines as one artist, and return its entry for the legend, if there are any."""
    if not lines:
        return []
    gap = np.full((1, lines[0].shape[1]), np.nan)  # lifts the pen between two lines
    return axes.plot(*np.vstack([part for line in lines for part in (line, gap)][:-1]).T, **look)


def draw_discs(axes: Any, centres: Floats, radii: Floats, **look: Any) -> EllipseCollection:
    """Draw discs to scale: their radii are in metres."""
    discs = EllipseCollection(
        2 * radii, 2 * radii, 0, units="xy", offsets=centres, offset_transform=axes.transData, **look
    )
    discs.set_zorder(4)
    return axes.add_collection(discs, autolim=False)


def draw_name(
    axes: Any, name: str, point: Floats, path: Floats | None, view: Floats, remark: str = ""
) -> None:
    """Write a name and any remark beside a point, clear of the path that leaves it."""
    text, properties = style.plain_text(name)
    text += remark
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
        xytext=(0, (-7 if below else 6) * (1.4 if remark else 1)),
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

"""A fleet in motion as a GIF. The world is drawn once, and each frame adds only what moves."""

import io
import math
from collections.abc import Collection, Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from numpy.typing import NDArray
from PIL import Image
from tqdm import tqdm

from bap_certifier.arrays import Floats
from bap_certifier.files.disk import AnyPath, write_atomically
from bap_certifier.options import Options
from bap_certifier.plot import style
from bap_certifier.plot.assignment import MOST_NAMED, draw_discs, draw_name, mark_scale
from bap_certifier.plot.canvas import Canvas, draw_world
from bap_certifier.plot.motion import Activity, FleetMotion
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import ShapeWorld

_DPI = 90
_FRAME, _FIRST_FRAME, _LAST_FRAME = 70, 700, 1800  # milliseconds
_SHORTEST, _LONGEST = 3.0, 10.0  # seconds of playing; between them it plays in real time
_SMALLEST_DISC = 1 / 300  # the least radius drawn, as a part of the view's longer side
_NAME_GAP = 0.008  # what lies between a point and its name anyway, as a part of the view's width
_COLOURS = {
    Activity.DRIVING: style.ROBOT,
    Activity.WAITING: style.WAIT,
    Activity.ARRIVED: style.GOAL,
    Activity.IDLE: style.LEFT_OVER,
    Activity.HELD: style.HELD,
    Activity.COLLIDING: style.BOTTLENECK,
    Activity.BUSY: style.BUSY,
}


def save_animation(
    path: AnyPath,
    world: OccupancyGrid | ShapeWorld,
    motion: FleetMotion,
    options: Options,
    *,
    margins: Collection[float] = (),
    title: str = "",
    colour: str = style.INK,
    longest: float = _LONGEST,
    progress: bool = False,
) -> None:
    """Save a looping GIF of a fleet that moves through a planar world.

    Args:
        options: The solve's options, which say which cells are blocked, and how wide the margin is.
        margins: The radii of a mixed fleet, whose margins are drawn in place of that one.
        title, colour: The heading.
        longest: The most seconds for which it plays. Longer motion is sped up.
        progress: Whether to show a bar on standard error, if that is a terminal and the work takes long.

    Raises:
        InputError: If the file cannot be written.
    """
    times = _frame_times(*motion.span(), longest)
    positions, activities = motion.positions(times), motion.activities(times)
    goals = np.reshape(list(motion.goals.values()), (-1, 2))
    canvas = draw_world(world, options, np.vstack([positions[0], positions[-1], goals]), margins)
    canvas.caption(title, colour, [*_activity_legend(activities), *_draw_goals(canvas, motion, goals)])
    frames = _frames(canvas, motion, times, positions, activities)
    bar = tqdm(frames, "Animating", len(times), leave=False, disable=None if progress else True, delay=1)
    first, *others = bar
    durations = [*[_FIRST_FRAME, *[_FRAME] * len(times)][: len(times) - 1], _LAST_FRAME]
    film = io.BytesIO()
    first.save(film, "gif", save_all=True, append_images=others, duration=durations, loop=0)
    write_atomically(path, film.getvalue())


def _frame_times(start: float, end: float, longest: float) -> Floats:
    playing = np.clip(end - start, _SHORTEST, longest)
    return np.linspace(start, end, 1 + (end > start) * math.ceil(1000 * playing / _FRAME))


def _activity_legend(activities: NDArray[np.intp]) -> list[Artist]:
    shown = [
        activity for activity in Activity if activity is Activity.DRIVING or (activities == activity).any()
    ]
    return [Line2D([], [], ls="none", marker="o", color=_COLOURS[s], label=s.name.lower()) for s in shown]


def _draw_goals(canvas: Canvas, motion: FleetMotion, goals: Floats) -> list[Artist]:
    count = len(motion.trajectories) + len(goals)
    if count <= MOST_NAMED:
        # Below the goal, and clear of a robot that stands on it: robots' names are above them.
        gap, upward = _NAME_GAP * np.ptp(canvas.view[:, 0]), np.array([[0.0, 0.0], [0.0, 1.0]])
        for name, point in zip(motion.goals, goals, strict=True):
            drop = max(_radius_on(point, motion) - gap, 0)
            draw_name(canvas.axes, name, point - (0, drop), upward, canvas.view)
    hollow = {"color": style.GOAL, "markerfacecolor": "white", "markersize": 6 * mark_scale(count)}
    return canvas.axes.plot(*goals.T, linestyle="none", marker="D", label="goal", **hollow)


def _radius_on(goal: Floats, motion: FleetMotion) -> float:
    """Return the radius of the robot that ends nearest to a goal."""
    ends = {name: math.dist(rows[-1, 1:], goal) for name, rows in motion.trajectories.items()}
    return motion.radii[min(ends, key=ends.__getitem__)] if ends else 0.0


def _frames(
    canvas: Canvas, motion: FleetMotion, times: Floats, positions: Floats, activities: NDArray[np.intp]
) -> Iterator[Image.Image]:
    canvas.figure.set(dpi=_DPI, facecolor="white")
    screen = FigureCanvasAgg(canvas.figure)
    screen.draw()
    background, palette = screen.copy_from_bbox(canvas.figure.bbox), _palette()
    moving = _MovingArtists(canvas, motion)
    for time, points, doing in zip(times, positions, activities, strict=True):
        screen.restore_region(background)
        moving.draw(time, points, doing)
        picture = Image.fromarray(np.asarray(screen.buffer_rgba())).convert("RGB")
        yield picture.quantize(palette=palette, dither=Image.Dither.NONE)


class _MovingArtists:
    """The artists that change from frame to frame: the ways to go, the robots, their names and the clock."""

    def __init__(self, canvas: Canvas, motion: FleetMotion) -> None:
        axes = self._axes = canvas.axes
        self._motion, self._start = motion, motion.span()[0]
        count = len(motion.trajectories) + len(motion.goals)
        self._ways = LineCollection([], colors=style.PATH, linewidths=1.3 * mark_scale(count))
        axes.add_collection(self._ways, autolim=False)
        smallest = _SMALLEST_DISC * np.ptp(canvas.view, axis=0).max()
        self._radii = np.maximum([motion.radii[name] for name in motion.trajectories], smallest)
        self._discs = draw_discs(
            axes, np.zeros((len(self._radii), 2)), self._radii, edgecolor=style.FREE, lw=0.5
        )
        self._colours = to_rgba_array([_COLOURS[activity] for activity in Activity])
        plate = {"facecolor": style.FREE, "alpha": 0.75, "linewidth": 0, "pad": 0.5}
        self._names = [
            axes.text(0, 0, text, ha="center", va="bottom", fontsize=9, color=style.INK, bbox=plate, **font)
            for text, font in map(style.plain_text, motion.trajectories if count <= MOST_NAMED else ())
        ]
        self._clock = canvas.figure.text(0.985, 0.015, "", ha="right", fontsize=12, color=style.INK)

    def draw(self, time: float, points: Floats, activities: NDArray[np.intp]) -> None:
        """Draw one frame's moving parts over the background."""
        ahead = (self._motion.way_ahead(name, time) for name in self._motion.trajectories)
        self._ways.set_segments([np.vstack(way) for way in zip(points, ahead, strict=True)])
        self._discs.set(offsets=points, facecolor=self._colours[activities])
        for name, (x, y), radius in zip(self._names, points, self._radii, strict=False):
            name.set(position=(x, y + radius), visible=self._axes.viewLim.contains(x, y))
        self._clock.set_text(f"{time - self._start:.1f} s")
        for artist in (self._ways, self._discs, *self._names, self._clock):
            self._axes.draw_artist(artist)


def _palette() -> Image.Image:
    """Return one palette for all frames: the style's colours, and their blends along edges.

    With one palette, a frame stores only its changes.
    """
    grounds = to_rgba_array([style.FREE, style.MARGIN, style.WIDE_MARGIN, style.UNKNOWN, style.ZONE])[:, :3]
    inks = [*_COLOURS.values(), style.PATH, style.OBSTACLE, style.INK, style.CERTIFIED, style.UNCERTIFIED]
    blends = [
        share * ink + (1 - share) * ground
        for ink in to_rgba_array(inks)[:, :3]
        for ground in grounds
        for share in (0.25, 0.5, 0.75, 1)
    ]
    palette = Image.new("P", (1, 1))
    colours = np.unique((255 * np.vstack([grounds, blends])).round().astype(np.uint8), axis=0)
    palette.putpalette(colours.tobytes())
    return palette

"""The robots: where each is, which way it faces, how far it is cleared, and what holds it up."""

import enum
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bap_certifier.fleet.execution.progress import Clearance
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.status import RobotStatus, fleet_status
from bap_certifier.reasons import UNUSABLE_POSE
from bap_certifier.scene import figures
from bap_certifier.scene.figures import NO_POINTS, Figure, Form, Level, segments, stamped
from bap_certifier.scene.labels import Label, Rank
from bap_certifier.scene.viewport import Viewport

_LEAST_RADIUS = 5  # pixels; a robot that is smaller gets a rim of this size
_RING = (1.3, 1.75)  # radii: the inner and outer edge of the ring round a robot in trouble
_DART = np.array([(0.9, 0), (-0.55, 0.55), (-0.25, 0), (0.9, 0), (-0.25, 0), (-0.55, -0.55)])


class Condition(enum.Enum):
    """How a robot is shown, with the colour as its value."""

    IDLE = figures.GREY
    DRIVING = figures.BLUE
    WAITING = figures.AMBER
    AT_STOP = figures.GREEN
    PAUSED = figures.INK
    STUCK = figures.RED
    LOST = figures.PURPLE
    LEFT_OUT = figures.BROWN

    @property
    def word(self) -> str:
        """The condition as a label says it."""
        return self.name.lower().replace("_", " ")


class ShownRobot(NamedTuple):
    """A robot as it is drawn.

    Attributes:
        place: `x, y, yaw`, or for a lost robot the last that it has reported. None if there is none.
        radius: In metres.
        trouble: Why it is paused, stuck, lost or left out; empty if it is none of these.
    """

    name: str
    place: tuple[float, ...] | None
    radius: float
    condition: Condition
    trouble: str


class Roll:
    """The reader of each robot's place and condition, which remembers where a lost one was."""

    def __init__(self, manager: FleetManager) -> None:
        self._manager = manager
        self._seen: dict[str, Pose] = {}

    def call(self) -> dict[str, ShownRobot]:
        """Return every robot on the floor, by name."""
        site = self._manager.site
        latest = ((name, site.robots[name].reported or self._seen.get(name)) for name in site.robots.names)
        self._seen = {name: pose for name, pose in latest if pose and pose.frame == site.map.frame}
        radii, left_out = site.radii, self._left_out()
        return {
            each.name: ShownRobot(
                each.name, self._place(each.name), radii[each.name], *_condition(each, left_out)
            )
            for each in fleet_status(self._manager).robots
        }

    def _place(self, name: str) -> tuple[float, ...] | None:
        if pose := self._seen.get(name):
            return pose.planar
        tracker = self._manager.executor.robots.get(name)
        return (*tracker.position.tolist(), tracker.poses.latest.yaw) if tracker else None

    def _left_out(self) -> dict[str, str]:
        """Return the robots that get no goal although nothing is wrong with them, and why."""
        site, plan = self._manager.site, self._manager.active.plan
        reasons = dict.fromkeys(set(site.robots.names) - set(site.robots.selected), "the mission has others")
        if plan is None:
            return reasons
        for robot in (each for each in plan.result.idle_robots if each.code in UNUSABLE_POSE):
            then, now = plan.snapshot.robots.get(robot.name), self._seen.get(robot.name)
            if then and now and math.dist(then, now.position[:2]) <= site.settings.stray_distance:
                reasons[robot.name] = robot.reason
        return reasons


def robot_figures(robots: Mapping[str, ShownRobot], view: Viewport) -> Iterator[Figure | Label]:
    """Yield each robot at its own size, with its heading, its label and, if it is in trouble, a ring."""
    least, rims, rings, headings = _LEAST_RADIUS * view.pixel, defaultdict(list), defaultdict(list), []
    for number, (name, place, radius, condition, trouble) in enumerate(robots.values()):
        if place is None:
            continue
        colour, shown = condition.value, max(radius, least)
        yield Figure("robots", number, Form.DISC, Level.ROBOT, colour, 2 * radius, place)
        headings.append((*place, shown))
        if radius < least:
            rims[colour].append((*place, shown))
        if trouble:
            rings[colour].append((*place, shown))
            title = f"{name}: {condition.word}"
            why = trouble.removeprefix(f"it is {condition.word}").lstrip(",: ")
            rank = Rank.ROBOT if condition is Condition.PAUSED else Rank.TROUBLE  # a whole fleet may be
            yield Label("robots", number, place, _RING[1] * shown, rank, colour, title, why)
        else:
            yield Label("robots", number, place, shown, Rank.ROBOT, figures.INK, name)
    for group, level, pattern, by_colour in (
        ("robots/rims", Level.ROBOT, _annulus(0, 1, 10), rims),
        ("robots/rings", Level.SIGN, _annulus(*_RING, 24), rings),
        ("robots/headings", Level.HEADING, _DART, {figures.WHITE: headings} if headings else {}),
    ):
        for number, (colour, rows) in enumerate(by_colour.items()):
            discs = np.array(rows)
            yield Figure(
                group, number, Form.TRIANGLES, level, colour, points=stamped(pattern, discs, discs[:, 3])
            )


def clearance_figure(clearances: Iterable[Clearance | None], view: Viewport) -> Figure:
    """Return one figure of all that robots may drive now."""
    ends = np.vstack([NO_POINTS, *(segments(each.waypoints) for each in clearances if each)])
    return Figure("clearances", 0, Form.SEGMENTS, Level.CLEARANCE, figures.BLUE, 5 * view.pixel, points=ends)


def wait_figures(
    waits: Mapping[str, str], robots: Mapping[str, ShownRobot], view: Viewport
) -> Iterator[Figure]:
    """Yield an arrow from each robot that waits to the one that it waits for."""
    for number, pair in enumerate(waits.items()):
        places = [place[:2] for name in pair if name in robots and (place := robots[name].place)]
        if len(places) == len(pair):
            ends = np.array(places)
            yield Figure("waits", number, Form.ARROW, Level.SIGN, figures.AMBER, 3 * view.pixel, points=ends)


def _condition(status: RobotStatus, left_out: Mapping[str, str]) -> tuple[Condition, str]:
    condition = Condition[status.activity.name]
    if condition in (Condition.PAUSED, Condition.STUCK, Condition.LOST):
        return condition, status.reason or condition.word
    return (Condition.LEFT_OUT, left_out[status.name]) if status.name in left_out else (condition, "")


def _annulus(inner: float, outer: float, sides: int) -> np.ndarray:
    """Return the corners of triangles that fill the space between two circles round the origin."""
    rim = np.exp(2j * np.pi * np.arange(sides + 1) / sides)
    here, after = rim[:-1], rim[1:]
    corners = [inner * here, outer * here, outer * after]
    corners += [inner * here, outer * after, inner * after] if inner else []
    points = np.column_stack(corners).ravel()
    return np.column_stack([points.real, points.imag])

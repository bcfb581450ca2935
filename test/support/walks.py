"""Problems that are known to have a plan, because their robots were walked back from their goals.

One robot moves at a time, and shapely judges each move. The moves in reverse are a plan at any speeds and
after any delays. Nothing here shares code with the planner.
"""

import math

import numpy as np
import shapely
from support.scenes import Scene
from support.traffic import Case

from bap_certifier import OccupancyGrid

ROOM = 0.02  # metres that every move leaves to spare, to walls and to other robots
_STEPS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


def corridor(rng):
    """A corridor with dead ends, and bays that are one or two cells deep."""
    length = rng.integers(5, 11)
    blocked = np.ones((5, length), bool)
    blocked[2] = False
    for column in rng.choice(length, rng.integers(1, 4), replace=False):
        blocked[2 + rng.choice([-1, 1]) * np.arange(rng.integers(2, 4)), column] = False
    return blocked


def rooms(rng):
    """Four rooms, with a door of one cell in three or four of the walls between them."""
    side = rng.integers(2, 4)
    blocked = np.zeros((2 * side + 1, 2 * side + 1), bool)
    blocked[side] = blocked[:, side] = True
    low, high = rng.integers(side, size=2), side + 1 + rng.integers(side, size=2)
    doors = [(side, low[0]), (side, high[0]), (low[1], side), (high[1], side)]
    for door in rng.permutation(doors)[: rng.integers(3, 5)]:
        blocked[tuple(door)] = False
    return blocked


def maze(rng):
    """A tree of corridors, dug depth first, and perhaps a loop or two."""
    size = rng.integers(3, 5, 2)
    blocked, trail = np.ones(2 * size - 1, bool), [np.zeros(2, int)]
    blocked[0, 0] = False
    while trail:
        ahead = [to for to in trail[-1] + 2 * _STEPS if (to >= 0).all() and (to < blocked.shape).all()]
        if undug := [to for to in ahead if blocked[tuple(to)]]:
            to = rng.choice(undug)
            blocked[tuple(to)] = blocked[tuple((to + trail[-1]) // 2)] = False
            trail.append(to)
        else:
            trail.pop()
    return blocked & (rng.random(blocked.shape) > 0.05)


def clutter(rng):
    """Cells that are blocked at random."""
    blocked = rng.random(rng.integers(4, 8, 2)) < rng.choice([0.15, 0.3])
    blocked[0, :3] = False
    return blocked


def open_floor(_):
    return np.zeros((10, 10), bool)


LAYOUTS = [corridor, rooms, maze, clutter, open_floor]


class Walk:
    """Robots on a floor, which make only moves that touch nothing."""

    def __init__(self, scene, places, radii):
        self.scene, self.places, self.radii = scene, places.copy(), radii

    def move(self, robot, to):
        """Drive a robot straight to a point if there is room, and tell whether there was."""
        way, needed = shapely.LineString([self.places[robot], to]), self.radii[robot] + ROOM
        gaps = np.delete(shapely.distance(way, shapely.points(self.places)) - self.radii, robot)
        if min(self.scene.clearance(way), *gaps) < needed:
            return False
        self.places[robot] = to
        return True

    def wander(self, rng, robot):
        """Drive a robot from cell to cell with no turning back, and then perhaps to a point nearby."""
        last = np.zeros(2)
        for _ in range(rng.integers(1, 9)):
            centre = np.floor(self.places[robot]) + 0.5
            onward = (step for step in rng.permutation(_STEPS) if step @ last >= 0)
            if (last := next((step for step in onward if self.move(robot, centre + step)), None)) is None:
                break
        if rng.random() < 0.3:
            self.move(robot, self.places[robot] + rng.normal(0, 0.4, 2))

    def gather(self, rng, point):
        """Drive each robot in turn as near to a point as a straight line takes it."""
        for robot in rng.permutation(len(self.places)):
            for share in 0.5 ** np.arange(6):
                self.move(robot, self.places[robot] + share * (point - self.places[robot]))


def solvable_case(rng, layout, most):
    """Return a problem of 2 to `most` robots on cells of 1 m. On open floor, the goals are a tight pack."""
    blocked = layout(rng)
    area = shapely.box(0, 0, *blocked.shape[::-1])
    cells = [shapely.box(column, row, column + 1, row + 1) for row, column in np.argwhere(blocked)]
    scene = Scene(OccupancyGrid(blocked, 1.0), area, shapely.union_all([area.exterior, *cells]))
    centres = np.argwhere(~blocked)[:, ::-1] + 0.5
    count = rng.integers(2, max(2, min(most, len(centres) // 2)) + 1)
    sizes = rng.choice([0.2, 0.3, 0.35, 0.45], rng.integers(1, 4))
    radii = rng.choice(sizes, count)
    packed = layout is open_floor
    goals = _pack(rng, count, radii.max()) + 5 if packed else rng.permutation(centres)[:count]

    walk = Walk(scene, goals, radii)
    for robot in rng.integers(count, size=12 * count):
        walk.wander(rng, robot)
    if packed and rng.random() < 0.5:
        walk.gather(rng, rng.uniform(2, 8, 2))

    names = [f"r{index}" for index in range(count)]

    def by_robot(values):
        return dict(zip(names, values.tolist(), strict=True))

    fixed = np.flatnonzero(rng.random(count) < rng.choice([0.6, 1, 1]))
    traits = {"radii": by_robot(radii), "allowed": {f"g{index}": [names[index]] for index in fixed}}
    if rng.random() < 0.4:
        traits["delays"] = by_robot(rng.choice([0, 0, 1.5, 12], count))
    return Case(
        scene,
        robots=by_robot(walk.places),
        goals={f"g{index}": point for index, point in enumerate(goals.tolist())},
        speeds=by_robot(rng.choice([0.4, 1, 2], count)) if rng.random() < 0.4 else None,
        options={"safety_distance": float(radii.max())},
        traits=traits,
    )


def _pack(rng, count, radius):
    """Return points of a square lattice about zero, too close together for a robot to pass between."""
    side = math.ceil(math.sqrt(count))
    lattice = np.argwhere(np.ones((side, side))) - (side - 1) / 2
    return rng.permutation(lattice)[:count] * (2 * radius + rng.choice([2 * ROOM, 0.15]))

"""Fleets on a real floor, with room for every robot at its start and on its goal."""

from typing import Literal

import numpy as np

from bap_certifier.arrays import Floats
from benchmarks.speed.floor import RADIUS, Floor, NoRoom, Problem, to_world

Layout = Literal["scattered", "across"]

_APART = 2 * RADIUS + 0.05  # metres between any two robots, and any two goals
_DRAWS = 60  # for each pose, before the floor counts as full


def draw(floor: Floor, size: int, layout: Layout, count: int) -> list[Problem]:
    """Return problems with as many goals as robots, the same on every call.

    Across the building, robots are in the first third of the floor and goals in the last, along its two
    axes in turn. Raises `NoRoom` if they do not fit.
    """
    cells = np.argwhere(floor.region)
    points, third = to_world(floor.grid, cells), len(cells) // 3
    orders = [np.argsort(cells[:, axis], kind="stable") for axis in (1, 0)]
    random = np.random.default_rng([size, layout == "across"])
    problems = []
    for number in range(count):
        order = orders[number % 2]
        areas = (points[order[:third]], points[order[-third:]]) if layout == "across" else (points, points)
        problems.append(Problem(*(_spaced(area, size, random) for area in areas)))
    return problems


def _spaced(area: Floats, size: int, random: np.random.Generator) -> Floats:
    chosen, count = np.empty((size, 2)), 0
    for point in area[random.integers(len(area), size=_DRAWS * size)]:
        if np.hypot(*(chosen[:count] - point).T).min(initial=np.inf) >= _APART:
            chosen[count], count = point, count + 1
            if count == size:
                return chosen
    raise NoRoom(f"the floor cannot hold {size:,} robots")

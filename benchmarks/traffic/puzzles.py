"""Tight puzzles of a few robots with fixed goals. Run the module to see how many are solved.

Each is solvable by construction. It has room for two robots side by side, or a bay or a lane that holds
all the robots that have to be out of the way at once.
"""

import argparse
import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import affinity

from bap_certifier import Certifier, Result, ShapeWorld
from bap_certifier.arrays import Floats

KINDS = ("aisle", "bay", "junction", "dock", "idle", "crossing")
_RADIUS = 0.35  # metres, of the largest robot


@dataclass(frozen=True, eq=False)
class Puzzle:
    """A floor, and arrays by robot. The first robots have a goal each, and the others are idle."""

    name: str
    floor: shapely.Polygon
    starts: Floats
    goals: Floats
    radii: Floats
    speeds: Floats
    delays: Floats

    def solve(self) -> Result:
        """Return the result with a schedule. The robots are r0, r1, ..."""
        frame = self.floor.envelope.buffer(1, join_style="mitre")
        world = ShapeWorld(np.reshape(frame.bounds, (2, 2)), polygons=[frame.difference(self.floor)])
        names = [f"r{robot}" for robot in range(len(self.starts))]
        return Certifier(world, safety_distance=_RADIUS, coordinate=True, threads=1).solve(
            dict(zip(names, self.starts, strict=True)),
            {f"g{robot}": goal for robot, goal in enumerate(self.goals)},
            allowed={f"g{robot}": [names[robot]] for robot in range(len(self.goals))},
            radii=dict(zip(names, self.radii.tolist(), strict=True)),
            speeds=dict(zip(names, self.speeds.tolist(), strict=True)),
            delays=dict(zip(names, self.delays.tolist(), strict=True)),
        )


def puzzle(kind: str, count: int, seed: int) -> Puzzle:
    """Return a puzzle of `count` robots. Odd seeds mix radii, speeds and delays; most turn the floor."""
    random = np.random.default_rng([KINDS.index(kind), count, seed])
    half = _RADIUS * random.uniform(1.03, 1.35)  # of a lane's width
    step = 2 * half + 0.02  # between robots in a row
    end = step * (count + random.uniform(0.6, 3))  # the main lane runs from -end to end, along the x axis
    row = end - half - step * np.arange(count)  # from its far end inwards
    shuffled = np.roll(row, 1) if seed % 3 else row[::-1]
    lane = shapely.box(-end, -half, end, half)
    depth = step * (count - 1)  # enough for all robots but one
    stem = shapely.box(-half, 0, half, half + depth)
    if kind == "aisle":
        wide = 2 * _RADIUS * random.uniform(1.01, 1.2)
        parts, starts, goals = [shapely.box(-end, -wide, end, wide)], row, shuffled
        if seed % 4 < 2:  # head-on
            starts = row * (-1) ** np.arange(count)
            goals = -starts
    elif kind == "bay":  # for one robot, at which any two neighbours can change places
        parts, starts = (
            [lane, shapely.box(-half, 0, half, half + 2 * _RADIUS)],
            row * (-1) ** np.arange(count),
        )
        goals = -starts
    elif kind == "junction":
        parts, starts, goals = [lane, stem], -row, shuffled if seed % 4 < 2 else row
    elif kind == "dock":
        parts, starts, goals = [lane, shapely.box(-end, -2 * step, 0, 2 * step)], row, shuffled
    elif kind == "idle":
        parts, starts, goals = [lane, stem], np.append(-row[0], row[:-1]), row[:1]
    else:
        parts, starts, goals = [lane, stem, shapely.box(-half, -half - step, half, 0)], row, shuffled
    angle = random.uniform(0, math.pi) if seed % 4 else 0.0
    axis, mixed = np.array([math.cos(angle), math.sin(angle)]), seed % 2
    return Puzzle(
        name=f"{kind}-{count}-{seed}",
        floor=affinity.rotate(shapely.union_all(parts), angle, origin=(0, 0), use_radians=True),
        starts=starts[:, None] * axis,
        goals=goals[:, None] * axis,
        radii=_RADIUS * (1 - mixed * random.choice([0, 0.1, 0.25], count)),
        speeds=random.choice([0.4, 1.0, 2.0], count) ** mixed,
        delays=mixed * random.choice([0.0, 0.0, 3.0], count),
    )


def puzzles(counts: list[int], seeds: range) -> Iterator[Puzzle]:
    """Yield a puzzle of each kind, number of robots and seed."""
    return itertools.starmap(puzzle, itertools.product(KINDS, counts, seeds))


def main() -> int:
    """Print the puzzles that are not solved and how many are, and return 1 unless that is all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, nargs="+", default=[2, 3, 4], help="the numbers of robots")
    parser.add_argument("--seeds", type=int, default=8, help="how many puzzles of each kind and number")
    arguments = parser.parse_args()
    seconds, ratios = [], []
    for each in puzzles(arguments.robots, range(arguments.seeds)):
        began = time.process_time()
        schedule = each.solve().schedule
        seconds.append(time.process_time() - began)
        if schedule and schedule.complete:
            ratios.append(schedule.makespan / schedule.lower)
        else:
            print(f"{each.name}: not solved", flush=True)
    print(f"{len(ratios)} of {len(seconds)} puzzles solved")
    print(f"CPU seconds: {np.median(seconds):.2f} in the median, {max(seconds):.2f} at most")
    print(f"makespan over the bound: {np.median(ratios or [math.nan]):.2f} in the median")
    return int(len(ratios) < len(seconds))


if __name__ == "__main__":
    raise SystemExit(main())

"""Updates, ticks and mixed fleets, each timed in turn with the plain solve that it is set against."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from time import perf_counter

import numpy as np

from bap_certifier import Certifier, OccupancyGrid, Result
from bap_certifier.arrays import Floats
from benchmarks.speed.floor import RADIUS, Floor, Problem, to_world
from benchmarks.speed.judge import SAME_LENGTH
from benchmarks.speed.trials import WrongAnswer, certified

PATCH = 10  # cells along each side
STEP = 0.05  # metres that the robots drive between two ticks
_SPARED = 2.0  # metres round each pose in which no patch begins

Medians = tuple[float, float]  # seconds of the solve in question, and of the plain one


def patched_maps(floor: Floor, problems: Sequence[Problem]) -> list[OccupancyGrid]:
    """Return for each problem the map with a square of cells blocked, anywhere on the floor but at a pose."""
    cells, random, maps = np.argwhere(floor.region), np.random.default_rng(0), []
    for problem in problems:
        drawn = random.choice(cells, 100)
        poses = np.vstack([problem.robots, problem.goals])
        room = np.linalg.norm(to_world(floor.grid, drawn)[:, None] - poses, axis=2).min(axis=1)
        row, column = drawn[np.argmax(np.minimum(room, _SPARED))]
        data = floor.grid.data.copy()
        data[row : row + PATCH, column : column + PATCH] = 100
        maps.append(OccupancyGrid(data, floor.grid.resolution, floor.grid.origin))
    return maps


def time_updates(
    grid: OccupancyGrid, patched: Sequence[OccupancyGrid], problems: Sequence[Problem], same_poses: bool
) -> Medians:
    """Time `with_world` and a solve, against a new certifier's first. Both run on one thread."""
    new = partial(Certifier, safety_distance=RADIUS, threads=1)
    before, times = new(grid), []

    def solve(make: Callable[[OccupancyGrid], Certifier], world: OccupancyGrid, problem: Problem) -> Result:
        return make(world).solve(problem.robots, problem.goals)

    for at, (world, problem) in enumerate(zip(patched, problems, strict=True)):
        earlier = problem if same_poses else problems[at - 1]
        before.solve(earlier.robots, earlier.goals)
        times.append(
            _side_by_side(*(partial(solve, make, world, problem) for make in (before.with_world, new)))
        )
    return _medians(times)


def time_ticks(grid: OccupancyGrid, problems: Sequence[Problem], threads: int) -> Medians:
    """Time a solve with `previous` after a step along the paths, against a warm one with new poses."""
    ticking, other = (Certifier(grid, safety_distance=RADIUS, threads=threads) for _ in range(2))
    ticking.prepare()
    other.prepare()
    times = []
    for problem in problems:
        previous = certified(ticking.solve(problem.robots, problem.goals))
        robots = np.array([_stepped(each.path) for each in previous.assignments])
        tick = partial(ticking.solve, robots, problem.goals, previous=previous)
        times.append(_side_by_side(tick, partial(other.solve, robots, problem.goals)))
    return _medians(times)


def time_sizes(
    grid: OccupancyGrid, problems: Sequence[Problem], radii: list[float], cold: bool, threads: int
) -> Medians:
    """Time a solve with `radii` against one without. They take turns, so the machine is alike."""
    kept = [Certifier(grid, safety_distance=RADIUS, threads=threads) for _ in range(2)]
    if not cold:
        kept[0].prepare(radii=radii)
        kept[1].prepare()

    def seconds(certifier: Certifier, problem: Problem, given: list[float] | None) -> float:
        start = perf_counter()
        certifier = Certifier(grid, safety_distance=RADIUS, threads=threads) if cold else certifier
        certified(certifier.solve(problem.robots, problem.goals, radii=given))
        return perf_counter() - start

    return _medians([(seconds(kept[0], each, radii), seconds(kept[1], each, None)) for each in problems])


def _stepped(path: Floats) -> list[float]:
    along = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
    return [np.interp(STEP, along, axis) for axis in path.T]


def _side_by_side(quick: Callable[[], Result], plain: Callable[[], Result]) -> tuple[float, float]:
    """Time both, and raise `WrongAnswer` unless they agree."""
    start = perf_counter()
    ours = quick()
    middle = perf_counter()
    theirs = plain()
    end = perf_counter()
    if (ours.certified, ours.status) != (True, theirs.status) or not math.isclose(
        ours.bottleneck.upper, theirs.bottleneck.upper, abs_tol=SAME_LENGTH
    ):
        raise WrongAnswer(f"a repeated solve gave {ours.bottleneck}, and a plain one {theirs.bottleneck}")
    return middle - start, end - middle


def _medians(times: Sequence[tuple[float, float]]) -> Medians:
    return median(quick for quick, _ in times), median(plain for _, plain in times)

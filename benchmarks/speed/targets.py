"""The ratios that this package aims for, and the ones that it reaches."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Literal

from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed import repeats, trials
from benchmarks.speed.floor import RADIUS, Floor, Problem
from benchmarks.speed.machine import THREADS
from benchmarks.speed.peers import BASELINE
from benchmarks.speed.process import in_fresh_process
from benchmarks.speed.trials import OurTrial, Phase

TILES = (2, 5)  # rows and columns
_HARD_MAPS = {
    "willow": 10,
    "ipa_plant": 60,
    "stata_yaw": 2,
    "vegas_track": 10,
    "nav2_negate": 2,
}  # cold ratios


@dataclass(frozen=True)
class Target:
    """`ratio` is the least speed-up or, for a tiled map and for several radii, the most growth."""

    map: str
    work: Literal["warm", "large", "cold", "corners", "tiled", "update", "tick", "radii"]
    size: int  # robots, and goals
    ratio: float
    problems: int = 3
    megabytes: float | None = None  # the most for the whole process
    sizes: int = 1  # how many different radii


TARGETS = (
    Target("warehouse", "warm", 1, 1000, problems=101),
    Target("warehouse", "warm", 100, 4000, problems=15),
    Target("warehouse", "large", 1000, 2500, problems=5, megabytes=1000),
    Target("warehouse", "cold", 20, 30),
    Target("warehouse", "corners", 100, 200, problems=5),
    Target("warehouse", "tiled", 20, 15),
    *(Target(name, "warm", 100, 100 if name == "willow" else 50, problems=5) for name in _HARD_MAPS),
    *(Target(name, "cold", 20, ratio) for name, ratio in _HARD_MAPS.items()),
    Target("willow", "update", 20, 5, problems=15),
    Target("vegas_track", "update", 20, 20, problems=15),
    Target("warehouse", "tick", 100, 3, problems=15),
    Target("warehouse", "radii", 100, 1.1, problems=15, sizes=1),
    Target("warehouse", "radii", 100, 2, problems=15, sizes=2),
    Target("warehouse", "radii", 100, 8, problems=15, sizes=8),
)


@dataclass(frozen=True)
class Outcome:
    """One row of the table: our figures against a reference, all in `unit`."""

    map: str
    work: str
    unit: Literal["s", "MB"]
    ours: float
    one_thread: float
    reference: float
    target: float
    _: KW_ONLY
    at_most: bool = False  # whether the target limits ours / reference, or demands reference / ours
    scaled: bool = False  # whether the reference was scaled up from a few searches

    @property
    def ratio(self) -> float:
        """The figure to set beside `target`."""
        return self.ours / self.reference if self.at_most else self.reference / self.ours

    @property
    def met(self) -> bool:
        """Whether the target was reached."""
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target


def attempt(target: Target, floor: Floor) -> list[Outcome]:
    """Measure one target on its map.

    Raises:
        NoRoom: If the floor is too small.
        WrongAnswer: If a problem is not certified, or its answer depends on the number of threads.
    """
    measure = {"tiled": _growth, "update": _updates, "tick": _ticks, "radii": _sizes}
    return measure.get(target.work, _speed_up)(target, floor)


def _speed_up(target: Target, floor: Floor) -> list[Outcome]:
    problems = floor.scatter(target.size, target.size, target.problems, corners=target.work == "corners")
    phase: Phase = "cold" if target.work == "cold" else "warm"
    baseline = trials.measure_peer(BASELINE, floor.grid, problems)
    reference = baseline.cold if phase == "cold" else baseline.warm
    ours, single = _on_all_threads_and_one(phase, floor.grid, problems)
    work = f"{phase}, {target.size:,}x{target.size:,}" + (", far corners" if target.work == "corners" else "")
    seconds = ours.seconds, single.seconds, reference.seconds
    outcomes = [Outcome(target.map, work, "s", *seconds, target.ratio, scaled=reference.scaled)]
    if target.megabytes is not None:
        memory = ours.memory.whole, single.memory.whole, target.megabytes
        outcomes.append(
            Outcome(target.map, f"{work}: memory, against a limit", "MB", *memory, 1, at_most=True)
        )
    return outcomes


def _growth(target: Target, floor: Floor) -> list[Outcome]:
    tiled = floor.tiled(*TILES)
    small, large = (each.scatter(target.size, target.size, target.problems) for each in (floor, tiled))
    plain = trials.measure_ours("preparation", floor.grid, small)
    ours, single = _on_all_threads_and_one("preparation", tiled.grid, large)
    seconds = ours.seconds, single.seconds, plain.seconds
    memory = ours.memory.added, single.memory.added, plain.memory.added
    work = f"preparing {TILES[0] * TILES[1]} tiles, against one"
    return [
        Outcome(target.map, f"{work}: time", "s", *seconds, target.ratio, at_most=True),
        Outcome(target.map, f"{work}: memory", "MB", *memory, target.ratio, at_most=True),
    ]


def _updates(target: Target, floor: Floor) -> list[Outcome]:
    problems = floor.scatter(target.size, target.size, target.problems)
    patched, outcomes = repeats.patched_maps(floor, problems), []
    for same, poses in ((True, "the same poses"), (False, "other poses")):
        ours, scratch = in_fresh_process(repeats.time_updates, floor.grid, patched, problems, same)
        work = f"a patch, then {target.size}x{target.size} with {poses}; from scratch on one thread"
        outcomes.append(Outcome(target.map, work, "s", ours, ours, scratch, target.ratio))
    return outcomes


def _ticks(target: Target, floor: Floor) -> list[Outcome]:
    problems = floor.scatter(target.size, target.size, target.problems)
    ours, warm = in_fresh_process(repeats.time_ticks, floor.grid, problems, THREADS)
    single, _ = in_fresh_process(repeats.time_ticks, floor.grid, problems, 1)
    work = f"a tick, {target.size}x{target.size}; a warm solve"
    return [Outcome(target.map, work, "s", ours, single, warm, target.ratio)]


def _sizes(target: Target, floor: Floor) -> list[Outcome]:
    """The radii lie just under the usual one, so that all poses stay safe and the work is alike."""
    plain = floor.scatter(target.size, target.size, target.problems)
    radii = [RADIUS - 0.005 * (robot % target.sizes) for robot in range(target.size)]
    work = f"{target.sizes} {'radius' if target.sizes == 1 else 'radii'} given, against none"
    outcomes = []
    for phase in ("cold", "warm"):
        timed = partial(in_fresh_process, repeats.time_sizes, floor.grid, plain, radii, phase == "cold")
        (several, one), (alone, _) = timed(THREADS), timed(1)
        outcomes.append(
            Outcome(target.map, f"{work}: {phase}", "s", several, alone, one, target.ratio, at_most=True)
        )
    usual = trials.measure_ours("warm", floor.grid, plain)
    ours, single = _on_all_threads_and_one("warm", floor.grid, [replace(each, radii=radii) for each in plain])
    memory = ours.memory.added, single.memory.added, usual.memory.added
    return [*outcomes, Outcome(target.map, f"{work}: memory", "MB", *memory, target.ratio, at_most=True)]


def _on_all_threads_and_one(
    phase: Phase, grid: OccupancyGrid, problems: list[Problem]
) -> tuple[OurTrial, OurTrial]:
    ours = trials.measure_ours(phase, grid, problems)
    single = trials.measure_ours(phase, grid, problems, threads=1)
    trials.require_same_answers(ours, single)
    return ours, single

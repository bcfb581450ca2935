"""The ratios that this package aims for, and the ones that it reaches."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed import trials
from benchmarks.speed.floor import Floor, Problem
from benchmarks.speed.peers import BASELINE
from benchmarks.speed.trials import OurTrial, Phase

TILES = (2, 5)  # rows and columns
_HARD_MAPS = ("willow", "ipa_plant", "stata_yaw", "vegas_track", "nav2_negate")


@dataclass(frozen=True)
class Target:
    """`ratio` is the least speed-up over the baseline or, for a tiled map, the most growth."""

    map: str
    work: Literal["warm", "large", "cold", "corners", "tiled"]
    size: int  # robots, and goals
    ratio: float
    problems: int = 3
    megabytes: float | None = None  # the most for the whole process


TARGETS = (
    Target("warehouse", "warm", 100, 1000, problems=15),
    Target("warehouse", "large", 1000, 500, megabytes=1000),
    Target("warehouse", "cold", 20, 30),
    Target("warehouse", "corners", 100, 200, problems=5),
    Target("warehouse", "tiled", 20, 15),
    *(Target(name, "warm", 100, 50, problems=5) for name in _HARD_MAPS),
    *(Target(name, "cold", 20, 2) for name in _HARD_MAPS),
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
    return _growth(target, floor) if target.work == "tiled" else _speed_up(target, floor)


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


def _on_all_threads_and_one(
    phase: Phase, grid: OccupancyGrid, problems: list[Problem]
) -> tuple[OurTrial, OurTrial]:
    ours = trials.measure_ours(phase, grid, problems)
    single = trials.measure_ours(phase, grid, problems, threads=1)
    trials.require_same_answers(ours, single)
    return ours, single

"""The measurements, each in a process that does nothing else, and the checks on this package's answers."""

import hashlib
import importlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from time import perf_counter
from typing import Literal

import numpy as np

from bap_certifier import Certifier, OccupancyGrid, Result
from bap_certifier.arrays import Floats, Indices
from benchmarks.speed.floor import RADIUS, Problem
from benchmarks.speed.judge import SAME_LENGTH
from benchmarks.speed.machine import THREADS
from benchmarks.speed.peers import Peer
from benchmarks.speed.process import Memory, MemoryGauge, in_forks, in_fresh_process, time_limit

SAMPLED_GOALS = 4  # searches that are timed where a peer is slow
PATIENCE = 0.5  # seconds; a peer that would take longer for one problem is slow

Phase = Literal["preparation", "cold", "warm"]


class WrongAnswer(Exception):
    """This package failed a check, so its figures are worthless."""


@dataclass(frozen=True)
class Timing:
    """Seconds, and whether they were scaled up from a few searches."""

    seconds: float
    scaled: bool = False


@dataclass(frozen=True)
class OurTrial:
    """The median time, the highest peak of memory, and a digest of each answer."""

    seconds: float
    memory: Memory
    answers: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class PeerTrial:
    """The time for a problem with and without the preparation, the peak memory, and lengths to judge."""

    cold: Timing
    warm: Timing
    memory: Memory
    lengths: Floats | None


def measure_ours(
    phase: Phase, grid: OccupancyGrid, problems: Sequence[Problem], threads: int = THREADS
) -> OurTrial:
    """Time one phase for each problem. Raises `WrongAnswer` unless all are certified."""
    if phase == "warm":
        return in_fresh_process(_warm, grid, problems, threads)
    trials = [in_fresh_process(_first_solve, phase, grid, problem, threads) for problem in problems]
    return OurTrial(
        median(trial.seconds for trial in trials),
        max(trial.memory for trial in trials),
        tuple(answer for trial in trials for answer in trial.answers),
    )


def measure_peer(
    kind: type[Peer],
    grid: OccupancyGrid,
    problems: Sequence[Problem],
    pool: Problem | None = None,
    timeout: float | None = None,
) -> PeerTrial:
    """Prepare a peer and time it on `problems`; then, unmeasured, get all its lengths for `pool`.

    Raises:
        TimeoutError: If the preparation takes more than `timeout` seconds.
    """
    return in_fresh_process(_peer, kind, grid, problems, pool, timeout)


def require_same_answers(several_threads: OurTrial, one_thread: OurTrial) -> None:
    """Raise `WrongAnswer` if the two trials of the same problems differ in any bit of an answer."""
    if several_threads.answers != one_thread.answers:
        raise WrongAnswer(f"the answers on {THREADS} threads differ from those on one")


def certified(result: Result) -> Result:
    """Return `result`, or raise `WrongAnswer` unless it serves every goal with a certificate."""
    if not (result.certified and result.status == "complete"):
        raise WrongAnswer(
            f"a {len(result.robots)}x{len(result.goals)} problem came back {result.status}, "
            f"{'certified' if result.certified else 'uncertified'}, with a gap of {result.gap:g}"
        )
    return result


def digest(result: Result) -> str:
    """Hash the verdict, the pairs, their lengths and their waypoints, to the last bit."""
    hashed = hashlib.sha256(json.dumps([result.gap, vars(result.bottleneck)]).encode())
    for each in result.assignments:
        hashed.update(json.dumps([each.robot, each.goal, each.length]).encode() + each.path.tobytes())
    return hashed.hexdigest()


def true_lengths_and_our_choices(
    grid: OccupancyGrid, pool: Problem, problems: Sequence[Problem]
) -> tuple[Floats, list[Indices]]:
    """Return every length in `pool`, and each robot's goal in each problem. Nothing is timed.

    Raises:
        WrongAnswer: If a length is not exact, or a problem is not certified.
    """
    certifier = Certifier(grid, safety_distance=RADIUS)
    lower, upper = certifier.bounds(pool.robots, pool.goals)
    if not (upper <= lower + SAME_LENGTH).all() or np.isinf(upper).any():
        raise WrongAnswer("the bounds between two connected poses are not finite and equal")
    return upper, [_choices(certified(certifier.solve(each.robots, each.goals))) for each in problems]


def time_peer(peer: Peer, problems: Sequence[Problem]) -> Timing:
    """Return the median time for lengths and assignment or, if that is slow, scale a few searches up."""
    first = problems[0]
    start = perf_counter()
    lengths = peer.from_robots(first.robots)
    shared = perf_counter() - start
    searches = []
    for goal in first.goals[:SAMPLED_GOALS]:
        start = perf_counter()
        lengths(goal[None])
        searches.append(perf_counter() - start)
    estimate = shared + median(searches) * len(first.goals)
    if estimate > PATIENCE:
        return Timing(estimate, scaled=True)

    seconds: list[float] = []
    for problem in problems:
        start = perf_counter()
        peer.assign(peer.from_robots(problem.robots)(problem.goals))
        seconds.append(perf_counter() - start)
        if sum(seconds) > PATIENCE:
            break
    return Timing(median(seconds))


def _first_solve(phase: Phase, grid: OccupancyGrid, problem: Problem, threads: int) -> OurTrial:
    gauge, start = MemoryGauge(), perf_counter()
    certifier = Certifier(grid, safety_distance=RADIUS, threads=threads)
    if phase == "preparation":
        certifier.prepare()
        seconds, memory = perf_counter() - start, gauge.read()
        result = certifier.solve(problem.robots, problem.goals)
    else:
        result = certifier.solve(problem.robots, problem.goals)
        seconds, memory = perf_counter() - start, gauge.read()
    return OurTrial(seconds, memory, (digest(certified(result)),))


def _warm(grid: OccupancyGrid, problems: Sequence[Problem], threads: int) -> OurTrial:
    gauge = MemoryGauge()
    certifier = Certifier(grid, safety_distance=RADIUS, threads=threads)
    certifier.prepare(radii=problems[0].radii or ())
    seconds, answers = [], []
    for problem in problems:
        start = perf_counter()
        result = certifier.solve(problem.robots, problem.goals, radii=problem.radii)
        seconds.append(perf_counter() - start)
        answers.append(digest(certified(result)))
    return OurTrial(median(seconds), gauge.read(), tuple(answers))


def _peer(
    kind: type[Peer],
    grid: OccupancyGrid,
    problems: Sequence[Problem],
    pool: Problem | None,
    timeout: float | None,
) -> PeerTrial:
    for module in kind.modules:
        importlib.import_module(module)
    gauge, start = MemoryGauge(), perf_counter()
    with time_limit(timeout):
        peer = kind(grid)
    preparation = perf_counter() - start
    warm = time_peer(peer, problems)
    memory = gauge.read()
    lengths = _all_lengths(peer, pool) if pool else None
    return PeerTrial(Timing(preparation + warm.seconds, warm.scaled), warm, memory, lengths)


def _all_lengths(peer: Peer, pool: Problem) -> Floats:
    shares = np.array_split(pool.goals, min(THREADS, len(pool.goals)))
    return np.hstack(in_forks(peer.from_robots(pool.robots), shares))


def _choices(result: Result) -> Indices:
    goal_of = {each.robot: result.goals.index(each.goal) for each in result.assignments}
    return np.array([goal_of[robot] for robot in result.robots])

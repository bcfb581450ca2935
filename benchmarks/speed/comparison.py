"""This package and every peer on one map: time, memory, and how far each is from the optimum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed import trials
from benchmarks.speed.floor import Floor, Problem
from benchmarks.speed.judge import Accuracy, judge
from benchmarks.speed.peers import PEERS, Peer
from benchmarks.speed.trials import Timing, WrongAnswer

OURS = "this package"
TIMED_PROBLEMS = 9
COLD_PROBLEMS = 3  # each costs a process and a preparation
JUDGED_PROBLEMS = 100


@dataclass(frozen=True)
class Score:
    """How one approach did on one map."""

    cold: Timing
    warm: Timing
    megabytes: float
    accuracy: Accuracy


Scores = dict[str, Score | str]  # by approach; a string says why there is no score


class Pool:
    """Many problems that are drawn from few poses, so that a slow peer searches once from each goal."""

    def __init__(self, floor: Floor, size: int) -> None:
        self.poses = floor.scatter(10 * size, size + (size + 1) // 2)[0]
        random = np.random.default_rng(size)
        self._draws = [
            [random.choice(len(each), size, replace=False) for each in (self.poses.robots, self.poses.goals)]
            for _ in range(JUDGED_PROBLEMS)
        ]

    def problems(self) -> list[Problem]:
        """Return the problems, of `size` robots and as many goals."""
        return [Problem(self.poses.robots[robots], self.poses.goals[goals]) for robots, goals in self._draws]

    def split(self, lengths: Floats) -> list[Floats]:
        """Return each problem's part of the lengths between all the poses."""
        return [lengths[np.ix_(robots, goals)] for robots, goals in self._draws]


def compare(floor: Floor, size: int, timeout: float, peers: Sequence[type[Peer]] = PEERS) -> Scores:
    """Score every approach on problems of `size` robots and as many goals.

    A peer has `timeout` seconds to prepare the map.

    Raises:
        NoRoom: If the floor is too small.
        WrongAnswer: If this package fails a check.
    """
    pool, timed = Pool(floor, size), floor.scatter(size, size, TIMED_PROBLEMS)
    lengths, choices = trials.true_lengths_and_our_choices(floor.grid, pool.poses, pool.problems())
    exact = pool.split(lengths)
    scores: Scores = {OURS: _our_score(floor.grid, timed, exact, choices)}
    for kind in peers:
        scores[kind.name] = _peer_score(kind, floor.grid, timed, pool, exact, timeout)
    return scores


def _our_score(
    grid: OccupancyGrid, timed: list[Problem], exact: list[Floats], choices: list[Indices]
) -> Score:
    accuracy = judge(exact, choices)
    if accuracy.missed:
        raise WrongAnswer(f"a certified assignment is {accuracy.worst_excess:.3%} longer than the optimum")
    cold = trials.measure_ours("cold", grid, timed[:COLD_PROBLEMS])
    warm = trials.measure_ours("warm", grid, timed)
    trials.require_same_answers(warm, trials.measure_ours("warm", grid, timed, threads=1))
    return Score(Timing(cold.seconds), Timing(warm.seconds), max(cold.memory, warm.memory).added, accuracy)


def _peer_score(
    kind: type[Peer],
    grid: OccupancyGrid,
    timed: list[Problem],
    pool: Pool,
    exact: list[Floats],
    timeout: float,
) -> Score | str:
    if not kind.installed():
        return "skipped: not installed"
    try:
        trial = trials.measure_peer(kind, grid, timed, pool.poses, timeout)
    except TimeoutError:
        return f"not ready in {timeout:g} s"
    except Exception as error:  # whatever a peer does on one map, the others' figures stand
        return f"failed: {type(error).__name__}"
    assert trial.lengths is not None
    choices = [kind.assign(lengths) for lengths in pool.split(trial.lengths)]
    return Score(trial.cold, trial.warm, trial.memory.added, judge(exact, choices))

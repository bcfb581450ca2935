"""What the bounds on tours share: the earliest that jobs can begin, and problems with jobs left out."""

import dataclasses
from typing import Any, TypeAlias

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.budget import Budget
from bap_certifier.tours.problem import TourProblem
from bap_certifier.tours.trees_kernel import settle

Proof: TypeAlias = dict[str, Any]  # plain JSON data, as docs/tours-proof.md has it


def arrivals(problem: TourProblem) -> Floats:
    """Return when each robot would reach each job if it drove straight there."""
    return np.ascontiguousarray(problem.delays[:, None] + problem.to_first / problem.speeds[:, None])


def services(problem: TourProblem, robot: int) -> Floats:
    """Return the seconds from the beginning of each job to its end; infinity if the robot may not do it."""
    seconds = problem.dwells + problem.within[problem.sizes[robot]] / problem.speeds[robot]
    return np.where(np.isfinite(problem.to_first[robot]), seconds, np.inf)


def teams(problem: TourProblem) -> list[list[int]]:
    """Return the robots in groups that have the same size, speed and allowed jobs."""
    groups: dict[object, list[int]] = {}
    for robot, allowed in enumerate(np.isfinite(problem.to_first)):
        groups.setdefault((problem.sizes[robot], problem.speeds[robot], allowed.tobytes()), []).append(robot)
    return list(groups.values())


def earliest_begins(problem: TourProblem, team: list[int]) -> Floats:
    """Return the earliest that any robot of a team can begin each job, by any route."""
    speed, seconds = problem.speeds[team[0]], services(problem, team[0])
    releases = np.where(np.isfinite(seconds), problem.releases, np.inf)
    straight = problem.delays[team, None] + problem.to_first[team] / speed
    begins: Floats = np.maximum(straight.min(axis=0), releases)
    settle(begins, np.ascontiguousarray(problem.between[problem.sizes[team[0]]]), speed, seconds, releases)
    return begins


def alone_costs(problem: TourProblem, budget: Budget) -> Floats:
    """Return the least cost that each job has in any plan."""
    ends = np.full(len(problem.dues), np.inf)
    for number, team in enumerate(teams(problem)):
        if number * len(ends) ** 2 > 1e6:  # less work than that is always finished
            budget.check()
        ends = np.minimum(ends, earliest_begins(problem, team) + services(problem, team[0]))
    return ends - problem.dues


def keeping(problem: TourProblem, jobs: Indices, budget: Budget) -> TourProblem:
    """Return the problem of some jobs, in rising order, whose optimum is at most that of the whole.

    Its lengths allow for short cuts through the jobs that are left out.
    """
    if len(jobs) == len(problem.dues):
        return problem
    passing = problem.within.copy()
    passing[:, jobs] = np.inf
    at_once, matrices = np.zeros(len(problem.dues)), np.ascontiguousarray(problem.between)

    def shortest(metres: Floats, size: int) -> Floats:
        budget.check()
        metres = metres.copy()
        settle(metres, matrices[size], 1.0, passing[size], at_once)
        return metres[jobs]

    to_first = [shortest(row, size) for row, size in zip(problem.to_first, problem.sizes, strict=True)]
    return dataclasses.replace(
        problem,
        to_first=np.where(np.isfinite(problem.to_first[:, jobs]), to_first, np.inf),
        between=np.array([[shortest(rows[job], size) for job in jobs] for size, rows in enumerate(matrices)]),
        within=problem.within[:, jobs],
        dwells=problem.dwells[jobs],
        releases=problem.releases[jobs],
        dues=problem.dues[jobs],
    )

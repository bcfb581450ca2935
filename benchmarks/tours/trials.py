"""One round of goals: the whole answer, and the search beside its rivals."""

import dataclasses
import math
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bap_certifier import Certifier, OccupancyGrid
from bap_certifier.budget import UNLIMITED
from bap_certifier.tours.problem import TourProblem
from bap_certifier.tours.search import find_tours
from benchmarks.speed.floor import RADIUS, Problem
from benchmarks.tours import peer

PEER_SECONDS = 3.0
_LONG_EFFORT = 3.0


class Answer(NamedTuple):
    upper: float
    lower: float
    certified: bool
    seconds: float  # of processor time, with the map's preparation
    peak: int  # the most bytes that the process has held


class Rivals(NamedTuple):
    longer_search: float  # its bottleneck
    peer: float  # its bottleneck; infinite without the peer
    seconds_to_match: float  # infinite if the search ends above the peer


def answer(grid: OccupancyGrid, goals: Problem) -> Answer:
    """Return the figures of `solve_tours`, from a new certifier on one thread."""
    start = time.process_time()
    result = Certifier(grid, safety_distance=RADIUS, threads=1).solve_tours(goals.robots, goals.goals)
    seconds = time.process_time() - start
    peak = 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return Answer(result.bottleneck.upper, result.bottleneck.lower, result.certified, seconds, peak)


def answer_apart(grid: OccupancyGrid, goals: Problem) -> Answer:
    """Return `answer` from a process of its own, so that the peak is this problem's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(answer, grid, goals).result()


def rivals(grid: OccupancyGrid, goals: Problem) -> Rivals:
    """Return what a longer search and the peer find, and how soon the search matches the peer."""
    problem = _as_arrays(grid, goals)
    reordered = _as_arrays(grid, dataclasses.replace(goals, goals=goals.goals[::-1]))  # for other draws
    longer = reordered.bottleneck(find_tours(reordered, UNLIMITED, effort=_LONG_EFFORT))
    if not peer.is_installed():
        return Rivals(longer, math.inf, math.inf)
    orders = peer.route(problem, PEER_SECONDS)
    if sorted(job for order in orders for job in order) != list(range(len(goals.goals))):
        raise RuntimeError("OR-Tools did not visit every goal once")
    theirs = problem.bottleneck(orders)
    start = time.process_time()
    orders = find_tours(problem, UNLIMITED, floor=theirs)
    seconds = time.process_time() - start
    return Rivals(longer, theirs, seconds if problem.bottleneck(orders) <= theirs + 1e-6 else math.inf)


def _as_arrays(grid: OccupancyGrid, goals: Problem) -> TourProblem:
    robots, jobs = len(goals.robots), len(goals.goals)
    certifier = Certifier(grid, safety_distance=RADIUS, threads=1)
    _, metres = certifier.bounds(np.vstack([goals.robots, goals.goals]), goals.goals)
    return TourProblem(
        delays=np.zeros(robots),
        speeds=np.ones(robots),
        sizes=np.zeros(robots, int),
        to_first=metres[:robots],
        between=metres[None, robots:],
        within=np.zeros((1, jobs)),
        dwells=np.zeros(jobs),
        releases=np.zeros(jobs),
        dues=np.zeros(jobs),
    )

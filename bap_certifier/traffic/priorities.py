"""The priority order of the robots: first come, first served, but none before one that must leave first."""

import heapq
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Indices
from bap_certifier.budget import Budget
from bap_certifier.traffic.partial_schedule import PartialSchedule

_FIT_ROUNDS = 12  # of alternating least squares
_TRACKS, _STATIONS = 64, 1024  # handled between two checks of the budget
_URGENCY = 0.3  # seconds of lag that a second more of cost makes up for


def priority_order(partial: PartialSchedule, robots: Sequence[int], budget: Budget) -> list[int]:
    """Return the robots in an order in which, as far as possible, each can wait for those before."""
    if not robots:
        return []
    fleet, tracks = partial.fleet, []
    for index, robot in enumerate(robots, 1):
        tracks.append(partial.track(robot))
        if not index % _TRACKS:
            budget.check()
    owners = np.repeat(np.arange(len(robots)), [len(track.along) for track in tracks])
    points = np.vstack([track.points for track in tracks])
    along = np.concatenate([track.along for track in tracks])
    times = fleet.delays[robots][owners] + along / fleet.speeds[robots][owners]
    width = 2 * fleet.radii[robots].max()
    lags = _lags(owners, points, times, 2 * width, budget)
    lags -= _URGENCY * np.array([partial.cost(robot) for robot in robots])
    ends = cKDTree(np.array([(track.points[0], track.points[-1]) for track in tracks]).reshape(-1, 2))
    # A robot goes before those who pass its start, and after those who pass its goal.
    precedes = np.zeros((len(robots), len(robots)), bool)
    for start in range(0, len(points), _STATIONS):
        budget.check()
        stations = cKDTree(points[start : start + _STATIONS], balanced_tree=False, compact_nodes=False)
        near = ends.sparse_distance_matrix(stations, width, output_type="ndarray")
        resting, is_goal, passing = near["i"] // 2, near["i"] % 2 == 1, owners[start + near["j"]]
        precedes[np.where(is_goal, passing, resting), np.where(is_goal, resting, passing)] = True
    np.fill_diagonal(precedes, False)
    first, then = np.divmod(np.flatnonzero(precedes), len(robots))
    return [robots[index] for index in _topological_order(lags, first, then, budget)]


def _lags(owners: Indices, points: Floats, times: Floats, side: float, budget: Budget) -> Floats:
    """Return the seconds by which each robot, if nobody waited, would trail those who share its way.

    This fits, by least squares, a station's time as a lag for its robot plus a time for its square of floor.
    """
    squares = ((points - points.min(axis=0)) / side).astype(np.int64)
    _, square = np.unique(squares[:, 0] * (squares[:, 1].max() + 1) + squares[:, 1], return_inverse=True)
    visitors, stations = np.bincount(square), np.bincount(owners)
    lags = np.zeros(len(stations))
    for _ in range(_FIT_ROUNDS):
        budget.check()
        usual = np.bincount(square, times - lags[owners]) / visitors
        lags = np.bincount(owners, times - usual[square]) / stations
    return lags


def _topological_order(keys: Floats, first: Indices, then: Indices, budget: Budget) -> list[int]:
    """Sort by the keys, but keep each of `first` before its `then`. A cycle is cut at its least key."""
    waiting = np.bincount(then, minlength=len(keys)).tolist()
    successors = np.split(then, np.searchsorted(first, np.arange(1, len(keys))))
    ready = sorted((key, index) for index, key in enumerate(keys.tolist()) if not waiting[index])
    spare = iter(np.argsort(keys, kind="stable").tolist())
    order: dict[int, None] = {}
    while len(order) < len(keys):
        index = heapq.heappop(ready)[1] if ready else next(spare)
        if index not in order:
            order[index] = None
            if not len(order) % _TRACKS:
                budget.check()
            for successor in successors[index].tolist():
                waiting[successor] -= 1
                if not waiting[successor]:
                    heapq.heappush(ready, (keys[successor], successor))
    return list(order)

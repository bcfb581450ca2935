"""The legs that a request's robots could drive: where they start and end, their lengths and their paths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bap_certifier.arrays import Floats, Indices, Pair
from bap_certifier.budget import Budget
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.radius_group import RadiusGroup
from bap_certifier.solver.tours.lengths import LengthCache, LengthTable, submatrix
from bap_certifier.solver.tours.request import TourRequest
from bap_certifier.tours.problem import TourProblem

Side = Literal["lower", "upper"]


class GroupLegs:
    """The legs of the robots of one radius. Robots and spots are numbered as in the request.

    Attributes:
        table: The lengths among the usable ones. Without a usable robot, no spot counts as usable.
    """

    def __init__(self, group: RadiusGroup, cache: LengthCache | None) -> None:
        self.group = group
        robots = group.robots.usable
        spots = group.goals.usable if len(robots) else robots
        self.table = LengthTable(
            group.planner.method, cache, group.robots.points[robots], group.goals.points[spots]
        )
        self._spots = np.full(len(group.goals.points), -1)  # rows in the table; -1 for those left out
        self._spots[spots] = np.arange(len(spots))
        self._robots = np.full(len(group.robots.points), -1)
        self._robots[robots] = len(spots) + np.arange(len(robots))

    def from_robots(self, side: Side, robots: Indices, spots: Indices) -> Floats:
        """Return the metres from robots to spots, with the leg from a snapped pose."""
        lengths = submatrix(getattr(self.table, side), self._robots[robots], self._spots[spots])
        return lengths + self.group.robots.snap_distances[robots, None]

    def between(self, side: Side, starts: Indices, ends: Indices) -> Floats:
        """Return the metres from each of some spots to each of others."""
        return submatrix(getattr(self.table, side), self._spots[starts], self._spots[ends])

    def along(self, side: Side, spots: Indices) -> Floats:
        """Return the metres from each spot to the next, all infinite if one of the spots is left out."""
        rows = self._spots[spots]
        if rows.min() < 0:
            return np.full(len(rows) - 1, math.inf)
        return getattr(self.table, side)[rows[:-1], rows[1:]]

    def driven(self, routes: dict[int, Indices], budget: Budget) -> dict[int, list[tuple[float, Floats]]]:
        """Return, by robot, the length and the path of each leg of its way through these spots."""
        pairs: dict[int, list[Pair]] = {}
        for robot, spots in routes.items():
            ends = self._spots[spots].tolist()
            pairs[robot] = list(zip([int(self._robots[robot]), *ends], ends, strict=False))
        paths = self.table.paths([pair for own in pairs.values() for pair in own], budget)
        legs = {}
        for robot, own in pairs.items():
            points = np.vstack([self.group.robots.points[robot], self.group.goals.points[routes[robot]]])
            legs[robot] = [
                (self.table.upper.item(pair), np.vstack([points[at], paths[pair][1:-1], points[at + 1]]))
                for at, pair in enumerate(own)  # a change of frame has rounded the paths' own ends
            ]
            if snap := self.group.robots.snaps.get(robot):
                length, path = legs[robot][0]
                legs[robot][0] = length + snap.distance, np.vstack([snap.original, path])
        return legs


@dataclass(frozen=True, eq=False)
class FleetLegs:
    """A request, its poses as they were placed with the spots for goals, and the legs for each radius."""

    request: TourRequest
    placed: Problem
    groups: Sequence[GroupLegs]

    @property
    def are_exact(self) -> bool:
        """Whether every lower bound on a length is its upper bound."""
        return all(each.table.lower is each.table.upper for each in self.groups)

    def to_first(self, side: Side) -> Floats:
        """Return the metres from robots to jobs, infinite where a robot may not or cannot do the job."""
        stops = self.request.stops
        firsts = np.array([spots[0] for spots in stops], np.intp)
        metres = np.full(self.request.allowed.shape, math.inf)
        for size, legs in enumerate(self.groups):
            robots = np.flatnonzero(self.placed.group_of == size)
            can_finish = np.isfinite([legs.along(side, spots).sum() for spots in stops])
            metres[robots] = np.where(can_finish, legs.from_robots(side, robots, firsts), math.inf)
        return np.where(self.request.allowed, metres, math.inf)

    def problem(self, side: Side, to_first: Floats, chosen: Indices) -> TourProblem:
        """Return the problem of the chosen jobs, on the lower or the upper lengths, given its `to_first`."""
        request, count = self.request, len(self.request.robots.names)
        every_job, constraints = list(request.jobs.values()), request.constraints
        jobs, stops = [every_job[index] for index in chosen], [request.stops[index] for index in chosen]
        firsts, lasts = (np.array([spots[end] for spots in stops], np.intp) for end in (0, -1))
        return TourProblem(
            delays=np.zeros(count) if constraints.delays is None else constraints.delays,
            speeds=np.ones(count) if constraints.speeds is None else constraints.speeds,
            sizes=self.placed.group_of,
            to_first=np.ascontiguousarray(to_first[:, chosen]),
            between=np.stack([legs.between(side, lasts, firsts) for legs in self.groups]),
            within=np.array([[legs.along(side, spots).sum() for spots in stops] for legs in self.groups]),
            dwells=np.array([sum(job.dwells) for job in jobs], np.float64),
            releases=np.array([job.release for job in jobs], np.float64),
            dues=np.array([job.due_time for job in jobs], np.float64),
        )

"""The problem of giving every job to a robot and a place in its tour, as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bap_certifier.arrays import Floats, Indices

Orders: TypeAlias = Sequence[Sequence[int]]  # for each robot, its jobs in turn


@dataclass(frozen=True, kw_only=True, eq=False)
class TourProblem:
    """Robots, jobs and the metres between them. Some robot can do each job, and robots do not hinder others.

    A robot drives to a job's first stop, waits for its release, and does all its stops in one go. The job's
    cost is when it ends, less its due time. The bottleneck is the largest cost, and may be negative.
    Lengths are infinite where there is no way. They obey the triangle inequality only if they are exact.

    Attributes:
        delays, speeds: By robot, the seconds before it can start, and its m/s.
        sizes: By robot, its index into `between` and `within`, which have an entry for each radius.
        to_first: Robots by jobs, the metres to the job's first stop. Infinite if it may not do the job.
        between: Sizes by jobs by jobs, the metres from one job's last stop to the other's first.
        within: Sizes by jobs, the metres from the job's first stop through the others to its last.
        dwells, releases, dues: By job, in seconds. A dwell is the sum over the job's stops.
    """

    delays: Floats
    speeds: Floats
    sizes: Indices
    to_first: Floats
    between: Floats
    within: Floats
    dwells: Floats
    releases: Floats
    dues: Floats

    def ends(self, robot: int, order: Sequence[int]) -> Floats:
        """Return when each of these jobs ends, if the robot does them in turn; infinity if it cannot."""
        size, speed, now, ends = self.sizes[robot], self.speeds[robot], float(self.delays[robot]), []
        for last, job in zip([None, *order], order, strict=False):
            metres = self.to_first[robot, job] if last is None else self.between[size, last, job]
            begins = max(now + metres / speed, self.releases[job])
            now = begins + self.dwells[job] + self.within[size, job] / speed
            now = now if np.isfinite(self.to_first[robot, job]) else math.inf
            ends.append(now)
        return np.array(ends, np.float64)

    def bottleneck(self, orders: Orders) -> float:
        """Return the largest cost of any job in these tours, or minus infinity if they have none."""
        costs = (
            self.ends(robot, order) - self.dues[list(order)]
            for robot, order in enumerate(orders)
            if len(order)
        )
        return float(max((each.max() for each in costs), default=-math.inf))

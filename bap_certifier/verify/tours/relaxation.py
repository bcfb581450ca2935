"""The jobs and robots as arrays, with lower bounds in place of lengths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.verify.by_radius import RadiusSubproblem
from bap_certifier.verify.obstacles import ROUNDING
from bap_certifier.verify.tours.workload import Workload


@dataclass(frozen=True, kw_only=True, eq=False)
class Relaxation:
    """Some of the jobs, and metres that no robot can undercut by more than `ROUNDING` a leg.

    True lengths obey the triangle inequality. So any plan, with the other jobs struck from it, is a plan
    here too, in which no job ends later.

    Attributes:
        delays, speeds, sizes: By robot. A size is an index into `between` and `within`.
        first: Robots by jobs, to the job's first stop. Infinite if the robot cannot or may not do the job.
        between: For each size, jobs by jobs, from one's last stop to the other's first.
        within: Sizes by jobs, from the first stop through the others to the last.
        dwells, releases, dues: By job, in seconds. A dwell is the sum over the stops.
    """

    delays: Floats
    speeds: Floats
    sizes: Indices
    first: Floats
    between: Sequence[Floats]
    within: Floats
    dwells: Floats
    releases: Floats
    dues: Floats

    @classmethod
    def of(
        cls,
        workload: Workload,
        names: Sequence[str],
        subproblems: Sequence[RadiusSubproblem],
        lengths: Sequence[Floats],
    ) -> "Relaxation":
        """Return the named jobs' relaxation. Each radius has lengths from its robots and all places."""
        jobs, robots = [workload.jobs[name] for name in names], list(workload.speeds)
        firsts, lasts = (np.array([job.stops[end] for job in jobs], int) for end in (0, -1))
        sizes, first = np.zeros(len(robots), np.intp), np.empty((len(robots), len(jobs)))
        between, within = [], np.empty((len(subproblems), len(jobs)))
        for size, (subproblem, metres) in enumerate(zip(subproblems, lengths, strict=True)):
            rows = subproblem.rows
            onward = metres[len(rows) :]
            between.append(onward[np.ix_(lasts, firsts)] + ROUNDING)
            within[size] = [sum(onward[leg] + ROUNDING for leg in pairwise(job.stops)) for job in jobs]
            sizes[rows], first[rows] = size, metres[: len(rows), firsts] + ROUNDING
        allowed = np.array([[robot in job.allowed for job in jobs] for robot in robots], bool)
        first[~allowed.reshape(first.shape) | np.isinf(within[sizes])] = math.inf
        return cls(
            delays=np.array(list(workload.delays.values()), float),
            speeds=np.array(list(workload.speeds.values()), float),
            sizes=sizes,
            first=first,
            between=between,
            within=within,
            dwells=np.array([sum(job.dwells) for job in jobs], float),
            releases=np.array([job.release for job in jobs], float),
            dues=np.array([job.due for job in jobs], float),
        )

    def arrivals(self) -> Floats:
        """Return, robots by jobs, the earliest time at the job's first stop."""
        return self.delays[:, None] + self.first / self.speeds[:, None]

    def durations(self) -> Floats:
        """Return, robots by jobs, the least seconds from the start of a job to its end."""
        return self.dwells + self.within[self.sizes] / self.speeds[:, None]

    def transfers(self, robot: int) -> Floats:
        """Return, jobs by jobs, the robot's least seconds from the end of one to the start of the other."""
        return self.between[self.sizes[robot]] / self.speeds[robot]

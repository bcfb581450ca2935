"""A request for tours, which the manager's caller solves wherever and whenever it likes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bap_certifier.budget import CancelEvent
from bap_certifier.certifier import Certifier
from bap_certifier.jobs import Job
from bap_certifier.reasons import as_blocked
from bap_certifier.tour_result import TourResult

_LEAST_EFFORT = 1e-3  # for a solve that only has to tell which jobs can be done


@dataclass(frozen=True, kw_only=True, eq=False)
class SequencingRequest:
    """The arguments of one `Certifier.solve_tours`. Its times count from the moment at which it was made.

    It reads nothing that the manager changes, so any thread may solve it, also beside a `PlanRequest`.
    """

    certifier: Certifier
    unblocked: Certifier | None = None  # the same without the blockages, if there are any
    robots: Mapping[str, tuple[float, ...]]
    jobs: Mapping[str, Job]
    speeds: Mapping[str, float] | None
    radii: Mapping[str, float]
    delays: Mapping[str, float]
    previous: Mapping[str, Sequence[str]] | None
    effort: float

    def solve(self, cancel: CancelEvent | None = None) -> TourResult:
        """Return the tours, or the best so far once `cancel` is set. Raises as `solve_tours` does."""
        result = self.certifier.solve_tours(
            self.robots,
            self.jobs,
            speeds=self.speeds,
            radii=self.radii,
            delays=self.delays,
            previous=self.previous,
            effort=self.effort,
            cancel=cancel,
        )
        if not (self.unblocked and result.unserved_jobs):
            return result
        jobs = {each.name: self.jobs[each.name] for each in result.unserved_jobs}
        without = self.unblocked.solve_tours(
            self.robots, jobs, radii=self.radii, effort=_LEAST_EFFORT, cancel=cancel
        )
        blocked = jobs.keys() - {each.name for each in without.unserved_jobs}
        return replace(result, unserved_jobs=as_blocked(result.unserved_jobs, blocked))

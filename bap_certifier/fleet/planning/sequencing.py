"""A request for tours, which the manager's caller solves wherever and whenever it likes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bap_certifier.budget import CancelEvent
from bap_certifier.certifier import Certifier
from bap_certifier.jobs import Job
from bap_certifier.tour_result import TourResult


@dataclass(frozen=True, kw_only=True, eq=False)
class SequencingRequest:
    """The arguments of one `Certifier.solve_tours`. Its times count from the moment at which it was made.

    It reads nothing that the manager changes, so any thread may solve it, also beside a `PlanRequest`.
    """

    certifier: Certifier
    robots: Mapping[str, tuple[float, ...]]
    jobs: Mapping[str, Job]
    speeds: Mapping[str, float] | None
    radii: Mapping[str, float]
    delays: Mapping[str, float]
    previous: Mapping[str, Sequence[str]] | None
    effort: float

    def solve(self, cancel: CancelEvent | None = None) -> TourResult:
        """Return the tours, or the best so far once `cancel` is set. Raises as `solve_tours` does."""
        return self.certifier.solve_tours(
            self.robots,
            self.jobs,
            speeds=self.speeds,
            radii=self.radii,
            delays=self.delays,
            previous=self.previous,
            effort=self.effort,
            cancel=cancel,
        )

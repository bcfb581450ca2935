"""A scenario's jobs with their defaults filled in, and the places at which they stop."""

from dataclasses import dataclass

import numpy as np

from bap_certifier.files import Scenario
from bap_certifier.verify.paths import point_text


@dataclass(frozen=True, kw_only=True)
class JobTerms:
    """What a job demands. `stops` are indices of the workload's places, and times are in seconds."""

    stops: tuple[int, ...]
    dwells: tuple[float, ...]
    release: float
    due: float
    allowed: frozenset[str]


class Workload:
    """The robots and the jobs of a scenario. Its goals count as jobs of one stop.

    Attributes:
        jobs, speeds, delays: By name. Speeds are in m/s and delays in seconds, and every robot has both.
        places: The distinct points of all stops, without headings.
        labels: A distinct name for each place.
    """

    def __init__(self, scenario: Scenario, dimension: int) -> None:
        self.speeds = dict.fromkeys(scenario.robots, 1.0) | dict(scenario.speeds or {})
        self.delays = dict.fromkeys(scenario.robots, 0.0) | dict(scenario.delays or {})
        everyone = frozenset(scenario.robots)
        indices: dict[tuple[float, ...], int] = {}
        self.jobs = {
            name: JobTerms(
                stops=tuple(indices.setdefault(tuple(stop[:dimension]), len(indices)) for stop in job.stops),
                dwells=tuple(np.broadcast_to(job.dwell, len(job.stops)).tolist()),
                release=job.release,
                due=job.release if job.due is None else job.due,
                allowed=everyone if job.allowed is None else frozenset(job.allowed),
            )
            for name, job in scenario.all_jobs.items()
        }
        self.places = list(indices)
        self.labels = [f"{index} at {point_text(place)}" for index, place in enumerate(self.places)]

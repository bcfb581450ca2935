"""When to ask for new tours, and what of them can still be used when they come."""

import math

import numpy as np

from bap_certifier import limits
from bap_certifier.errors import CertifierError
from bap_certifier.fleet.events import Emit, JobChanged
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.job import JobRecord, JobState
from bap_certifier.fleet.jobs.crew import Crew
from bap_certifier.fleet.jobs.forecast import Forecast
from bap_certifier.fleet.planning.sequencing import SequencingRequest
from bap_certifier.fleet.warnings import ActiveWarnings
from bap_certifier.jobs import Job
from bap_certifier.reasons import LeftOver, ReasonCode
from bap_certifier.result import Bottleneck
from bap_certifier.tour_result import TourResult

_REFRESH_SECONDS = 5.0  # after which robots may have run late enough for other tours to be better
_EFFORT = 0.09  # of a full solve; below a tenth, only the quick bounds are tried
_NOBODY = "every robot that may do it is paused, stuck, blocked or without a pose"


class Sequencer:
    """The part of the job runner that keeps the tours up to date, with at most one request open.

    Attributes:
        bottleneck: That of the last tours, and its bound, for the jobs that they were free to move.
        unserved: The jobs for which the last tours had no robot, and why.
    """

    def __init__(self, site: Site, forecast: Forecast, warnings: ActiveWarnings, emit: Emit) -> None:
        self._site, self._forecast, self._warnings, self._emit = site, forecast, warnings, emit
        self._request: SequencingRequest | None = None
        self._records: dict[str, JobRecord] = {}  # of its jobs
        self._made_for: object = None
        self._refresh_at = -math.inf
        self.bottleneck: Bottleneck | None = None
        self.unserved: dict[JobRecord, LeftOver] = {}

    @property
    def has_blocked_jobs(self) -> bool:
        """Whether the last tours left an open job unserved only because of blockages."""
        return any(job.is_open and left.code is ReasonCode.BLOCKED for job, left in self.unserved.items())

    def may_serve(self, job: JobRecord, crew: Crew) -> bool:
        """Tell whether a job that had no robot to choose from has one now, and awaits the next tours."""
        return job.reason == _NOBODY and any(map(job.may_be_done_by, self._free_robots(crew)))

    def start(self, crew: Crew) -> SequencingRequest | None:
        """Return a request, if tours are due. Its outcome has to be given to `finish`."""
        site, book = self._site, self._site.jobs
        robots = self._free_robots(crew)
        state = book.revision, robots, site.map.world, crew.speeds, crew.radii
        if (
            self._request
            or site.map.problem
            or (state == self._made_for and site.time.now < self._refresh_at)
        ):
            return None
        self._made_for, self._refresh_at = state, site.time.now + _REFRESH_SECONDS
        self._records = {}
        for job in (job for job in book.open.values() if not job.locked):
            if any(map(job.may_be_done_by, robots)):
                self._records[job.name] = job
            else:
                job.reason = _NOBODY
        if self._records:
            self._forecast.update(crew)
            self._request = self._new_request(robots, crew)
        return self._request

    def finish(self, request: SequencingRequest, outcome: TourResult | CertifierError) -> None:
        """Give the robots their new tours, less the jobs that have ended or been locked meanwhile."""
        if request is not self._request:
            return
        self._request = None
        if isinstance(outcome, CertifierError):
            self._warnings.update("tours", [f"cannot plan tours: {outcome}"])
            return
        book, movable = (
            self._site.jobs,
            {job for job in self._records.values() if job.is_open and not job.locked},
        )
        planned = {robot: [self._records[name] for name in names] for robot, names in outcome.orders.items()}
        for robot, tour in book.tours.items():
            first = next((job for job in planned.get(robot, ()) if job in movable), None)
            for job in (job for job in tour if job in movable):
                if job.state is JobState.ASSIGNED and job is not first:
                    job.give_back()
                    self._emit(JobChanged(job))
                job.robot = ""
            tour[:] = [job for job in tour if job not in movable]
        for robot, visits in outcome.tours.items():
            book.tours.setdefault(robot, []).extend(job for job in planned.get(robot, ()) if job in movable)
            for visit in visits:
                if (job := self._records[visit.job]) in movable:
                    job.robot, job.reason = robot, ""
                    if job.state is JobState.QUEUED:  # or its first leg has been driven in part
                        metres = float(np.hypot(*np.diff(visit.path, axis=0).T).sum())
                        job.metres = [*job.metres[: visit.stop], metres]
        self.bottleneck = outcome.bottleneck
        self.unserved = {self._records[each.name]: each for each in outcome.unserved_jobs}
        for job, left in self.unserved.items():
            job.reason = left.reason if job in movable else job.reason
        self._warnings.update(
            "tours", [f"job {each.name!r} waits: {each.reason}" for each in outcome.unserved_jobs]
        )

    def _free_robots(self, crew: Crew) -> list[str]:
        tours = ((name, self._site.jobs.tours.get(name)) for name in crew.available)
        return [name for name, tour in tours if not (tour and tour[0].state is JobState.BLOCKED)]

    def _new_request(self, robots: list[str], crew: Crew) -> SequencingRequest:
        """Return a request in which each robot starts where and when its locked jobs end."""
        site, starts, delays = self._site, {}, {}
        for robot in robots:
            locked = [job for job in site.jobs.tours.get(robot, ()) if job.locked]
            starts[robot] = locked[-1].stops[-1].pose.position[:2] if locked else crew.positions[robot]
            free_at = (locked and locked[-1].expected_at) or 0.0
            seconds = max(free_at - site.time.stamp, site.robots.delay(robot, site.time.now))
            delays[robot] = min(seconds, limits.DELAYS[1])
        previous = {
            robot: [job.name for job in site.jobs.tours.get(robot, ()) if job.name in self._records]
            for robot in robots
        }
        return SequencingRequest(
            certifier=site.map.certifier,
            unblocked=site.map.unblocked_certifier,
            robots=starts,
            jobs={name: self._from_now(job, starts) for name, job in self._records.items()},
            speeds=crew.speeds and {robot: crew.speed(robot) for robot in robots},
            radii={robot: radius for robot, radius in crew.radii.items() if robot in starts},
            delays=delays,
            previous=previous if any(previous.values()) else None,
            effort=_EFFORT,
        )

    def _from_now(self, job: JobRecord, robots: dict[str, tuple[float, ...]]) -> Job:
        times = np.array([max(job.release, job.postponed_until), job.due]) - self._site.time.now
        release, due = times.clip(*limits.TIMES).tolist()
        return Job(
            [stop.pose.position[:2] for stop in job.stops],
            dwell=[stop.dwell for stop in job.stops],
            release=release,
            due=due,
            allowed=job.spec.allowed and [name for name in job.spec.allowed if name in robots],
        )

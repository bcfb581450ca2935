"""The job runner, which takes jobs in and sees each to its end."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bap_certifier.errors import CertifierError, InputError
from bap_certifier.fleet.changes import Change
from bap_certifier.fleet.events import Emit, JobChanged
from bap_certifier.fleet.execution.supervisor import Supervisor
from bap_certifier.fleet.goal import Goal, GoalState
from bap_certifier.fleet.inputs.jobs import check_spec
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.job import JobRecord, JobSpec, JobState, Stop
from bap_certifier.fleet.jobs.crew import Crew
from bap_certifier.fleet.jobs.forecast import Forecast
from bap_certifier.fleet.jobs.legs import LegPlanner
from bap_certifier.fleet.jobs.sequenced_goals import SequencedGoals
from bap_certifier.fleet.jobs.sequencer import Sequencer
from bap_certifier.fleet.jobs.visits import StopKeeper
from bap_certifier.fleet.missions.dispatcher import Dispatcher
from bap_certifier.fleet.planning.sequencing import SequencingRequest
from bap_certifier.fleet.replanner import Replanner
from bap_certifier.fleet.store.store import Store
from bap_certifier.fleet.warnings import ActiveWarnings

_FORECAST_SECONDS = 1.0
_RETRY_SECONDS = 3.0  # between plans, while a robot does not get to its stop


class JobRunner:
    """The part of the manager that turns jobs into tours, and tours into one leg at a time for each robot.

    A job that was accepted ends only by being done or cancelled. Until then it says why it does not get on.

    Attributes:
        sequencer: Takes the outcome of each request for tours.
    """

    def __init__(
        self,
        site: Site,
        supervisor: Supervisor,
        replanner: Replanner,
        dispatcher: Dispatcher,
        warnings: ActiveWarnings,
        emit: Emit,
        store: Store,
    ) -> None:
        self._site, self._supervisor, self._replanner = site, supervisor, replanner
        self._warnings, self._emit, self._store = warnings, emit, store
        self._forecast = Forecast(site)
        self._stops = StopKeeper(site, emit, self._forecast.learn)
        self._legs = LegPlanner(site, self._forecast, emit)
        self._goals = SequencedGoals(site, supervisor, dispatcher, self._cancel)
        self._forecast_at = self._retried_at = -math.inf
        self._hindered_since: dict[JobRecord, float] = {}
        self._reserved: frozenset[str] = frozenset()
        self.sequencer = Sequencer(site, self._forecast, warnings, emit)

    def submit(self, specs: Sequence[JobSpec]) -> list[str]:
        """Take jobs in, and return for each why it is refused, or nothing. A known one changes nothing."""
        book, refusals, new = self._site.jobs, [], dict[str, JobRecord]()
        for spec in specs:
            try:
                if spec.name in new and new[spec.name].spec != spec:
                    raise InputError("another job of this call has the same name")
                if spec.name not in new and not book.knows(spec):
                    new[spec.name] = self._checked(spec)
                refusals.append("")
            except InputError as error:
                refusals.append(f"job {spec.name[:80]!r}: {error}")
        try:
            self._admit(list(new.values()))
        except CertifierError as error:
            return [
                why or f"job {spec.name!r}: {error}" * (spec.name in new)
                for spec, why in zip(specs, refusals, strict=True)
            ]
        return refusals

    def cancel(self, names: Iterable[str]) -> list[str]:
        """End jobs and stop their robots. Return for each why it could not be cancelled, or nothing."""
        book, refusals = self._site.jobs, []
        for name in names:
            if name in book.open:
                self._cancel(book.open[name])
                refusals.append("")
            elif name in book.ended:
                refusals.append(f"job {name!r} is done already" * (book.ended[name][1] is JobState.DONE))
            else:
                refusals.append(f"there is no job {name[:80]!r}")
        self._store.save()
        return refusals

    def confirm(self, name: str, stop: int | None = None) -> None:
        """End the wait of a job's robot at its stop, or raise `InputError` if it does not wait for that.

        With the index of the `stop`, a call that is repeated after the robot has left changes nothing.
        """
        book = self._site.jobs
        job = book.open.get(name)
        if job is None:
            if stop is not None and name in book.ended and book.ended[name][1] is JobState.DONE:
                return
            raise InputError(f"there is no open job {name[:80]!r}")
        if stop is not None and stop < job.next_stop:
            return
        if stop is not None and stop > job.next_stop:
            raise InputError(f"job {name!r} has not come to stop {stop}")
        if not (job.awaits_confirmation or job.confirmed):
            raise InputError(f"job {name!r} does not wait at a stop that is marked confirm")
        job.confirmed = True
        self._emit(JobChanged(job))
        self._store.save()

    def step(self) -> SequencingRequest | None:
        """Note arrivals, give each robot its leg, and return a request for tours if one is due."""
        site = self._site
        if not (site.jobs.revision or site.settings.tours) or not site.map.frame:
            return None
        site.goals.stop_awaiting()
        crew = Crew(site, self._supervisor)
        self._stops.step(crew)
        self._goals.step(self.sequencer, crew)
        self._review_tours(crew)
        self._set_legs(self._legs.legs(crew))
        started = any(
            job.started_at and not job.first_expected_at
            for tour in site.jobs.tours.values()
            for job in tour[:2]
        )
        if started or site.time.now - self._forecast_at >= _FORECAST_SECONDS:
            self._forecast_at = site.time.now
            self._forecast.update(crew)
        return self.sequencer.start(crew)

    def _checked(self, spec: JobSpec) -> JobRecord:
        site = self._site
        check_spec(spec, site.robots.names)
        if site.map.problem:
            raise InputError(site.map.problem)
        stops = tuple(self._on_map(index, stop) for index, stop in enumerate(spec.stops))
        return JobRecord.accepted(spec, stops, site.time.stamp, site.time)

    def _on_map(self, index: int, stop: Stop) -> Stop:
        site, world = self._site, self._site.map.world
        try:
            pose = site.transforms.express(stop.pose, site.map.frame)
        except InputError as error:
            raise InputError(f"stop {index}: {error}") from None
        if not world.on_map(world.to_local(np.array([pose.position[:2]])))[0]:
            raise InputError(f"stop {index} is off the map")
        return replace(stop, pose=pose)

    def _admit(self, jobs: list[JobRecord]) -> None:
        """Take in all of these checked jobs, or raise `CertifierError` and take none."""
        if jobs and self._site.closed:
            raise CertifierError(self._site.closed)
        self._site.jobs.require_room(jobs)
        self._store.admit(jobs)
        for job in jobs:
            self._site.jobs.add(job)
            self._emit(JobChanged(job))

    def _cancel(self, job: JobRecord) -> None:
        if not job.is_open:
            return
        drives = job.state is not JobState.QUEUED and job.arrived_at is None
        self._site.jobs.end(job, JobState.CANCELLED, self._site.time.stamp)
        self._emit(JobChanged(job))
        if drives:
            self._site.goals.legs.pop(job.robot, None)
            self._replanner.stop_robot(job.robot, f"job {job.name!r} was cancelled")

    def _review_tours(self, crew: Crew) -> None:
        """Say of each job under way why it does not get on, and take from a robot what it cannot do."""
        book, now, hindered = self._site.jobs, self._site.time.now, {}
        for robot, tour in book.tours.items():
            trouble = crew.why_unavailable(robot)
            for job in [job for job in tour if trouble and not job.is_owned]:
                book.give_back(job)
                self._emit(JobChanged(job))
            for job in [job for job in tour[:2] if job.state is not JobState.QUEUED]:
                reason = f"{robot!r} cannot go on: {trouble}" if trouble else self._hindrance(job, crew)
                if reason:
                    hindered[job] = self._hindered_since.get(job, now)
                lasting = job in hindered and now - hindered[job] >= self._site.settings.stall_limit
                self._report(job, reason, blocked=bool(trouble) or lasting)
        self._hindered_since = hindered
        if (
            any(job.robot not in crew.unavailable for job in hindered)
            and now - self._retried_at >= _RETRY_SECONDS
        ):
            self._retried_at = now
            self._replanner.demand()
        paused = self._site.robots.pauses
        blocked = [job for job in hindered if job.state is JobState.BLOCKED and job.robot not in paused]
        self._warnings.update("jobs", [f"job {job.name!r} is blocked: {job.reason}" for job in blocked])

    def _hindrance(self, job: JobRecord, crew: Crew) -> str:
        """Return why the active plan does not bring a job's robot to its stop; empty if it does."""
        goal = self._site.goals.legs.get(job.robot)
        if goal is None or goal not in job.legs.values():
            return ""
        if goal.state is GoalState.UNPLANNED:
            return job.reason
        if goal.has_robot and goal.point and crew.is_parked(job.robot):
            near = self._site.settings.arrival_distance
            if math.dist(crew.positions[job.robot], goal.point) > near:
                return f"{job.robot!r} stops further from its stop than arrival_distance, {near:g} m"
        return goal.reason

    def _report(self, job: JobRecord, reason: str, *, blocked: bool) -> None:
        before, job.reason = job.state, reason
        if job.is_owned:
            job.state = JobState.BLOCKED if blocked else JobState.RUNNING
        elif blocked:  # the robot may do other jobs meanwhile
            self._site.jobs.give_back(job)
            job.postponed_until = self._site.time.now + self._site.settings.recovery_timeout
        if job.state is not before:
            self._emit(JobChanged(job))

    def _set_legs(self, legs: dict[str, Goal]) -> None:
        """Give the robots these legs. One that was reached may go without a new plan."""
        old, self._site.goals.legs = self._site.goals.legs, legs
        self._forecast.note_queues()
        reserved, self._reserved = self._reserved, self._site.reserved
        frees_robots = reserved != self._reserved and self._site.wave_goals
        if frees_robots or legs != {robot: goal for robot, goal in old.items() if goal.is_open}:
            self._replanner.invalidate("a robot has a new leg", Change.NEXT_LEG)
            self._replanner.demand()

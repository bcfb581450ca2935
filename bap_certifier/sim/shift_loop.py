"""A whole shift on the simulator: jobs come at their release, and the loop runs until none can get on."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.certifier import Certifier
from bap_certifier.fleet.events import JobChanged, Logged
from bap_certifier.fleet.job import JobRecord, JobSpec, JobState, Stop, StopTimes
from bap_certifier.fleet.mission import Mission
from bap_certifier.fleet.pose import Pose
from bap_certifier.reasons import UNUSABLE_POSE, LeftOver
from bap_certifier.sim.recorder import MotionRecorder
from bap_certifier.sim.setup import ShiftSetup
from bap_certifier.sim.shift import DrivenJob, Shift
from bap_certifier.sim.simulation import FRAME, PERIOD, Simulation
from bap_certifier.solver.tours.steps import Progress

_DETOUR = 5  # times the longest leg's time: what a robot may take to its next stop, on top of the retries
_DECIMALS = 6  # of seconds, past which sums of steps are noise


def simulate_shift(setup: ShiftSetup, progress: Progress | None = None) -> Shift:
    """Return the shift that the fleet manager drives with these robots, and a bound on the best one.

    Args:
        progress: Called now and then with `shift`, or a step of `solve_tours`, and the share of it done.

    Raises:
        InputError: If an option does not suit the world, or a limit is exceeded.
    """
    loop = _ShiftLoop(setup)
    robots, certifier = setup.robots.items(), Certifier(setup.world, **setup.options)
    starts = {name: robot.start[:2] for name, robot in robots}
    radii = {name: robot.radius for name, robot in robots}
    idle = certifier.with_options(coordinate=False).solve(starts, {}, radii=radii).idle_robots
    notes = [
        f"robot {each.name!r} cannot start: {each.reason}" for each in idle if each.code in UNUSABLE_POSE
    ]
    shift = loop.run(progress)
    if (worst := shift.figures.worst_time) is None:
        return replace(shift, notes=(*notes, *shift.notes))
    done = {job.name for job in shift.jobs if job.done}
    plan = certifier.solve_tours(
        starts,
        {name: job for name, job in setup.jobs.items() if name in done},
        speeds={name: robot.model.speed for name, robot in robots},
        radii=radii,
        delays={name: robot.delay for name, robot in robots},
        progress=progress,
    )
    if moved := dict.fromkeys(snap.name for snap in plan.snapped if snap.kind == "goal"):
        notes.append(f"a stop was moved clear of an obstacle in: {', '.join(moved)}")
    # A stop counts as reached from `arrival_distance`, so a short shift can end just before the bound.
    return replace(shift, lower=min(plan.bottleneck.lower, worst), notes=(*notes, *shift.notes))


class _ShiftLoop:
    """One run of a shift. Its times are seconds from the start, and the manager's are by the simulator."""

    def __init__(self, setup: ShiftSetup) -> None:
        self._setup, robots = setup, setup.robots.items()
        starts, models = {name: r.start for name, r in robots}, {name: r.model for name, r in robots}
        self._simulation = Simulation(
            setup.settings, setup.grid, starts, models, seed=setup.options.get("seed", 0)
        )
        self._manager, self._start = self._simulation.manager, self._simulation.now
        self._recorder = MotionRecorder({name: robot.radius for name, robot in robots}, self._positions())
        self._unreleased = deque(sorted(setup.jobs, key=lambda name: setup.jobs[name].release))
        self._records: dict[str, JobRecord] = {}
        self._reasons: dict[str, str] = {}  # by job, the last that was given for not getting on
        self._stops_finished: dict[str, int] = {}
        self._advanced_at = 0.0  # when a job last came, or a stop was finished
        self._awaiting_at = 0.0  # when a release, a dwell or a delay was last awaited
        self._longest_leg = 0.0  # metres
        self._warnings: dict[str, None] = {}  # the manager's, in their order
        self._retries = 2 * self._manager.site.settings.recovery_timeout  # seconds
        self._delay_robots()

    def run(self, progress: Progress | None) -> Shift:
        """Drive until every job is done, or the rest cannot get on."""
        book = self._manager.site.jobs
        while True:
            self._release_jobs()
            if not (self._unreleased or book.open) or self._is_over():
                return self._shift()
            for event in self._simulation.step():
                if isinstance(event, JobChanged):
                    self._note(event.job)
                elif isinstance(event, Logged) and event.warning:
                    self._warnings[event.sentence] = None
            self._recorder.add(self._now, self._positions())
            self._skip_rest()
            if progress:
                progress("shift", 1 - (len(self._unreleased) + len(book.open)) / len(self._setup.jobs))

    @property
    def _now(self) -> float:
        return self._since_start(self._simulation.now)

    def _since_start(self, stamp: float) -> float:
        return round(stamp - self._start, _DECIMALS)

    def _positions(self) -> Floats:
        return np.array([robot.position for robot in self._simulation.robots.values()])

    def _delay_robots(self) -> None:
        if delays := {name: robot.delay for name, robot in self._setup.robots.items() if robot.delay}:
            mission = Mission(delays=delays, received=self._manager.site.time.now)
            self._manager.site.robots.check(mission)
            self._manager.submit(mission)

    def _release_jobs(self) -> None:
        specs = []
        while self._unreleased and (job := self._setup.jobs[self._unreleased[0]]).release <= self._now:
            poses = (Pose.in_plane(FRAME, *point) for point in job.stops)
            specs.append(
                JobSpec(
                    self._unreleased.popleft(),
                    tuple(map(Stop, poses, job.dwells)),
                    release=self._start + job.release,
                    due=self._start + job.due_time,
                    allowed=None if job.allowed is None else tuple(job.allowed),
                )
            )
        if specs:
            self._advanced_at = self._now
            for spec, refusal in zip(specs, self._manager.jobs.submit(specs), strict=True):
                self._reasons[spec.name] = refusal.removeprefix(f"job {spec.name!r}: ")

    def _note(self, job: JobRecord) -> None:
        self._records[job.name] = job
        self._reasons[job.name] = job.reason or self._reasons[job.name]
        if job.next_stop > self._stops_finished.get(job.name, 0):
            self._stops_finished[job.name], self._advanced_at = job.next_stop, self._now
            self._reasons[job.name] = ""

    def _awaited_times(self) -> list[float]:
        """Return when the next job is released, and when each dwell and delay that is under way ends."""
        site = self._manager.site
        ends = [site.robots[name].free_at for name in self._setup.robots]
        ends += [tour[0].dwell_ends or 0.0 for tour in site.jobs.tours.values() if tour]
        times = [self._now + end - site.time.now for end in ends if end > site.time.now]
        return [*times, self._setup.jobs[self._unreleased[0]].release] if self._unreleased else times

    def _skip_rest(self) -> None:
        """Jump to the next awaited time, if the fleet has stood still through the manager's retries."""
        if self._now - max(self._recorder.moved_at, self._advanced_at) > self._retries:
            seconds = min(self._awaited_times(), default=0.0) - self._now - 2 * PERIOD
            if seconds > self._retries:
                self._simulation.skip(seconds)
                self._recorder.add(self._now, self._positions())

    def _is_over(self) -> bool:
        """Tell whether nobody can do the open jobs, or no stop has been finished for far too long."""
        book = self._manager.site.jobs
        legs = (metres for tour in book.tours.values() for job in tour[:1] for metres in job.metres)
        self._longest_leg = max([self._longest_leg, *legs])
        if self._awaited_times():
            self._awaiting_at = self._now
            return False
        if all(job in self._manager.jobs.sequencer.unserved for job in book.open.values()):
            return True
        return self._now - max(self._advanced_at, self._awaiting_at) > self._patience

    @property
    def _patience(self) -> float:
        """The seconds for which a shift goes on without a finished stop."""
        models = (robot.model for robot in self._setup.robots.values())
        slowest = max(self._longest_leg / model.speed + model.seconds_to_set_off for model in models)
        return self._retries + _DETOUR * (slowest + self._manager.site.settings.stop_time)

    def _shift(self) -> Shift:
        driven = (self._driven(job) for job in self._records.values() if job.visits)
        done = {name for name, job in self._records.items() if job.state is JobState.DONE}
        notes = []
        if self._setup.grid is not self._setup.world:
            notes.append(
                f"the shapes were driven as a grid with cells of {self._setup.grid.resolution:.3g} m"
            )
        return Shift(
            robots=tuple(self._setup.robots),
            jobs=tuple(driven),
            unserved_jobs=tuple(
                LeftOver(name, self._why(name)) for name in self._setup.jobs if name not in done
            ),
            trajectories=self._recorder.trajectories(),
            contacts=self._recorder.contacts,
            notes=(*notes, *self._warnings),
        )

    def _driven(self, job: JobRecord) -> DrivenJob:
        visits = tuple(StopTimes(*map(self._since_start, visit)) for visit in job.visits)
        return DrivenJob(
            name=job.name,
            robot=job.robot,
            visits=visits,
            done=job.state is JobState.DONE,
            due=self._setup.jobs[job.name].due_time,
            started=visits[0].arrive if job.started_at is None else self._since_start(job.started_at),
            ended=visits[-1].leave,
            expected=job.first_expected_at and self._since_start(job.first_expected_at),
        )

    def _why(self, name: str) -> str:
        job = self._records.get(name)
        stalled = f"no robot finished a stop for {math.floor(self._patience)} s"
        return (job.reason if job else "") or self._reasons[name] or stalled

"""Robots at their stops: the arrival, the dwell, and the moment at which a stop is finished."""

import math
from collections.abc import Callable

from bap_certifier.fleet.events import Emit, JobChanged, Logged
from bap_certifier.fleet.execution.final_turn import FinalTurn
from bap_certifier.fleet.goal import CONFIRM_SECONDS, Goal, GoalState
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.job import JobRecord, JobState, StopTimes
from bap_certifier.fleet.jobs.crew import Crew

_INDEFINITE_SECONDS = 300.0  # for which plans take a robot to stay, if nobody knows when it will leave


class StopKeeper:
    """The part of the job runner that holds each robot on its stop for as long as its job says.

    `on_arrival` gets a job whose robot has just arrived at its next stop.
    """

    def __init__(self, site: Site, emit: Emit, on_arrival: Callable[[JobRecord, Crew], None]) -> None:
        self._site, self._emit, self._on_arrival = site, emit, on_arrival
        self._last_positions: dict[str, tuple[float, ...]] = {}
        self._turns: dict[str, FinalTurn] = {}  # of robots without clearances, on their last stops

    def step(self, crew: Crew) -> None:
        """Bring the first job of every tour up to date with where its robot is."""
        for robot, tour in self._site.jobs.tours.items():
            self._site.robots[robot].dwell_until = 0.0
            while tour and tour[0].state is not JobState.QUEUED and self._finishes_stop(tour[0], crew):
                pass
        self._last_positions = crew.positions

    def _finishes_stop(self, job: JobRecord, crew: Crew) -> bool:
        """Note an arrival, and begin or end a dwell. Return whether the job's next stop is finished."""
        time, believed = self._site.time, crew.is_believed(job.robot)
        if job.arrived_at is None:
            if not (believed and self._arrives(job, crew)):
                return False
        elif believed and self._has_been_moved_off(job, crew):
            job.arrived_at = job.dwell_ends = None
            job.legs.pop(job.next_stop, None)
            self._emit(JobChanged(job))
            return False
        dwell = job.stops[job.next_stop].dwell
        if job.dwell_ends is None and time.now >= job.release:
            job.dwell_ends, job.state = time.now + dwell, JobState.RUNNING
            self._emit(JobChanged(job))
        ends = job.release + dwell if job.dwell_ends is None else job.dwell_ends
        if time.now < ends or job.awaits_confirmation or not believed:
            unknown = job.awaits_confirmation or time.now >= ends
            self._site.robots[job.robot].dwell_until = max(ends, time.now + _INDEFINITE_SECONDS * unknown)
            return False
        self._leave(job)
        return True

    def _arrives(self, job: JobRecord, crew: Crew) -> bool:
        goal = job.legs.get(job.next_stop)
        if goal is None or goal.point is None or self._site.robots[job.robot].free_at > self._site.time.now:
            return False
        if not (self._is_on_stop if self._site.settings.coordinate else self._has_settled)(job, goal, crew):
            return False
        goal.become(GoalState.REACHED, robot=job.robot)
        job.arrived_at, job.locked = self._site.time.stamp, True
        self._on_arrival(job, crew)
        return True

    def _is_on_stop(self, job: JobRecord, goal: Goal, crew: Crew) -> bool:
        """Tell whether a driven robot has driven through its stop, or has parked on it."""
        assert goal.point is not None
        position, near = crew.positions[job.robot], self._site.settings.arrival_distance
        if not job.is_drive_through(job.next_stop, self._site.time.now):
            return math.dist(position, goal.point) <= near and crew.is_parked(job.robot)
        return _distance_to_step(goal.point, self._last_positions.get(job.robot, position), position) <= near

    def _has_settled(self, job: JobRecord, goal: Goal, crew: Crew) -> bool:
        """Tell whether a robot without clearances has stayed at its stop, and has turned if it has to."""
        assert goal.point is not None
        site, now = self._site, self._site.time.now
        if math.dist(crew.positions[job.robot], goal.point) > site.settings.arrival_distance:
            goal.near_since = None
            return False
        if goal.near_since is None:
            goal.near_since, self._turns[job.robot] = now, FinalTurn(goal.pose.planar[2], now)
        if now - goal.near_since < CONFIRM_SECONDS:
            return False
        if job.is_drive_through(job.next_stop, now):
            return True
        turn = self._turns[job.robot]
        turn.observe(site.robots.located[job.robot].planar[2], 0.0, now, site.settings)
        if turn.shortfall:
            self._emit(Logged(f"{job.robot!r} has parked: {turn.shortfall}", warning=True))
        return turn.ended

    def _has_been_moved_off(self, job: JobRecord, crew: Crew) -> bool:
        """Tell whether the robot has left the stop. After a restart, its safe point is not known."""
        settings, goal = self._site.settings, job.legs.get(job.next_stop)
        point, snap = goal and goal.point, 0.0
        if not point:
            point = job.stops[job.next_stop].pose.position[:2]
            snap = max(self._site.map.options.snap_reach, crew.radius(job.robot))
        return (
            math.dist(crew.positions[job.robot], point)
            > settings.arrival_distance + settings.stop_tolerance + snap
        )

    def _leave(self, job: JobRecord) -> None:
        assert job.arrived_at is not None
        stamp = self._site.time.stamp
        job.legs.pop(job.next_stop, None)
        job.visits.append(StopTimes(job.arrived_at, stamp))
        job.arrived_at, job.dwell_ends, job.confirmed = None, None, False
        if job.next_stop == len(job.stops):
            self._site.jobs.end(job, JobState.DONE, stamp)
        self._emit(JobChanged(job))


def _distance_to_step(point: tuple[float, ...], start: tuple[float, ...], end: tuple[float, ...]) -> float:
    offset, step = complex(*point) - complex(*start), complex(*end) - complex(*start)
    return abs(offset - step * min(max((offset / step).real, 0.0), 1.0)) if step else abs(offset)

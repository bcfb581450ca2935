"""The way from the rows of a state file back into a site, as its clock, its map and its robots get known."""

import numpy as np

from bap_certifier.fleet.events import Emit, Logged
from bap_certifier.fleet.execution.route import Route
from bap_certifier.fleet.execution.supervisor import Supervisor
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.job import JobRecord, JobState
from bap_certifier.fleet.store.database import Record, Rows
from bap_certifier.fleet.store.places import tracker_from_record
from bap_certifier.fleet.store.records import job_from_record, pose_from_record

LONGEST_DOWNTIME = 60.0  # seconds, from which the fleet starts paused


class Recovery:
    """What a restart takes up. Jobs, pauses and radii are in the site at once, and `advance` does the rest.

    Attributes:
        awaits_clock: Whether the site's times are still stamps, because its clock has only read 0.
        places: By robot, the records that the executor has yet to get.
    """

    def __init__(self, tables: dict[str, Rows], site: Site, supervisor: Supervisor, emit: Emit) -> None:
        self._site, self._supervisor, self._emit = site, supervisor, emit
        fleet = dict(tables["fleet"])
        self._alive_at: float | None = fleet["clock"]["stamp"] if "clock" in fleet else None
        self.places = dict(tables["places"])
        self._restore_jobs(tables["ended_jobs"], tables["open_jobs"])
        self._restore_robots(tables["robots"], fleet.get("robots"))
        if "finished_goals" in fleet:
            poses = {name: pose_from_record(pose) for name, pose in fleet["goals"].items()}
            site.goals.recall_broadcast(poses, set(fleet["finished_goals"]["names"]))
        self.awaits_clock = self._alive_at is not None or bool(site.jobs.open)
        self._frames = {job.stops[0].pose.frame for job in site.jobs.open.values()}

    def advance(self) -> None:
        """Take up whatever has waited for an input that is now there."""
        site = self._site
        if self.awaits_clock and site.time.stamp:
            self.awaits_clock = False
            self._resume()
        if self._frames and site.map.frame:
            if others := self._frames - {site.map.frame}:
                self._pause(f"stored jobs are in the frame {min(others)!r}, and the map is not")
            self._frames = set()
        if self.places and site.map.frame and site.robots.names:
            places, self.places = self.places, {}
            for name, record in places.items():
                if (
                    self._supervisor.active
                    and name in site.robots.names
                    and record["frame"] == site.map.frame
                ):
                    self._supervisor.executor.robots[name] = tracker_from_record(record, site.time.watched)

    def _restore_jobs(self, ended: Rows, unfinished: Rows) -> None:
        book = self._site.jobs
        for job in (job_from_record(*row) for row in ended):
            book.ended.pop(job.name, None)
            book.remember(job.name, job.spec.digest, job.state)
            book.recent.append(job)
        jobs = [job_from_record(*row) for row in unfinished]
        loaded = {job.robot for job in jobs if job.is_owned}
        for job in jobs:
            if job.state is JobState.ASSIGNED and job.robot not in loaded and self._may_have_arrived(job):
                job.state = JobState.RUNNING  # the load may be on it
                loaded.add(job.robot)
            if not job.is_owned:
                handed_over = job.handed_over  # a restart is not the job's fault
                job.give_back()
                job.handed_over = handed_over
            book.add(job)

    def _may_have_arrived(self, job: JobRecord) -> bool:
        """Tell whether a job's robot may have driven on to the first stop while the node was down."""
        place, stop = self.places.get(job.robot), job.stops[0].pose
        if place is None or place["frame"] != stop.frame:
            return False
        route = Route(np.array(place["lines"][0], float))
        distance = route.nearest(np.array(stop.position[:2]), 0.0, route.length)[1]
        return bool(distance <= self._site.settings.arrival_distance + place["radius"])

    def _restore_robots(self, rows: Rows, fleet: Record | None) -> None:
        robots, settings = self._site.robots, self._site.settings
        robots.all_paused = bool(fleet and fleet["paused"])
        # A setting that has changed since may make a robot larger, but never smaller.
        listed = settings.radii if fleet and fleet["radii"] != list(settings.radii) else ()
        by_setting = dict(zip(settings.robot_names, listed, strict=False))
        for name, record in rows:
            robot = robots[name]
            robot.paused, robot.free_at = record["paused"], record["free_at"] or 0.0
            if record["radius"] is not None:
                robot.radius = max(record["radius"], by_setting.get(name, max(listed, default=0.0)))

    def _resume(self) -> None:
        """Turn the stored stamps into elapsed time, in which a clock that has gone back has stood still."""
        site, time = self._site, self._site.time
        shift = time.now - max(time.stamp, self._alive_at or 0.0)
        for job in site.jobs.open.values():
            _shift(job, shift)
        for robot in site.robots.records.values():
            robot.free_at = max(robot.free_at + shift, 0.0)
        self._emit(Logged(f"restored from the state file, with {len(site.jobs.open):,} open jobs"))
        if self._alive_at is None or time.stamp < self._alive_at:
            self._pause("the clock does not tell how long the node was down")
        elif (downtime := time.stamp - self._alive_at) >= LONGEST_DOWNTIME:
            self._pause(f"the node was down for {downtime:,.0f} s")

    def _pause(self, cause: str) -> None:
        self._site.robots.pause_all(cause)
        sentence = f"the fleet starts paused, because {cause}; check the floor, and then free the robots"
        self._emit(Logged(sentence, warning=True))


def _shift(job: JobRecord, seconds: float) -> None:
    job.release += seconds
    job.due += seconds
    if job.dwell_ends is not None:
        job.dwell_ends += seconds

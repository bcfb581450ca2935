"""The store: what of a site is written to its state file, and when."""

import math
import os
from collections import deque
from collections.abc import Mapping, Sequence

from bap_certifier.errors import CertifierError
from bap_certifier.fleet.events import Emit, Event, JobChanged, Logged
from bap_certifier.fleet.execution.supervisor import Supervisor
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.job import JobRecord
from bap_certifier.fleet.store.database import MOST_EVENTS, Record, Rows, StateFile, refusing
from bap_certifier.fleet.store.places import Places
from bap_certifier.fleet.store.records import job_to_record, pose_to_record, stamp_of
from bap_certifier.fleet.store.recovery import Recovery
from bap_certifier.fleet.warnings import ActiveWarnings

_HEARTBEAT_SECONDS = 5.0  # the most between writes, and so by which a downtime may be overestimated
_RETRY_SECONDS = 1.0  # after a write has failed
_JUMP_SECONDS = 0.5  # of the clock, after which the stamps of open jobs are written anew
_LONGEST_EVENT = 500  # characters
_AWAITS_CLOCK = "the fleet waits for the clock, to tell how long the node was down"


class Store:
    """The store of a manager without a state file, which keeps nothing."""

    @property
    def awaits_clock(self) -> bool:
        """Whether the fleet has to stand, because the downtime is not known until the clock is heard."""
        return False

    def note(self, event: Event) -> None:
        """Take in one of the manager's events, for the next `save`."""

    def recover(self) -> None:
        """Take up what a restart has left, as far as is possible now."""

    def admit(self, jobs: Sequence[JobRecord]) -> None:
        """Make all of these new jobs durable, or raise `CertifierError` and store none."""

    def cover_clearances(self) -> None:
        """Take in where each robot may be, for the next `save`."""

    def save(self) -> None:
        """Make every change durable. If that fails, warn, and keep the changes for a later call."""

    def close(self) -> None:
        """Save for the last time, and free the file for another node."""


class FileStore(Store):
    """The store of a manager with a state file. It restores the site, which must not have been used yet.

    Raises:
        InputError: If the file is damaged, not a state file, of a newer format, or in use.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        site: Site,
        supervisor: Supervisor,
        warnings: ActiveWarnings,
        emit: Emit,
    ) -> None:
        self._site, self._supervisor, self._warnings = site, supervisor, warnings
        self._file, self._places = StateFile(path), Places(site)
        try:
            with refusing(self._file.path):
                tables = self._file.read()
                self._recovery = Recovery(tables, site, supervisor, emit)
        except CertifierError:
            self._file.close()
            raise
        # What these tables hold once all that is unwritten has been written.
        self._tables = {table: dict(tables[table]) for table in ("fleet", "robots", "places")}
        self._unwritten: dict[tuple[str, str], Record | None] = {}
        self._ended: Rows = []
        self._events: deque[tuple[str, Record]] = deque(maxlen=MOST_EVENTS)
        self._changed: dict[JobRecord, None] = {}
        self._just_admitted: set[JobRecord] = set()
        self._goals_seen: object = None
        self._written_at = self._covered_at = self._retry_at = -math.inf
        self._offset = 0.0  # of the stamps in the file from elapsed time

    @property
    def awaits_clock(self) -> bool:
        """Whether the fleet has to stand, because the downtime is not known until the clock is heard."""
        return self._recovery.awaits_clock

    def note(self, event: Event) -> None:
        """Take in one of the manager's events, for the next `save`."""
        match event:
            case JobChanged(job) if job in self._just_admitted:
                self._just_admitted.remove(job)
            case JobChanged(job) if job.goal is None:
                self._changed[job] = None
                self._events.append(self._job_event(job))
            case Logged(sentence, warning):
                record = {"at": self._site.time.stamp, "text": sentence[:_LONGEST_EVENT], "warning": warning}
                self._events.append(("", record))

    def recover(self) -> None:
        """Take up what a restart has left, as far as is possible now."""
        self._recovery.advance()
        self._warnings.update("clock", [_AWAITS_CLOCK] * self.awaits_clock)

    def admit(self, jobs: Sequence[JobRecord]) -> None:
        """Make all of these new jobs durable, or raise `CertifierError` and store none."""
        if jobs:
            self._gather()
            self._write(jobs)
            self._just_admitted = set(jobs)

    def cover_clearances(self) -> None:
        """Take in where each robot may be, for the next `save`."""
        now = self._site.time.now
        if afresh := now - self._covered_at >= _HEARTBEAT_SECONDS:
            self._covered_at = now
        records = self._places.records(self._supervisor.executor.robots, afresh=afresh)
        self._replace("places", self._recovery.places | records)

    def save(self) -> None:
        """Make every change durable. If that fails, warn, and keep the changes for a later call."""
        self._gather()
        now = self._site.time.now
        due = self._unwritten or self._ended or now - self._written_at >= _HEARTBEAT_SECONDS
        if due and now >= self._retry_at:
            try:
                self._write(())
            except CertifierError:
                self._retry_at = now + _RETRY_SECONDS

    def close(self) -> None:
        """Save for the last time, and free the file for another node."""
        self._written_at = self._retry_at = -math.inf
        self.save()
        self._file.close()

    def _gather(self) -> None:
        """Add all that has changed in the site to what is unwritten."""
        site, time = self._site, self._site.time
        if abs(time.to_stamp(0.0) - self._offset) > _JUMP_SECONDS:  # the clock has jumped back, or begun
            self._offset = time.to_stamp(0.0)
            self._changed |= dict.fromkeys(job for job in site.jobs.open.values() if job.goal is None)
        for job in self._changed:
            record = job_to_record(job, time)
            self._unwritten["open_jobs", job.name] = record if job.is_open else None
            if not job.is_open:
                self._ended.append((job.name, record))
        self._changed = {}
        self._replace("robots", self._robots())
        self._put("fleet", "robots", {"paused": site.robots.all_paused, "radii": list(site.settings.radii)})
        self._gather_goals()

    def _robots(self) -> dict[str, Record]:
        robots, time = self._site.robots, self._site.time
        remembered = (
            name for name, robot in robots.records.items() if robot.paused or robot.radius is not None
        )
        return {
            name: {
                "radius": robot.radius,
                "paused": robot.paused,
                "free_at": stamp_of(robot.free_at, time) if robot.free_at > time.now else None,
            }
            for name in (*robots.names, *remembered)
            for robot in [robots[name]]
        }

    def _gather_goals(self) -> None:
        goals = self._site.goals
        if (seen := (goals.broadcast, goals.revision, len(goals.by_name))) != self._goals_seen:
            self._goals_seen, finished = seen, goals.finished_of_broadcast
            poses = (
                {name: pose_to_record(pose) for name, pose in goals.broadcast.items()} if finished else None
            )
            self._put("fleet", "goals", poses)
            self._put("fleet", "finished_goals", {"names": finished} if finished else None)

    def _replace(self, table: str, records: Mapping[str, Record]) -> None:
        for name in [*records, *self._tables[table].keys() - records.keys()]:
            self._put(table, name, records.get(name))

    def _put(self, table: str, name: str, record: Record | None) -> None:
        rows = self._tables[table]
        if record != rows.get(name):
            self._unwritten[table, name] = record
            if record is None:
                del rows[name]
            else:
                rows[name] = record

    def _write(self, new: Sequence[JobRecord]) -> None:
        """Write all that is unwritten, and these new jobs, in one transaction; or raise `CertifierError`."""
        time = self._site.time
        rows = self._unwritten | {("open_jobs", job.name): job_to_record(job, time) for job in new}
        if time.stamp and not self._recovery.awaits_clock:
            rows["fleet", "clock"] = {"stamp": time.stamp}
        try:
            self._file.write(
                rows, {"ended_jobs": self._ended, "events": [*self._events, *map(self._job_event, new)]}
            )
        except CertifierError as error:
            risk = "new jobs are refused, and a restart would forget what happens meanwhile"
            self._warnings.update("state file", [f"{error}; {risk}"])
            raise
        self._unwritten, self._ended, self._written_at, self._retry_at = {}, [], time.now, -math.inf
        self._events.clear()
        self._warnings.update("state file")

    def _job_event(self, job: JobRecord) -> tuple[str, Record]:
        stamp = self._site.time.stamp
        return job.name, {"at": stamp, "state": job.state.name, "robot": job.robot, "stop": job.next_stop}

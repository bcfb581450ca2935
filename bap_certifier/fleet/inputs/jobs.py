"""The open jobs, each robot's tour of them, and the memory of those that have ended."""

import math
from collections import deque
from collections.abc import Sequence

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.fleet.job import JobRecord, JobSpec, JobState
from bap_certifier.robot_specs import unknown_name

MOST_REMEMBERED = 10_000  # jobs that have ended, by name and digest
_MOST_RECENT = 100  # of those, with their whole records
_LONGEST_NAME = 256


class JobBook:
    """The record of every job.

    Attributes:
        open: By name, in the order of acceptance.
        tours: By robot, its open jobs in turn. Those that are locked come first.
        ended: By name, the digest and the final state of a job, so that one sent again is not done again.
        recent: The last jobs that have ended, the oldest first.
        revision: Counts the changes that call for new tours.
    """

    def __init__(self) -> None:
        self.open: dict[str, JobRecord] = {}
        self.tours: dict[str, list[JobRecord]] = {}
        self.ended: dict[str, tuple[str, JobState]] = {}
        self.recent: deque[JobRecord] = deque(maxlen=_MOST_RECENT)
        self.revision = 0

    def knows(self, spec: JobSpec) -> bool:
        """Tell whether this very job was accepted before. Raises `InputError` if another has its name."""
        if (job := self.open.get(spec.name)) is None:
            return self.ended.get(spec.name, ("",))[0] == spec.digest
        if job.spec.digest != spec.digest:
            raise InputError("another open job has this name")
        return True

    def require_room(self, more: Sequence[JobRecord]) -> None:
        """Raise `LimitError` if these jobs, with the open ones, are too many."""
        limits.require_within(len(self.open) + len(more), limits.JOBS, "open jobs")
        stops = sum(len(job.stops) for job in (*self.open.values(), *more))
        limits.require_within(stops, limits.STOPS, "stops of open jobs")

    def add(self, job: JobRecord) -> None:
        """Take a job in. One that a robot owns already goes to the front of that robot's tour."""
        self.open[job.name] = job
        self.ended.pop(job.name, None)
        if job.is_owned:
            job.locked = True
            self.tours.setdefault(job.robot, []).insert(0, job)
        self.revision += 1

    def give_back(self, job: JobRecord) -> None:
        """Take a job out of the tour of a robot that does not own it."""
        self._leave_tour(job)
        job.give_back()
        self.revision += 1

    def end(self, job: JobRecord, state: JobState, at: float) -> None:
        """Close a job as done or cancelled."""
        self._leave_tour(job)
        del self.open[job.name]
        job.state, job.ended_at, job.reason, job.legs, job.dwell_ends = state, at, "", {}, None
        self.recent.append(job)
        if job.goal is None:
            self.remember(job.name, job.spec.digest, state)
        self.revision += state is JobState.CANCELLED

    def remember(self, name: str, digest: str, state: JobState) -> None:
        """Note that a job has ended, and forget the oldest such if there are too many."""
        self.ended[name] = digest, state
        if len(self.ended) > MOST_REMEMBERED:
            del self.ended[next(iter(self.ended))]

    def _leave_tour(self, job: JobRecord) -> None:
        if job in (tour := self.tours.get(job.robot, [])):
            tour.remove(job)


def check_spec(spec: JobSpec, robots: Sequence[str]) -> None:
    """Raise `InputError` if a job is malformed, or allows a robot that is not among these."""
    if not 0 < len(spec.name) <= _LONGEST_NAME:
        raise InputError(f"its name must have 1 to {_LONGEST_NAME} characters")
    if not spec.stops:
        raise InputError("it has no stops")
    low, high = limits.DWELLS
    for index, stop in enumerate(spec.stops):
        if not low <= stop.dwell <= high:
            raise InputError(
                f"stop {index}: the dwell must be from {low:g} to {high:g} s, got {stop.dwell:g}"
            )
    for key, time in (("release", spec.release), ("due", spec.due)):
        if time is not None and not math.isfinite(time):
            raise InputError(f"{key}: must be finite, got {time}")
    if spec.allowed is not None and not spec.allowed:
        raise InputError("it allows no robot")
    for name in spec.allowed or ():
        if name not in robots:
            raise InputError(f"allowed: {unknown_name('robot', name, robots)}")

"""What a state file tells of a shift, for a report."""

import os
from dataclasses import dataclass
from pathlib import Path

from bap_certifier.fleet.job import JobState, StopTimes
from bap_certifier.fleet.store.database import Record, read_tables, refusing


@dataclass(frozen=True, kw_only=True)
class JobHistory:
    """The times of one job, in seconds by the node's clock. None is what has not happened.

    Attributes:
        robot: Empty if the job has none.
        started_at: When its robot set off for it.
        first_expected_at: When it was expected to end, as its robot set off.
        visits: The `arrive` and `leave` of each finished stop.
    """

    name: str
    state: JobState
    robot: str
    accepted_at: float
    release: float
    due: float
    started_at: float | None
    ended_at: float | None
    first_expected_at: float | None
    visits: tuple[StopTimes, ...]


@dataclass(frozen=True)
class History:
    """The robots' names, and the jobs in the order of acceptance. A job's name may have been used again."""

    robots: tuple[str, ...]
    jobs: tuple[JobHistory, ...]


def read_history(path: str | os.PathLike[str]) -> History:
    """Return the robots and the jobs that are still in a state file, which a node may have open.

    Raises:
        InputError: If the file is missing, damaged, not a state file, or of a newer format.
    """
    file = Path(path).expanduser()
    with refusing(file):
        tables = read_tables(file)
        jobs = [_job(*row) for row in (*tables["ended_jobs"], *tables["open_jobs"])]
    robots = [*(name for name, _ in tables["robots"]), *(job.robot for job in jobs if job.robot)]
    return History(tuple(dict.fromkeys(robots)), tuple(sorted(jobs, key=lambda job: job.accepted_at)))


def _job(name: str, record: Record) -> JobHistory:
    plain = ("robot", "accepted_at", "release", "due", "started_at", "ended_at", "first_expected_at")
    return JobHistory(
        name=name,
        state=JobState[record["state"]],
        visits=tuple(StopTimes(*visit) for visit in record["visits"]),
        **{key: record[key] for key in plain},
    )

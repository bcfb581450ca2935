"""A real shift, from the jobs in a node's state file."""

from collections import Counter

from bap_certifier.fleet.job import JobState, StopTimes
from bap_certifier.fleet.store.history import History, JobHistory
from bap_certifier.reasons import LeftOver
from bap_certifier.sim.shift import DrivenJob, Shift


def real_shift(history: History) -> Shift:
    """Return a history as a shift, which starts as its first job is released or a robot sets off for one.

    A cancelled job counts only in its robot's busy time. A name that is used again gets a number.
    """
    starts = [max(job.accepted_at, job.release) for job in history.jobs]
    start = min([*starts, *(_started(job) for job in history.jobs if job.visits)], default=0.0)
    driven, unserved, uses = [], [], Counter[str]()
    for job in history.jobs:
        uses[job.name] += 1
        name = job.name if uses[job.name] == 1 else f"{job.name} ({uses[job.name]})"
        if job.visits:
            driven.append(_driven(job, name, start))
        if job.state not in (JobState.DONE, JobState.CANCELLED):
            unserved.append(LeftOver(name, f"still {job.state.name.lower()}"))
    cancelled = sum(job.state is JobState.CANCELLED for job in history.jobs)
    notes = [f"cancelled jobs, which are not counted: {cancelled:,}"] * bool(cancelled)
    return Shift(robots=history.robots, jobs=tuple(driven), unserved_jobs=tuple(unserved), notes=tuple(notes))


def _started(job: JobHistory) -> float:
    return job.visits[0].arrive if job.started_at is None else job.started_at


def _driven(job: JobHistory, name: str, start: float) -> DrivenJob:
    return DrivenJob(
        name=name,
        robot=job.robot,
        visits=tuple(StopTimes(arrive - start, leave - start) for arrive, leave in job.visits),
        done=job.state is JobState.DONE,
        due=job.due - start,
        started=_started(job) - start,
        ended=job.visits[-1].leave - start,
        expected=None if job.first_expected_at is None else job.first_expected_at - start,
    )

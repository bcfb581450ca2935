"""Jobs and poses as the JSON records of format 1, and back. Every time in a record is a stamp."""

from bap_certifier.fleet.clock import ElapsedTime
from bap_certifier.fleet.job import JobRecord, JobSpec, JobState, Stop, StopTimes
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.store.database import Record

_AS_THEY_ARE = (
    "robot", "accepted_at", "started_at", "arrived_at", "ended_at", "first_expected_at", "confirmed",
    "handed_over",
)  # fmt: skip


def job_to_record(job: JobRecord, time: ElapsedTime) -> Record:
    """Return the record of a job. It has the stops in the map's frame only if they were sent in another."""
    spec = job.spec
    return {
        "spec": {
            "stops": _stops_to_records(spec.stops),
            "release": spec.release,
            "due": spec.due,
            "allowed": spec.allowed and list(spec.allowed),
        },
        "stops": None if job.stops == spec.stops else _stops_to_records(job.stops),
        "state": job.state.name,
        "release": stamp_of(job.release, time),
        "due": stamp_of(job.due, time),
        "dwell_ends": None if job.dwell_ends is None else stamp_of(job.dwell_ends, time),
        "visits": [list(visit) for visit in job.visits],
        "metres": list(job.metres) if job.is_owned else [],
        **{key: getattr(job, key) for key in _AS_THEY_ARE},
    }


def job_from_record(name: str, record: Record) -> JobRecord:
    """Return the job of a record. Its `release`, `due` and `dwell_ends` are still stamps."""
    sent = record["spec"]
    allowed = sent["allowed"] and tuple(sent["allowed"])
    spec = JobSpec(name, _stops_from_records(sent["stops"]), sent["release"], sent["due"], allowed)
    return JobRecord(
        spec=spec,
        stops=_stops_from_records(record["stops"]) if record["stops"] else spec.stops,
        state=JobState[record["state"]],
        visits=[StopTimes(*visit) for visit in record["visits"]],
        metres=list(record["metres"]),
        **{key: record[key] for key in (*_AS_THEY_ARE, "release", "due", "dwell_ends")},
    )


def pose_to_record(pose: Pose) -> Record:
    """Return the record of a pose, without its stamp."""
    return {"frame": pose.frame, "position": list(pose.position), "orientation": list(pose.orientation)}


def pose_from_record(record: Record) -> Pose:
    """Return the pose of a record."""
    return Pose(record["frame"], tuple(record["position"]), tuple(record["orientation"]))


def stamp_of(now: float, time: ElapsedTime) -> float:
    """Return the stamp of a value of `ElapsedTime.now`, rounded so that it is the same at every step."""
    return round(time.to_stamp(now), 3)


def _stops_to_records(stops: tuple[Stop, ...]) -> list[Record]:
    return [pose_to_record(stop.pose) | {"dwell": stop.dwell, "confirm": stop.confirm} for stop in stops]


def _stops_from_records(records: list[Record]) -> tuple[Stop, ...]:
    return tuple(Stop(pose_from_record(each), each["dwell"], bool(each["confirm"])) for each in records)

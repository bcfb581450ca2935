"""A scenario's jobs, whose stops are poses or the names of its places."""

from collections.abc import Collection, Mapping
from typing import Any

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.files.disk import errors_at, printable
from bap_certifier.files.fields import Field, parse_number
from bap_certifier.files.poses import Coordinates, PoseReader, is_pose
from bap_certifier.files.robot_specs import robot_names
from bap_certifier.jobs import JOB_KEYS, Job, checked_job
from bap_certifier.robot_specs import unknown_name


def read_jobs(
    field: Field, places: Mapping[str, Coordinates], robots: Collection[str], dimension: int
) -> dict[str, Job]:
    """Return the jobs by name, with points for stops. Those of a list are `job_0`, `job_1` and so on.

    Raises:
        InputError: If a job is malformed or names an unknown place or robot, or there are too many.
    """
    if not (field.is_list or field.is_mapping):
        raise field.unexpected("jobs by name, or a list of them")
    entries = field.entries() if field.is_mapping else {f"job_{at}": each for at, each in enumerate(field)}
    with errors_at(field):
        limits.require_within(len(entries), limits.JOBS, "jobs")
    if any(not name.strip() for name in entries):
        raise field.error("a name is empty")
    if "stops" in entries and not entries["stops"].is_mapping:
        raise field.error("expected jobs by name, as in 'order_1: {stops: [...]}', got one job's keys")
    reader = _JobReader(places, robots, dimension)
    try:
        return {name: reader.job(each) for name, each in entries.items()}
    except InputError as error:
        raise type(error)(printable(error)) from None  # a name may hold a line break


class _JobReader:
    """The reader of the jobs of one scenario."""

    def __init__(self, places: Mapping[str, Coordinates], robots: Collection[str], dimension: int) -> None:
        self._places, self._robots, self._dimension = places, robots, dimension
        self._poses = PoseReader(dimension)

    def job(self, field: Field) -> Job:
        """Return the job that a field holds, or raise `InputError`."""
        if not field.is_mapping:
            raise field.unexpected("a job, such as {stops: [rack, dock]}")
        field.allow_only(JOB_KEYS)
        given: dict[str, Any] = {key: field[key].number() for key in ("release", "due") if key in field}
        if "dwell" in field:
            given["dwell"] = field["dwell"].numbers() if field["dwell"].is_list else field["dwell"].number()
        if "allowed" in field.entries():
            given["allowed"] = list(robot_names(field["allowed"]))
        job = Job(self._stops(field["stops"]), **given)
        return checked_job(
            job, self._robots, self._dimension, lambda key: field[key] if key and key in field else field
        )

    def _stops(self, field: Field) -> list[Coordinates]:
        if field.node.value is None:
            raise field.error("there are none; a job needs one stop or more")
        if not field.is_list:
            if field.is_mapping and not is_pose(field):
                raise field.unexpected("a list of places or points")
            return [self._stop(field)]
        return [self._stop(each) for each in field]

    def _stop(self, field: Field) -> Coordinates:
        if field.is_list or field.is_mapping:
            return self._poses.pose(field)
        name = field.text("a place's name or a point")
        if name in self._places:
            return self._places[name]
        if _is_number(name):
            raise field.error(
                f"there is no place {name[:40]!r}; a point has its own brackets, as in [[1.0, 2.0]]"
            )
        raise field.error(unknown_name("place", name, list(self._places)))


def _is_number(text: str) -> bool:
    try:
        parse_number(text)
    except InputError:
        return False
    return True

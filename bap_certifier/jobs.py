"""A job: one or more stops, done in order and in one go by one robot."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Job:
    """Work for one robot. Its cost is when it ends, less `due`.

    Attributes:
        stops: Points in metres. In the plane, a third number is a heading in radians.
        dwell: The seconds at a stop: one number, or one for each.
        release: No dwell of the job begins before this time, in seconds.
        due: In seconds; the default is `release`. An urgent job is one with an early `due`.
        allowed: The robots that may do it; None if all may.
    """

    stops: Sequence[Sequence[float]]
    _: KW_ONLY
    dwell: float | Sequence[float] = 0.0
    release: float = 0.0
    due: float | None = None
    allowed: Sequence[str] | None = None

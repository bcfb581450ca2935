"""The ways in which a controller fails, and when they mean that its robot is stuck."""

import math
from dataclasses import dataclass, replace

_RETRY_SECONDS = 0.5
_PROGRESS_METRES = 0.1  # a robot that has come this far since a failure is over it
_LONGEST_BACKOFF = 8  # times the first


@dataclass(frozen=True)
class Failure:
    """The reason why a FollowPath goal failed.

    Attributes:
        lasting: Whether an immediate retry is of no use.
        blocked: Whether something may be in the way, so that the node will offer another way or a later try.
    """

    reason: str
    lasting: bool = False
    blocked: bool = False


REJECTED = Failure("the controller rejects goals; is it active?")
UNANSWERED = Failure("the controller does not answer")
INTERRUPTED = Failure("the goal ended without an error code; does another node use the controller?")
_NO_PROGRESS = 105
_ERROR_CODES = {
    100: Failure("the controller failed; see its log, and check goal_checker_id and progress_checker_id"),
    101: Failure("the controller has no such plugin; check controller_id", lasting=True),
    102: Failure("the controller cannot transform the robot's pose or the path"),
    103: Failure("the controller finds the path invalid, or too far from the robot"),
    104: Failure(
        "the controller finds no way forward; the way is blocked, or safety_distance is too small",
        blocked=True,
    ),
    _NO_PROGRESS: Failure("the robot makes no progress", lasting=True),  # the controller has waited already
    106: Failure(
        "the controller finds no valid command; the way is blocked, or safety_distance too small",
        blocked=True,
    ),
    107: Failure("the controller's costmap is out of date"),
}


def from_error_code(code: int, message: str = "", *, on_end: bool = False) -> Failure:
    """Return the failure that a FollowPath result reports.

    A robot `on_end` of its path makes no progress if its controller takes it to be there and its goal checker
    does not, as happens after a correction of the pose. A new goal mends that.
    """
    known = _ERROR_CODES.get(code, Failure("the controller failed"))
    if on_end and code == _NO_PROGRESS:
        known = replace(known, lasting=False)
    return replace(known, reason=f"{known.reason} (error {code}{f': {message}' if message else ''})")


def stopped_short(metres: float, stop_tolerance: float) -> Failure:
    """Return the failure of a controller that reports success too far from the end."""
    return Failure(
        f"the controller stops {metres:.2f} m short of the end; "
        f"set its xy_goal_tolerance to {stop_tolerance / 2:g}"
    )


class RetryPolicy:
    """The rule for when a failed goal is tried again. Times are seconds on a steady clock.

    After `retries` further tries without progress, or after a lasting failure, the robot is stuck for
    `backoff` seconds. That time doubles whenever the robot gets stuck again without progress, since each
    return disturbs the fleet. It does not for a blocked way, so that the way is soon tried again.

    Attributes:
        latest: The reason of the last failure, or "" if the robot has made progress since.
    """

    def __init__(self, retries: int, backoff: float) -> None:
        self._retries, self._first_backoff = retries, backoff
        self.reset()

    def reset(self) -> None:
        """Forget all failures."""
        self.latest = ""
        self._count, self._backoff = 0, self._first_backoff
        self._position: tuple[float, float] | None = None
        self._retry_at = self._stuck_until = -math.inf

    def add(self, failure: Failure, now: float) -> None:
        """Count a failure."""
        self.latest = failure.reason
        self._count += 1
        self._retry_at = now + _RETRY_SECONDS
        if failure.lasting or self._count > self._retries:
            self._retry_at = self._stuck_until = now + self._backoff
            self._count = 0
            if not failure.blocked:
                self._backoff = min(2 * self._backoff, _LONGEST_BACKOFF * self._first_backoff)

    def note_position(self, position: tuple[float, float], now: float) -> None:
        """Forget the failures if the robot has moved on since the first of them."""
        if self.latest and self.may_try(now):
            self._position = self._position or position
            if math.dist(position, self._position) > _PROGRESS_METRES:
                self.reset()

    def may_try(self, now: float) -> bool:
        """Whether the pause after the last failure is over."""
        return now >= self._retry_at

    def stuck(self, now: float) -> bool:
        """Whether the robot is given up for the time being."""
        return now < self._stuck_until

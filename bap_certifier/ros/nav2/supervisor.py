"""The Nav2 driver's decisions: when to send a clearance, when to cancel, and when to give up. No ROS."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from bap_certifier.fleet.settings import setting
from bap_certifier.options import Spec
from bap_certifier.ros.nav2 import failures
from bap_certifier.ros.nav2.failures import Failure, RetryPolicy
from bap_certifier.ros.nav2.path import ControllerPath

_ANSWER_SECONDS = 1.0  # after which a request counts as lost
_ABSENCE_SECONDS = 3.0  # without a controller, after which the robot is stuck; discovery takes a moment
_RENEWAL_SECONDS = 1.0  # until a clearance that has grown a little is passed on
_FORGOTTEN_SECONDS = 3.0  # without feedback, after which a goal is sent again: the controller has restarted
_SETTLING_SECONDS = 1.0  # after a success, until clearances show where the robot has stopped
_SECOND_TRY_SECONDS = 3.0  # after a success, until an end that is still asked for is tried once more
_LEAST_SHARE = 0.75  # of the clearance that the controller must have; it slows down near a path's end
_DRIFT = 3  # stop tolerances by which the pose may move while the robot turns on the end of its clearance


class ControllerClient(Protocol):
    """A link to a controller server. Calls do not wait: answers go to the `GoalSupervisor`, by request id."""

    @property
    def present(self) -> bool:
        """Whether the controller can be reached."""

    def follow(self, request_id: int, path: ControllerPath) -> None:
        """Send a goal, which replaces the last."""

    def cancel(self, request_id: int) -> None:
        """Cancel every goal that has been accepted, whoever sent it."""


@dataclass(frozen=True, kw_only=True)
class DriverSettings:
    """The driver's parameters of the same names, in seconds and metres."""

    controller_id: str = setting("", Spec(str, "The controller plugin, if there are several."))
    goal_checker_id: str = setting("", Spec(str, "The goal checker, if there are several."))
    progress_checker_id: str = setting("", Spec(str, "The progress checker, if there are several."))
    silence_timeout: float = setting(
        0.5, Spec(float, "Seconds without a clearance, after which the robot stops.", 0.15, 60)
    )
    stop_tolerance: float = setting(
        0.1, Spec(float, "As the node's, which the launch file passes on.", 1e-3, 1e3)
    )
    retries: int = setting(
        5, Spec(int, "Further tries without progress, after which the robot is stuck.", 0, 10**6)
    )
    stuck_time: float = setting(
        10.0,
        Spec(
            float,
            "Seconds until a stuck robot is offered again; repeats double it unless the way is blocked.",
            0.1,
            1e6,
        ),
    )


@dataclass
class _Request:
    """A goal or a cancellation that was sent to the controller."""

    request_id: int
    sent: float
    answered: bool = False

    def awaited(self, now: float) -> bool:
        return not self.answered and now - self.sent < _ANSWER_SECONDS


@dataclass(kw_only=True)
class _GoalRequest(_Request):
    """A FollowPath goal that was sent to the controller."""

    path: ControllerPath
    pursued: float  # when it was sent, or the controller last gave feedback on it
    second_try: bool  # whether it asks again for an end that the controller claims to have reached
    on_end: bool = False  # whether a clearance has shown the robot within `stop_tolerance` of the end
    reached: float | None = None  # when the controller reported success


class GoalSupervisor:
    """The state machine that keeps a controller's goal on the latest clearance.

    Report each clearance, answer, result and feedback to the supervisor. Call `step` after all but feedback.

    A new goal makes the controller approach the end anew, so none is sent while the robot turns there.
    """

    def __init__(
        self,
        controller: ControllerClient,
        settings: DriverSettings,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._controller, self._settings, self._clock = controller, settings, clock
        self._retries = RetryPolicy(settings.retries, settings.stuck_time)
        self._clearance: ControllerPath | None = None
        self._heard = -math.inf
        self._absent_since: float | None = None
        self._last_id = 0
        self._goal: _GoalRequest | None = None  # the last one sent, unless it has been dropped
        self._dropped = 0  # the last request whose result no longer matters
        self._unanswered: _Request | None = None
        self._cancel: _Request | None = None  # the last one, if no goal was sent or accepted after it
        self._may_move = True  # a driver that was killed has left its goal behind

    @property
    def silent(self) -> bool:
        """Whether clearances have ceased to arrive."""
        return self._clock() - self._heard > self._settings.silence_timeout

    @property
    def driving(self) -> bool:
        """Whether the controller has a goal that it is meant to pursue."""
        return self._goal is not None and self._goal.reached is None

    @property
    def at_rest(self) -> bool:
        """Whether the controller is known to have no goal, and none is on its way there."""
        return not self._may_move and self._unanswered is None

    @property
    def last_failure(self) -> str:
        """The last failure, if the robot has made no progress since."""
        return self._retries.latest

    @property
    def stuck(self) -> str:
        """Why the robot cannot drive, or "" if it is worth a try."""
        now = self._clock()
        if self._absent_since is not None and now - self._absent_since > _ABSENCE_SECONDS:
            return "no controller offers follow_path"
        return self.last_failure if self._retries.stuck(now) else ""

    def cleared(self, path: ControllerPath | None) -> None:
        """Take a clearance. None means stop."""
        self._clearance, self._heard = path, self._clock()
        if path is not None:
            self._retries.note_position(path.start, self._heard)

    def answered(self, request_id: int, accepted: bool) -> None:
        """Take the controller's answer to a goal."""
        if accepted:  # a cancellation may have overtaken it
            self._may_move, self._cancel = True, None
        if self._unanswered is not None and self._unanswered.request_id == request_id:
            self._unanswered.answered, self._unanswered = True, None
        if not accepted and request_id > self._dropped:
            self._fail(failures.REJECTED)

    def pursued(self, request_id: int) -> None:
        """Take feedback on a goal, which shows that the controller still has it."""
        if self._goal is not None and self._goal.request_id == request_id:
            self._goal.pursued = self._clock()

    def ended(self, request_id: int, succeeded: bool, error_code: int = 0, message: str = "") -> None:
        """Take a goal's result. One that was replaced ends without success and without an error code."""
        if self._goal is None or request_id <= self._dropped:
            return
        if error_code and not succeeded:
            self._fail(failures.from_error_code(error_code, message, on_end=self._goal.on_end))
        elif request_id == self._goal.request_id and succeeded:
            self._goal.reached, self._may_move = self._clock(), False
        elif request_id == self._goal.request_id:
            self._fail(failures.INTERRUPTED)

    def cancelled(self, request_id: int) -> None:
        """Take the controller's answer to a cancellation."""
        if self._cancel is not None and self._cancel.request_id == request_id:
            self._cancel.answered, self._may_move = True, False

    def step(self) -> None:
        """Send what is due. Call it several times within `silence_timeout`, also when nothing happens."""
        now = self._clock()
        if not self._find_controller(now):
            return
        wanted = None if self.silent else self._clearance
        if wanted is not None:
            self._detect_failures(wanted, now)
        if wanted is None or not self._retries.may_try(now):
            self._stop(now)
        elif self._due(wanted, now):
            self._send(wanted, now)

    def _find_controller(self, now: float) -> bool:
        if not self._controller.present:
            self._absent_since = now if self._absent_since is None else self._absent_since
            self._drop()
        elif self._absent_since is not None:
            self._absent_since = None
            self._retries.reset()
        return self._absent_since is None

    def _detect_failures(self, wanted: ControllerPath, now: float) -> None:
        """Notice the failures that the controller does not report."""
        if (goal := self._goal) is None:
            return
        if not goal.answered and not goal.awaited(now):
            self._fail(failures.UNANSWERED)
        elif wanted.ends_like(goal.path):
            goal.on_end |= wanted.length <= self._settings.stop_tolerance
            if goal.reached is None:
                return
            if goal.on_end:
                self._retries.reset()
            elif now - goal.reached > _SETTLING_SECONDS:
                self._fail(failures.stopped_short(wanted.length, self._settings.stop_tolerance))

    def _due(self, wanted: ControllerPath, now: float) -> bool:
        # One request at a time, so that none overtakes another.
        if any(request and request.awaited(now) for request in (self._unanswered, self._cancel)):
            return False
        if (goal := self._goal) is None:
            return True
        if not wanted.ends_like(goal.path):
            renew = goal.reached is not None or now - goal.sent >= _RENEWAL_SECONDS
            return renew or not _covers(goal.path, wanted)
        if goal.reached is not None:
            if wanted.length > self._settings.stop_tolerance:
                return now - goal.reached > _SETTLING_SECONDS
            # The certifier soon ends such a clearance, unless the pose or the heading has ended up far off.
            return not goal.second_try and now - goal.reached > _SECOND_TRY_SECONDS
        if now - goal.pursued >= _FORGOTTEN_SECONDS:
            return True
        turning = goal.on_end and wanted.length <= _DRIFT * self._settings.stop_tolerance
        return not turning and not _covers(goal.path, wanted)

    def _send(self, path: ControllerPath, now: float) -> None:
        self._last_id += 1
        last = self._goal
        again = last is not None and last.reached is not None and path.ends_like(last.path)
        self._goal = _GoalRequest(self._last_id, now, path=path, pursued=now, second_try=again)
        self._unanswered = self._goal
        self._may_move, self._cancel = True, None
        self._controller.follow(self._last_id, path)

    def _stop(self, now: float) -> None:
        self._drop()
        if self._may_move and not (self._cancel and self._cancel.awaited(now)):
            self._last_id += 1
            self._cancel = _Request(self._last_id, now)
            self._controller.cancel(self._last_id)

    def _fail(self, failure: Failure) -> None:
        self._retries.add(failure, self._clock())
        self._drop()

    def _drop(self) -> None:
        self._goal, self._dropped = None, self._last_id


def _covers(sent: ControllerPath, wanted: ControllerPath) -> bool:
    """Tell whether the controller's path lies on the clearance, and is enough of it for full speed."""
    shared = wanted.shared_with(sent)
    return shared is not None and shared >= _LEAST_SHARE * wanted.length

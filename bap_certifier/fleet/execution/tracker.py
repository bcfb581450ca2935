"""The robot tracker: what one robot is doing, and where it may therefore be."""

import enum
import math

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.fleet.execution.final_turn import FinalTurn
from bap_certifier.fleet.execution.observation import Observation, PoseHistory
from bap_certifier.fleet.execution.progress import SETTLE_SECONDS, Clearance, RouteProgress
from bap_certifier.fleet.execution.route import Route
from bap_certifier.fleet.execution.setbacks import Setbacks
from bap_certifier.fleet.settings import Settings

_HEADWAY = 0.1  # metres, at the most, that a robot has to gain to show that it has not stalled
_FORESIGHT = 0.6  # metres of its route within which lies whatever halts a robot; Nav2 looks that far ahead


class RobotState(enum.Enum):
    """What a robot is doing, as far as is known."""

    FOLLOWING = enum.auto()  # the schedule; it may be waiting, or at its end
    STOPPING = enum.auto()  # its clearance was revoked, but it may still be driving it
    STANDING = enum.auto()  # at rest, until a schedule takes it in
    STALLED = enum.auto()  # it did not drive; a short clearance lets it show that it can
    LOST = enum.auto()  # it may be anywhere on its last clearance
    ROAMING = enum.auto()  # it moves without a clearance, as when driven by hand, or its pose keeps jumping


class RobotTracker:
    """One robot's state machine. In every state the robot is near one of its `claims`.

    Methods that return a string return what has happened if that calls for a new schedule, and else nothing.

    Attributes:
        trouble: Why it is stalled, lost or roaming.
        barred: Why it must stand, whatever it seems able to do.
        accounted: Whether the schedule under way was made with its present claims in mind.
        intrudes: Whether it is where no schedule expects it, perhaps in another's clearance.
        displaced: Whether it stands further from its clearance than its radius allows for, as after a push.
        busy: Whether its delay is still running. It then has no clearance, and so cannot stall.
        turn: The one at the end of its route, if a goal is there.
        barred_way: What was its `way_ahead`, once a stalled robot has shown that it can drive another way.
    """

    state: RobotState
    progress: RouteProgress
    _recalled: list[Floats]

    def __init__(self, observation: Observation, radius: float, now: float) -> None:
        self.radius, self.poses, self.setbacks = radius, PoseHistory(observation, now), Setbacks()
        self.trouble = self.barred = ""
        self.accounted, self.intrudes, self.displaced, self.busy = False, True, False, False
        self.turn: FinalTurn | None = None
        self.barred_way: Floats | None = None
        self._stalled_on: Floats | None = None  # its `way_ahead` as it last stalled
        self._backs_off_until = -math.inf
        self._gained_at, self._gain = now, 0.0  # when it last made headway, and its metres since
        self._revoked_at = self._stopping_at = self._idle_at = now
        self._pushed_at = -math.inf  # when it last strayed although it had no clearance
        self._in_the_way_since: float | None = None
        self._suspect = False  # of having stalled, while it is being stopped
        self._excused = False  # from stopping short once, since it last moved
        self._enter(RobotState.STANDING, observation.position[None])

    @classmethod
    def recalled(cls, claims: list[Floats], radius: float, now: float) -> "RobotTracker":
        """Return a robot that had these claims before a restart. It keeps them until it is seen at rest."""
        robot = cls(Observation(claims[0][0]), radius, now)
        robot._enter(RobotState.LOST, claims[0], math.inf)
        robot.trouble, robot._recalled = "no pose has come since the restart", claims
        return robot

    @property
    def position(self) -> Floats:
        """Where the robot last said that it is."""
        return self.poses.latest.position

    @property
    def claims(self) -> list[Floats]:
        """The lines of waypoints on which the robot may be, now or before it hears from the manager again."""
        elsewhere = self._astray or self.displaced or self.state is RobotState.ROAMING
        lines = self._recalled or [self.progress.ahead]
        return [*lines, *(each[None] for each in self.poses.latest.positions if elsewhere)]

    @property
    def may_drive(self) -> bool:
        """Whether the robot is in a state in which it gets clearances."""
        return self.state in (RobotState.FOLLOWING, RobotState.STALLED)

    @property
    def stuck(self) -> str:
        """Why the robot cannot be given a goal; empty if it can."""
        return self.barred or self.trouble

    @property
    def way_ahead(self) -> Floats | None:
        """The waypoints of the next stretch of its route; None unless the robot is cleared to drive on."""
        progress = self.progress
        if not progress.remaining or self.state not in (RobotState.FOLLOWING, RobotState.STOPPING):
            return None
        return progress.route.between(progress.done, min(progress.done + _FORESIGHT, progress.route.length))

    @property
    def turning(self) -> bool:
        """Whether the robot has come to the end of its route, and has yet to finish its turn there."""
        return self.turn is not None and not self.turn.ended and self.progress.finished

    @property
    def clearance(self) -> Clearance | None:
        """What the robot may drive, or None if it must stop."""
        if self.busy or not self.may_drive:
            return None
        progress = self.progress
        ends_route = self.state is RobotState.FOLLOWING and progress.limit >= progress.route.length
        turn = self.turn if ends_route else None
        if not progress.remaining and (turn is None or turn.ended):
            return None
        return Clearance(progress.ahead, turn.heading if turn else progress.route.heading(progress.limit))

    def prepare_handover(self) -> None:
        """Let the next schedule start from where the robot says that it stands, if it is displaced.

        A pose often shifts during a turn, which a clearance to another place would begin again.
        """
        if self.displaced and not (self.progress.remaining or self.turning or self.state is RobotState.LOST):
            self._enter(RobotState.STANDING, self.position[None])
            self.accounted = False

    def follow(self, trajectory: Floats, heading: float | None, now: float, settings: Settings) -> None:
        """Go on from the end of the clearance along these waypoints, and turn to `heading` at their end.

        A robot that stays where it is goes on with its turn, although its goal may have been finished.
        """
        lead = self.progress.ahead
        if self.state is not RobotState.FOLLOWING:
            self._idle_at = now
        self._enter(RobotState.FOLLOWING, np.vstack([lead, trajectory]), Route(lead).length)
        drives_on = self.progress.route.length > self.progress.lead
        if drives_on or heading not in (None, self.turn and self.turn.heading):
            self.turn = None if heading is None else FinalTurn(heading, now)
        self._watch_turn(now, settings)

    def revoke(self, now: float) -> None:
        """Take the clearance back."""
        if self.may_drive:
            self._stop(now)
        self._suspect = False

    def set_busy(self, busy: bool, now: float) -> str:
        """Take in whether the robot's delay is running."""
        self.busy = busy
        if busy and self.progress.remaining and self.may_drive:
            self.revoke(now)
            return "was stopped, because it has been given a delay"
        return ""

    def set_barred(self, reason: str, now: float) -> str:
        """Take in why the robot must stand; an empty reason lets it drive."""
        before, self.barred = self.barred, reason
        if bool(before) == bool(reason):
            return ""
        self.revoke(now)
        return f"cannot drive: {reason}" if reason else "can drive again"

    def set_in_the_way(self, in_the_way: bool, now: float) -> str:
        """Take in whether the robot, being displaced, is in another's way. The noise of a pose is not."""
        if not in_the_way:
            self._in_the_way_since = None
        elif self._in_the_way_since is None:
            self._in_the_way_since = now
        elif now - self._in_the_way_since >= SETTLE_SECONDS and self.state is not RobotState.STOPPING:
            self._astray = self.intrudes = True
            self._stop(now)
            return "stands beside its place, in another robot's way"
        return ""

    def back_off(self, probe: Floats, now: float, settings: Settings) -> None:
        """Give a robot that has only just stalled this probe, in place of the one ahead."""
        self._enter(RobotState.STALLED, probe, math.inf)
        self._backs_off_until = now + settings.stall_limit  # later, it has more likely been mended

    def lose(self, reason: str, now: float) -> str:
        """Go without the robot's pose."""
        if self.state is RobotState.LOST:
            return ""
        self.revoke(now)
        self.state, self.trouble, self.accounted = RobotState.LOST, reason, False
        self._in_the_way_since = None
        return f"is lost: {reason}"

    def observe(self, observation: Observation, now: float, settings: Settings) -> str:
        """Take in the robot's latest pose."""
        self.poses.add(observation, now, settings.rest_tolerance)
        news = self._judge_pose(now, settings)
        self._watch_turn(now, settings)
        return news

    def _judge_pose(self, now: float, settings: Settings) -> str:
        if self.state is RobotState.ROAMING:
            return self._check_roaming(now, settings)
        if self.state is RobotState.LOST:
            if not self.poses.fresh and self.progress.remaining:
                return ""
            self.state, self.trouble, self.accounted = RobotState.STOPPING, "", False
            self._stopping_at = now
            if self._recalled:  # the first pose may be an old one that was latched, so it takes a second
                self._revoked_at = now
            self._track(now, settings)
            return "is back"
        if self._track(now, settings) and self.state is not RobotState.STOPPING:
            return self._stray(now, settings)
        if self.state is RobotState.FOLLOWING:
            return self._check_pace(now, settings)
        if self.state is RobotState.STOPPING:
            return self._check_stop(now, settings)
        if self.state is RobotState.STALLED and self._has_driven_probe():
            self.barred_way = self._stalled_on if now < self._backs_off_until else None
            self._stop(now)
            return "is moving again"
        return ""

    def _enter(self, state: RobotState, points: Floats, lead: float = 0.0) -> None:
        self.state, self.progress = state, RouteProgress(points, self.radius, lead)
        self._astray = self.displaced = False
        self._recalled = []

    def _stop(self, now: float) -> None:
        self.state, self.trouble, self.accounted = RobotState.STOPPING, "", False
        self._revoked_at = self._stopping_at = now
        on_its_goal = self.progress.route.length - self.progress.done < self.radius
        if not (on_its_goal and self.turn and not self.turn.ended):  # or the next schedule lets it finish
            self.turn = None

    def _track(self, now: float, settings: Settings) -> bool:
        """Move the progress up to the pose, unless that has jumped. Return whether the robot has strayed."""
        progress = self.progress
        along, off = progress.locate(self.position)
        stands = (
            not progress.remaining or now - max(self._gained_at, self._idle_at) > settings.silence_timeout
        )
        self.displaced = stands and off > settings.stop_tolerance
        if off > settings.stray_limit:
            self._astray = self.intrudes = True
            return True
        if (
            self.state is not RobotState.STALLED
            and progress.remaining
            and self.poses.latest.jumped_from is None
        ):
            gain = progress.advance(along, self.position, now, settings)
            self._gain += gain
            self.setbacks.metres += gain
        return False

    def _stray(self, now: float, settings: Settings) -> str:
        if not self.progress.remaining:
            before, self._pushed_at = self._pushed_at, now
            if now - before < settings.stall_timeout:
                return self._roam()
        self._stop(now)
        return f"is more than stray_distance, {settings.stray_distance:g} m, from where it should be"

    def _roam(self) -> str:
        self.state, self.accounted, self.intrudes = RobotState.ROAMING, False, True
        self.trouble = "its pose moves although it has no clearance"
        self.displaced, self._suspect, self.turn = False, False, None
        return f"does not stand: {self.trouble}"

    def _check_roaming(self, now: float, settings: Settings) -> str:
        if self.poses.latest.jumped_from is not None:
            return ""
        self._enter(RobotState.ROAMING, self.position[None])
        if now - self.poses.moved_at < 2 * settings.silence_timeout:
            return ""
        self.state, self.trouble, self.accounted, self.intrudes = RobotState.STANDING, "", False, True
        return "has come to rest"

    def _check_pace(self, now: float, settings: Settings) -> str:
        remaining, heard_at = self.progress.remaining, self.poses.heard_at
        if not remaining:
            self._idle_at = now
            return ""
        # A pose that has not come since it set off may be AMCL's, which waits for the robot to move.
        if heard_at > self._idle_at and now - heard_at > settings.silence_timeout:
            return self.lose(f"no pose has come for {settings.silence_timeout:g} s", now)
        if self._gain >= min(settings.stop_tolerance, _HEADWAY):
            self._gain, self._gained_at, self._excused = 0.0, now, False
        if now - max(self._gained_at, self._idle_at) < settings.stall_limit:
            return ""
        self._stop(now)
        if remaining < settings.probe_length and not self._excused:
            self._excused = True
            return f"stops {remaining:.2f} m short of its clearance, which is more than stop_tolerance"
        self._suspect = True
        return f"has not moved for stall_timeout, {settings.stall_timeout:g} s"

    def _check_stop(self, now: float, settings: Settings) -> str:
        poses, remaining = self.poses, self.progress.remaining
        if remaining:  # it was free to drive, so only a pose from after it must have stopped will do
            if now - max(poses.heard_at, self._revoked_at) > settings.silence_timeout:
                return self.lose("no pose has come since it was told to stop", now)
            if poses.measured_at < self._revoked_at + settings.stop_time:
                return ""
        still = now - poses.moved_at >= settings.stop_time / 2 and poses.latest.jumped_from is None
        if still or not (remaining or self._astray):
            self._come_to_rest(settings)
        elif now - self._stopping_at > settings.silence_timeout:
            return self._roam()
        return ""

    def _come_to_rest(self, settings: Settings) -> None:
        """End the stop. The place on the route, which is known to be clear, beats a noisy pose beside it."""
        progress = self.progress
        probe = min(progress.limit, progress.done + settings.probe_length)
        ahead = progress.route.between(progress.done, probe)
        if self._suspect and progress.remaining and not self._astray:
            self._stalled_on, self._backs_off_until = self.way_ahead, -math.inf
            self._enter(RobotState.STALLED, ahead, math.inf)
            self.trouble = f"it did not drive its clearance for {settings.stall_timeout:g} s"
        else:
            near = math.dist(self.position, ahead[0]) <= settings.stop_tolerance
            self._enter(RobotState.STANDING, ahead[:1] if near else self.position[None])
        self._suspect = False

    def _has_driven_probe(self) -> bool:
        along, _ = self.progress.locate(self.position)
        return along > 0.6 * self.progress.limit and self.poses.latest.jumped_from is None

    def _watch_turn(self, now: float, settings: Settings) -> None:
        if self.turn is None or self.turn.ended:
            return
        if self.state is RobotState.FOLLOWING and self.progress.finished and not self.busy:
            metres = math.dist(self.position, self.progress.ahead[-1])
            self.turn.observe(self.poses.latest.yaw, metres, now, settings)
        else:
            self.turn.postpone(now)

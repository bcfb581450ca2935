"""Sees goals to their end: takes in dispatches, notes arrivals, and gives up what cannot be reached.

All of this runs on the executor's thread, in short steps.
"""

from collections.abc import Collection, Mapping

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.result import LeftOver
from bap_certifier.ros.driving.driving import Driving
from bap_certifier.ros.inputs.state import Inputs, Mission
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.notices import abridged
from bap_certifier.ros.outputs.publishers import Outputs
from bap_certifier.ros.planning.arrivals import Arrivals
from bap_certifier.ros.planning.dispatch import Arrival, Dispatch, Progress
from bap_certifier.ros.planning.planner import Planner
from bap_certifier.solver.leftovers import IN_LINE

MOST_DISPATCHES = 1000  # at once; rclpy lists them all in a message whenever one starts or ends
_STEP_SECONDS = 0.1


class Dispatcher:
    """Runs the dispatches, and `finish_goals`. Its timer rests while there is neither."""

    def __init__(
        self, node: Node, inputs: Inputs, outputs: Outputs, planner: Planner, driving: Driving
    ) -> None:
        self._inputs, self._outputs, self._planner, self._driving = inputs, outputs, planner, driving
        self._clock = node.get_clock()
        self._arrivals = Arrivals(inputs, outputs, planner)
        self._running: list[Dispatch] = []
        self._owners: dict[str, Dispatch] = {}  # by open goal
        self._closed = ""  # why no dispatch is taken any more
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_STEP_SECONDS, self._step, clock=steady)
        inputs.goals.on_replace = self._end_all
        outputs.in_line = self._in_line

    def now(self) -> float:
        """Return the time from which the delays of a dispatch that arrives now count."""
        return self._inputs.roster.now()

    def wake(self) -> None:
        """Look again whether anything can finish, as after a change of `finish_goals`."""
        if self._timer.is_canceled() and not self._closed:
            self._timer.reset()

    def start(self, dispatch: Dispatch) -> None:
        """Take a dispatch in. One that is refused ends at once, with the cause, and changes nothing."""
        try:
            self._check(dispatch)
        except InputError as error:
            dispatch.cut_short(str(error))
            return
        if not dispatch.open:  # it may still bring radii or delays
            self._inputs.add({}, dispatch.traits)
            dispatch.on_end(dispatch)
            return
        self._running.append(dispatch)
        self._owners |= dict.fromkeys(dispatch.open, dispatch)
        self._admit(dispatch)
        self.wake()

    def abandon(self, dispatch: Dispatch, cause: str) -> None:
        """End a dispatch, take its goals away and stop the fleet. A new plan then serves the other goals."""
        goals = set(dispatch.open)
        self._cut_short(dispatch, cause)
        if goals and dispatch.admitted:
            self._inputs.goals.remove(goals)
            self._driving.stop(cause)
            self._outputs.recall()
            self._arrivals.owed = self._inputs.goals.count > 0

    def close(self, cause: str) -> None:
        """End every dispatch, and refuse any more."""
        self._closed = cause
        self._timer.cancel()
        self._end_all(cause)

    def progress(self, dispatch: Dispatch) -> Progress:
        """Return how a running dispatch stands."""
        self._arrivals.compare()
        standing, outputs, driving = self._arrivals.standing, self._outputs, self._driving
        planned = dispatch.open if dispatch.admitted else {}
        trips = {goal: standing.trips[goal].robot for goal in planned if goal in standing.trips}
        unplanned = dispatch.hindrance or "a plan is being made"
        reasons = standing.waiting if dispatch.admitted else {}
        waiting = {goal: reasons.get(goal, unplanned) for goal in dispatch.open if goal not in trips}
        status = f"{dispatch.tally}, {len(trips)} under way, {len(waiting)} waiting"
        return Progress(
            status=f"{status}: {dispatch.hindrance}" if dispatch.hindrance else status,
            trips=trips,
            waiting=waiting,
            waits=driving.waits,
            delays=self._inputs.roster.delays(),
            stuck=driving.stuck,
            certified=outputs.certified,
            schedule=outputs.plan.result.schedule if outputs.plan and dispatch.admitted else None,
        )

    def _step(self) -> None:
        arrivals, finishing = self._arrivals, self._inputs.settings.finish_goals
        arrivals.compare()
        watching = self._running or (finishing and arrivals.standing.trips)
        poses, unlocated = self._locate() if watching else ({}, [])
        now = self._clock.now().nanoseconds
        for goal, robot in arrivals.review(poses, self._owners).items():
            if (dispatch := self._owners.get(goal)) and dispatch.admitted:
                dispatch.reach(Arrival(goal, robot, now))
                self._release(dispatch, [goal])
        missing = self._missing(poses, unlocated) if self._running else ""
        for dispatch in list(self._running):
            self._attend(dispatch, missing, unlocated, now * 1e-9)
        needed = any(dispatch.admitted for dispatch in self._running)
        arrivals.replan(needed=needed, retry=needed and self._timed_out)
        if not (self._running or finishing or arrivals.owed or self._planner.busy):
            self._timer.cancel()

    def _attend(self, dispatch: Dispatch, missing: str, unlocated: list[LeftOver], now: float) -> None:
        """Let a dispatch wait for what it lacks, or give up those of its goals that have no prospect."""
        if not dispatch.admitted:
            missing = self._admit(dispatch)
        hopeless = {} if missing else self._hopeless(dispatch)
        doubt = self._doubt(unlocated) if hopeless else ""
        settings = self._inputs.settings
        timeout = settings.stall_timeout
        passing = settings.drop_offline and missing == self._driving.hold != ""  # that hold ends by itself
        overdue = dispatch.hinder(missing or doubt, now, counts=not passing) >= timeout
        if missing and overdue:
            self.abandon(dispatch, f"gave up after stall_timeout, {timeout:g} s: {missing}")
        elif hopeless and (overdue or not doubt):
            stuck = [f"{robot!r} is stuck: {why}" for robot, why in self._driving.stuck.items()]
            self._arrivals.give_up(hopeless)
            dispatch.give_up({goal: "; ".join([why, *abridged(stuck)]) for goal, why in hopeless.items()})
            self._release(dispatch, hopeless)

    def _hopeless(self, dispatch: Dispatch) -> dict[str, str]:
        """Return, with the reasons, those of its goals that waiting for the fleet will not bring nearer."""
        standing, driving = self._arrivals.standing, self._driving
        if not self._arrivals.settled or driving.hopeful:
            return {}
        if dispatch.open.keys() <= standing.unreachable:
            return {goal: standing.waiting[goal] for goal in dispatch.open}
        busy = self._inputs.roster.delays()
        if any(trip.robot in busy for trip in standing.trips.values()):
            return {}
        if driving.under_way or (len(standing.trips) > len(self._arrivals.parked) and not self._scheduled):
            return {}
        if short := self._stopped_short():  # once they are given up, their robots may serve the rest
            distance = self._inputs.settings.arrival_distance
            return {
                goal: f"{robot!r} stopped further from it than arrival_distance, {distance:g} m"
                for goal, robot in short.items()
                if goal in dispatch.open
            }
        return {goal: standing.waiting[goal] for goal in dispatch.open if goal in standing.waiting}

    def _doubt(self, unlocated: list[LeftOver]) -> str:
        """Why goals that seem hopeless are given until `stall_timeout`; empty if nothing speaks for them."""
        if awaited := [each for each in unlocated if each.name not in self._driving.stuck]:
            return _left_out(awaited)
        if self._stopped_short():
            return "a robot has stopped short of its goal"
        return "time_limit ended the plan before it had a path" if self._timed_out else ""

    def _stopped_short(self) -> dict[str, str]:
        """Return, by dispatched goal, the robots whose schedule is over although they have not arrived."""
        if not self._scheduled or self._driving.under_way:
            return {}
        trips = self._arrivals.standing.trips
        return {goal: trip.robot for goal, trip in trips.items() if goal in self._owners}

    @property
    def _scheduled(self) -> bool:
        return self._outputs.plan is not None and self._outputs.plan.result.schedule is not None

    @property
    def _timed_out(self) -> bool:
        plan = self._outputs.plan
        return plan is not None and plan.timed_out and not plan.result.assignments

    def _in_line(self, goal: LeftOver) -> bool:
        finishes = self._inputs.settings.finish_goals or goal.name in self._owners
        return finishes and goal.reason in IN_LINE

    def _locate(self) -> tuple[dict[str, Pose], list[LeftOver]]:
        inputs = self._inputs
        inputs.fleet.poll()
        if inputs.map.problem or inputs.fleet.problem:
            return {}, []
        return inputs.fleet.locate(inputs.map.frame)

    def _missing(self, poses: Mapping[str, Pose], unlocated: list[LeftOver]) -> str:
        """Why no goal can be served at present; empty if one can."""
        if problems := [each.problem for each in (self._inputs.map, self._inputs.fleet) if each.problem]:
            return "; ".join(problems)
        if not poses:
            return _left_out(unlocated) or "there are no robots"
        return self._driving.hold or self._outputs.failure

    def _check(self, dispatch: Dispatch) -> None:
        if self._closed:
            raise InputError(self._closed)
        if taken := next((name for name in dispatch.open if name in self._owners), None):
            raise InputError(f"the name {taken!r} is in use by another dispatch")
        self._inputs.goals.require_room(dispatch.open)
        limits.require_within(len(self._running) + 1, MOST_DISPATCHES, "dispatches at once")
        limits.require_within(len(self._owners) + len(dispatch.open), limits.GOALS, "goals")
        if not (dispatch.open and self._awaits_names(dispatch)):
            self._check_traits(dispatch)

    def _check_traits(self, dispatch: Dispatch) -> None:
        self._inputs.check(Mission(dispatch.open, {}, {}, dispatch.traits))

    def _awaits_names(self, dispatch: Dispatch) -> bool:
        """Whether it names robots, and `robot_poses` has yet to say which there are."""
        return dispatch.traits.name_robots and bool(self._inputs.fleet.problem) and not self._inputs.robots

    def _admit(self, dispatch: Dispatch) -> str:
        """Add its goals to the node's, or refuse it, or return what that has to wait for.

        A goal that cannot be fixed to the map must stay out: there would be no plan for anybody.
        """
        inputs = self._inputs
        if inputs.map.problem:
            return inputs.map.problem
        if self._awaits_names(dispatch):
            return inputs.fleet.problem
        try:
            self._check_traits(dispatch)
            inputs.add(inputs.goals.fixed(dispatch.open), dispatch.traits)
        except InputError as error:
            if inputs.awaits_goal_transforms:
                return str(error)
            self._cut_short(dispatch, str(error))
        else:
            dispatch.admitted = True
        return ""

    def _end_all(self, cause: str) -> None:
        for dispatch in list(self._running):
            self._cut_short(dispatch, cause)

    def _cut_short(self, dispatch: Dispatch, cause: str) -> None:
        if goals := list(dispatch.open):
            dispatch.cut_short(cause)
            self._release(dispatch, goals)

    def _release(self, dispatch: Dispatch, goals: Collection[str]) -> None:
        for goal in goals:
            del self._owners[goal]
        if not dispatch.open:
            self._running.remove(dispatch)


def _left_out(robots: list[LeftOver]) -> str:
    return "; ".join(abridged([f"{each.name!r} is left out: {each.reason}" for each in robots]))

"""The node's services. Each waits for the worker as a coroutine, so calls and messages go on meanwhile."""

from __future__ import annotations

import json
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.task import Future
from std_srvs.srv import Trigger

from bap_certifier.errors import CertifierError
from bap_certifier.ros.inputs.state import Inputs, Mission
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.topics import PATH_TOPIC, robot_topic
from bap_certifier.ros.planning.courier import Courier
from bap_certifier.ros.planning.plan import Plan
from bap_certifier.ros.planning.planner import Planner

_QUEUE = QoSProfile(depth=1000)  # with the default of 10, a burst of calls would lose some
_PAUSE_SECONDS = 0.05


class Services:
    """Offers `~/plan`, `~/clear_goals` and, where their types are built, `~/assign` and `~/assign_mixed`."""

    def __init__(self, node: Node, inputs: Inputs, planner: Planner) -> None:
        self._node, self._inputs, self._planner = node, inputs, planner
        self._last_turn: Future | None = None
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        group = ReentrantCallbackGroup()
        offer = partial(node.create_service, qos_profile=_QUEUE, callback_group=group)
        offer(Trigger, "~/plan", self._plan)
        offer(Trigger, "~/clear_goals", self._clear_goals)
        if typed.BUILT:
            self._courier = Courier(node)
            self._courier.serve(offer(typed.srv.Assign, "~/assign", self._assign))
            if typed.UP_TO_DATE:
                self._courier.serve(offer(typed.srv.AssignMixed, "~/assign_mixed", self._assign))
        else:
            node.get_logger().info(
                "bap_certifier_interfaces is not built, "
                "so ~/assign, ~/assign_mixed, ~/assignment and ~/dispatch are off"
            )

    def join(self) -> None:
        """Wait until every response has been sent."""
        if typed.BUILT:
            self._courier.join()

    async def _plan(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            await self._transforms()
            result = (await _outcome(self._planner.request())).result
        except CertifierError as error:
            response.message = str(error)
        else:
            response.success = bool(result.certified)
            response.message = json.dumps(result.to_dict(paths=False, lower_bounds=False))
        return response

    async def _clear_goals(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._inputs.goals.replace({}, "the goals were cleared")
        response.success, response.message = True, "the goals are cleared"
        return response

    async def _assign(self, request: Any, response: Any) -> Any:
        """Serves both types, whose responses are alike."""
        try:
            mission = typed.mission_from_ros(request, self._inputs.roster.now())
            plan = await (self._publish_in_turn(mission) if request.publish else self._ask(mission))
        except CertifierError as error:
            response.message = str(error)
        else:
            response.success, response.message = True, plan.summary
            response.assignment = typed.assignment_to_ros(plan, paths=False)
            if not request.without_paths:
                self._courier.fill_later(response, partial(typed.add_paths, response.assignment, plan))
        return response

    async def _transforms(self, mission: Mission | None = None) -> None:
        """The node listens to tf only on need, so the first call that needs it has to wait a moment."""
        while self._inputs.awaits_transforms(mission):
            await self._pause()

    async def _pause(self) -> None:
        over = Future()
        timer = self._node.create_timer(_PAUSE_SECONDS, lambda: over.set_result(None), clock=self._steady)
        await over
        self._node.destroy_timer(timer)

    async def _ask(self, mission: Mission) -> Plan:
        await self._transforms(mission)
        plan = await _outcome(self._planner.ask(self._inputs.snapshot(mission)))
        return self._planner.for_present_map(plan) or plan.outdated("the map or an option changed")

    async def _publish_in_turn(self, mission: Mission) -> Plan:
        """Callers queue, or each would replace the goals of the one before and leave it with no answer."""
        ahead, turn = self._last_turn, Future()
        self._last_turn = turn
        try:
            if ahead is not None:
                await ahead
            return await self._publish(mission)
        finally:
            turn.set_result(None)

    async def _publish(self, mission: Mission) -> Plan:
        for robot in mission.robots:
            robot_topic(self._node, PATH_TOPIC, robot)
        await self._transforms(mission)
        asked = self._inputs.snapshot(mission)  # a bad request ends here, before it has replaced anything
        self._inputs.adopt(mission)
        changes = self._inputs.goals.changes  # a goal that finishes meanwhile is none
        plan = await _outcome(self._planner.request())
        others = (plan.snapshot.goals, plan.snapshot.allowed) != (asked.goals, asked.allowed)
        if others and self._inputs.goals.changes != changes:
            raise CertifierError("the goals were replaced before their plan was ready")
        if mission.robots and not plan.snapshot.robots.keys() <= mission.robots.keys():
            raise CertifierError("the robots were replaced before their plan was ready")
        return plan


async def _outcome(future: Future) -> Plan:
    outcome = await future
    if isinstance(outcome, CertifierError):
        raise CertifierError(str(outcome))  # a new one: callers share the outcome
    return outcome

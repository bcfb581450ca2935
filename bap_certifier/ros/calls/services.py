"""The node's services. Each waits for the worker as a coroutine, so calls and messages go on meanwhile."""

from __future__ import annotations

import json
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from bap_certifier.errors import CertifierError, InputError
from bap_certifier.fleet.mission import Mission
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.fleet.planning.request import PlanRequest
from bap_certifier.ros.calls.response_sender import ResponseSender
from bap_certifier.ros.calls.warm_up import await_transforms
from bap_certifier.ros.inputs.frames import FrameTrees
from bap_certifier.ros.inputs.poses import PoseInput
from bap_certifier.ros.link import ManagerLink
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.topics import CALLS, PATH_TOPIC, robot_topic
from bap_certifier.ros.worker import PlanWorker


class Services:
    """The servers of `~/plan`, `~/clear_goals` and, where their types are built, the two `~/assign`s."""

    def __init__(
        self, node: Node, link: ManagerLink, poses: PoseInput, trees: FrameTrees, worker: PlanWorker
    ) -> None:
        self._node, self._link, self._poses, self._trees, self._worker = node, link, poses, trees, worker
        self._last_turn: Future | None = None
        group = ReentrantCallbackGroup()
        offer = partial(node.create_service, qos_profile=CALLS, callback_group=group)
        offer(Trigger, "~/plan", self._plan)
        offer(Trigger, "~/clear_goals", self._clear_goals)
        if typed.BUILT:
            self._sender = ResponseSender(node)
            self._sender.serve(offer(typed.srv.Assign, "~/assign", self._assign))
            if typed.UP_TO_DATE:
                self._sender.serve(offer(typed.srv.AssignMixed, "~/assign_mixed", self._assign))
        else:
            node.get_logger().info(
                "bap_certifier_interfaces is not built, "
                "so ~/assign, ~/assign_mixed, ~/assignment and ~/dispatch are off, and jobs too"
            )

    def join(self) -> None:
        """Wait until every response has been sent."""
        if typed.BUILT:
            self._sender.join()

    async def _plan(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            await self._transforms()
            result = (await self._next_plan()).result
        except CertifierError as error:
            response.message = str(error)
        else:
            response.success = bool(result.certified)
            response.message = json.dumps(result.to_dict(paths=False, lower_bounds=False))
        return response

    async def _clear_goals(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self._link as manager:
            manager.clear_goals()
        response.success, response.message = True, "the goals are cleared"
        return response

    async def _assign(self, request: Any, response: Any) -> Any:
        """Serve both types, whose responses are alike."""
        try:
            mission = typed.mission_from_ros(request, self._link.elapsed())
            plan = await (self._publish_in_turn(mission) if request.publish else self._ask(mission))
        except CertifierError as error:
            response.message = str(error)
        else:
            response.success, response.message = True, plan.summary
            response.assignment = typed.assignment_to_ros(plan, paths=False)
            if not request.without_paths:
                self._sender.fill_later(response, partial(typed.add_paths, response.assignment, plan))
        return response

    def _query(self, mission: Mission | None) -> PlanRequest:
        poses = self._poses.latest()
        with self._link as manager:
            return manager.query(mission, poses)

    async def _next_plan(self) -> Plan:
        caller = Future()
        with self._link as manager:
            manager.request_plan(caller)
        return await _outcome(caller)

    async def _transforms(self, mission: Mission | None = None) -> None:
        """Wait for the transforms that a plan needs."""

        def look_up() -> None:
            with suppress(InputError):
                self._query(mission)

        await await_transforms(self._node, self._trees, look_up)

    async def _ask(self, mission: Mission) -> Plan:
        await self._transforms(mission)
        caller = Future()
        self._worker.solve(self._query(mission), partial(self._link.resolve, caller))
        return self._link.manager.rechecked(await _outcome(caller))

    async def _publish_in_turn(self, mission: Mission) -> Plan:
        """Publish once earlier callers have their answers, which new goals would take from them."""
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
        asked = self._query(mission).snapshot  # a bad request ends here, before it has replaced anything
        if mission.robots:
            self._poses.assume(mission.robots)
        with self._link as manager:
            manager.set_mission(mission, "the goals were replaced by a call of ~/assign")
        revision = manager.site.goals.revision
        plan = await self._next_plan()
        others = (plan.snapshot.goals, plan.snapshot.allowed) != (asked.goals, asked.allowed)
        if others and manager.site.goals.revision != revision:
            raise CertifierError("the goals were replaced before their plan was ready")
        if mission.robots and not plan.snapshot.robots.keys() <= mission.robots.keys():
            raise CertifierError("the robots were replaced before their plan was ready")
        return plan


async def _outcome(future: Future) -> Plan:
    outcome = await future
    if isinstance(outcome, CertifierError):
        raise CertifierError(str(outcome))  # a new one: callers share the outcome
    return outcome

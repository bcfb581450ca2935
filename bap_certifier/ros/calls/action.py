"""The action `~/dispatch`: rclpy's goal handles on one side, and the manager's dispatches on the other."""

from __future__ import annotations

from collections import OrderedDict
from dataclasses import dataclass

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.task import Future

from bap_certifier.errors import InputError
from bap_certifier.fleet.dispatch import Dispatch
from bap_certifier.fleet.missions.dispatcher import MOST_DISPATCHES
from bap_certifier.ros.link import ManagerLink
from bap_certifier.ros.messages import typed

_QUEUE = QoSProfile(depth=MOST_DISPATCHES)  # with the default of 10, a burst would lose some
_FEEDBACK_SECONDS = 0.25
_MOST_FEEDBACKS = 50  # in one go; more dispatches than that take turns
_RESULT_SECONDS = 10  # for which a result can be fetched; Jazzy would keep each for 15 minutes


@dataclass(frozen=True)
class _Call:
    handle: ServerGoalHandle
    dispatch: Dispatch | None  # none if the request could not be read
    result: Future


class DispatchAction:
    """The server of `~/dispatch`, where its type is built.

    Every request is accepted, because a rejection cannot say why. A bad one is aborted at once.
    """

    def __init__(self, node: Node, link: ManagerLink) -> None:
        self._node, self._link = node, link
        self._results: dict[Dispatch, Future] = {}
        self._calls: OrderedDict[bytes, _Call] = OrderedDict()  # the longest without feedback first
        if not typed.UP_TO_DATE:
            if typed.BUILT:  # or else the services have said so
                node.get_logger().info(
                    "bap_certifier_interfaces is too old, so ~/dispatch is off, and ~/assign_mixed too"
                )
            return
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_FEEDBACK_SECONDS, self._send_feedback, clock=steady)
        self._server = ActionServer(
            node,
            typed.action.Dispatch,
            "~/dispatch",
            self._await_result,
            callback_group=ReentrantCallbackGroup(),
            handle_accepted_callback=self._start,
            cancel_callback=self._cancel,
            goal_service_qos_profile=_QUEUE,
            result_service_qos_profile=_QUEUE,
            cancel_service_qos_profile=_QUEUE,
            feedback_pub_qos_profile=QoSProfile(depth=2 * _MOST_FEEDBACKS),
            result_timeout=_RESULT_SECONDS,
        )

    @property
    def busy(self) -> bool:
        """Whether a dispatch has yet to be given its result."""
        return bool(self._calls)

    def conclude(self, dispatch: Dispatch) -> None:
        """Give a dispatch that has ended its result."""
        self._link.resolve(self._results.pop(dispatch), typed.result_to_ros(dispatch))

    def _start(self, handle: ServerGoalHandle) -> None:
        result = Future()
        try:
            mission = typed.dispatch_from_ros(handle.request, self._link.elapsed())
        except InputError as error:
            self._calls[_key(handle)] = _Call(handle, None, result)
            self._link.resolve(result, typed.refusal_to_ros(handle.request, str(error)))
        else:
            with self._link as manager:
                dispatch = manager.submit(mission)
                self._calls[_key(handle)], self._results[dispatch] = _Call(handle, dispatch, result), result
        handle.execute()
        if self._timer.is_canceled():
            self._timer.reset()

    async def _await_result(self, handle: ServerGoalHandle) -> typed.action.Dispatch.Result:
        result = await self._calls[_key(handle)].result
        del self._calls[_key(handle)]
        if result.success:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            self._node.get_logger().warning(f"a dispatch has failed: {result.message}")
            handle.abort()
        return result

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if (call := self._calls.get(_key(handle))) and call.dispatch:
            with self._link as manager:
                manager.cancel(call.dispatch)
        return CancelResponse.ACCEPT

    def _send_feedback(self) -> None:
        for key in list(self._calls)[:_MOST_FEEDBACKS]:
            self._calls.move_to_end(key)
            call = self._calls[key]
            if call.dispatch and call.dispatch.open:
                progress = self._link.manager.progress(call.dispatch)
                call.handle.publish_feedback(typed.feedback_to_ros(call.dispatch, progress))
        if not self._calls:
            self._timer.cancel()


def _key(handle: ServerGoalHandle) -> bytes:
    return bytes(handle.goal_id.uuid)

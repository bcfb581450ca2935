"""A client of `~/dispatch` in brief: send goals, report how they go, and cancel them on Ctrl-C.

ros2 launch bap_certifier demo.launch.py
python3 examples/dispatch_goals.py
"""

import signal
import sys
import threading

import rclpy
from bap_certifier_interfaces.action import Dispatch
from bap_certifier_interfaces.msg import Goal
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

GOALS = {"dock": (10.0, 1.5), "store": (6.5, 18.0), "gate": (29.0, 18.5)}  # on the demo's map


def goal(name: str, x: float, y: float) -> Goal:
    """Return a goal in the map's frame."""
    message = Goal(name=name)
    message.pose.header.frame_id = "map"
    message.pose.pose.position.x, message.pose.pose.position.y = x, y
    return message


class GoalDispatcher(Node):
    """A client of the action."""

    def __init__(self) -> None:
        super().__init__("dispatch_goals")
        self._clear = self.create_client(Trigger, "bap_certifier/clear_goals")
        self._dispatch = ActionClient(self, Dispatch, "bap_certifier/dispatch")
        self._shown = ""

    def run(self, interrupted: threading.Event) -> str | None:
        """See the dispatch to its end. Return what went wrong, or None if every goal was reached."""
        if not (self._dispatch.wait_for_server(timeout_sec=30) and self._clear.wait_for_service(30)):
            return "the certifier is not running"
        # A dispatch adds to the node's goals, and the demo's own would keep their robots.
        rclpy.spin_until_future_complete(self, self._clear.call_async(Trigger.Request()))
        request = Dispatch.Goal(goals=[goal(name, *place) for name, place in GOALS.items()])
        sent = self._dispatch.send_goal_async(request, feedback_callback=self._show)
        rclpy.spin_until_future_complete(self, sent)
        ended = sent.result().get_result_async()
        while not ended.done():
            rclpy.spin_once(self, timeout_sec=0.1)
            if interrupted.is_set():
                interrupted.clear()
                sent.result().cancel_goal_async()
            if not ended.done() and not self._dispatch.server_is_ready():
                return "the certifier has gone"
        result = ended.result().result
        for each in result.reached:
            print(f"{each.robot} reached {each.goal}")
        for each in result.unreached:
            print(f"{each.name} was not reached: {each.reason}")
        return None if result.success else result.message

    def _show(self, message: Dispatch.Impl.FeedbackMessage) -> None:
        trips = [
            f"{each.robot} -> {each.goal}"
            + (f" (waits for {each.waits_for})" if each.waits_for else "")
            + (f" (busy for {each.delay:.0f} s)" if each.delay else "")
            for each in message.feedback.under_way
        ]
        line = "; ".join([message.feedback.status, *trips])
        if line != self._shown:
            self._shown = line
            print(line, flush=True)


if __name__ == "__main__":
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)  # rclpy's would leave no time to cancel
    stop = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    sys.exit(GoalDispatcher().run(stop))

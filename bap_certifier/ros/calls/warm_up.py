"""The wait of a call for its transforms. The node listens to tf only from the first need of one."""

from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future

from bap_certifier.ros.inputs.frames import FrameTrees

_PAUSE_SECONDS = 0.05


async def await_transforms(node: Node, trees: FrameTrees, look_up: Callable[[], None]) -> None:
    """Call `look_up` until every transform that it asks for has arrived, or has had the time to."""
    look_up()
    while trees.any_warming_up:
        await _pause(node)
        look_up()


async def _pause(node: Node) -> None:
    over, steady = Future(), Clock(clock_type=ClockType.STEADY_TIME)
    timer = node.create_timer(_PAUSE_SECONDS, lambda: over.set_result(None), clock=steady)
    await over
    node.destroy_timer(timer)

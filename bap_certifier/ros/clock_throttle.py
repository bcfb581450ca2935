"""A limit on how often `/clock` wakes a node's executor."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node
from rclpy.subscription import Subscription
from rclpy.time_source import TimeSource
from rosgraph_msgs.msg import Clock as ClockMessage

_PERIOD = 0.1  # the most seconds between samples, of simulated or of steady time, whichever is the faster
_DRIFT = 0.1  # the share by which the timer's period may be off, since setting it costs a turn
_AIM = 0.8  # of the period of the node's quickest timer, so that the timer misses no beat


class _Gate(ReentrantCallbackGroup):
    """A callback group that can hide its subscription from the executor."""

    closed = False

    def can_execute(self, entity: object) -> bool:
        return not self.closed


class ClockThrottle:
    """The sampler of a fast `/clock`, for a node on any single-threaded executor.

    rclpy's executor goes over all of a node's entities for each message, and Gazebo sends a thousand a
    second. While they come faster than they are needed, rclpy's own subscription is hidden from the executor,
    and a timer takes the latest from it. A slow clock, or one that takes long steps, is heard as it comes.
    """

    def __init__(self, node: Node) -> None:
        self._node, self._gate = node, _Gate()
        self._subscription: Subscription | None = None
        self._set_clock: Callable[[ClockMessage], None]  # rclpy's own callback
        self._sampled = (-math.inf, math.inf)  # the steady and the simulated time of the last sample
        self._heard = False  # whether a message has been taken since
        self._timer = node.create_timer(_PERIOD, self._sample, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._timer.cancel()
        self._take_over()
        node.add_post_set_parameters_callback(lambda _: self._take_over())

    def catch_up(self) -> None:
        """Set the node's clock to the latest message, for a reading that must not be a sample old."""
        if not (self._gate.closed and self._subscription):
            return
        try:
            with (handle := self._subscription.handle):
                taken = handle.take_message(ClockMessage, False)
        except InvalidHandle:  # use_sim_time has been switched off
            return
        if taken:
            self._set_clock(taken[0])
            self._heard = True

    def _take_over(self) -> None:
        """Put rclpy's subscription behind the gate. It makes a new one whenever `use_sim_time` is set."""
        for each in self._node.subscriptions:
            if isinstance(getattr(each.callback, "__self__", None), TimeSource):
                self._subscription, self._set_clock, each.callback = each, each.callback, self._receive
                # Fast DDS wakes whoever waits for a subscription's events for as long as a message is unread.
                handlers: Any = each.event_handlers  # a list, whatever rclpy declares
                for entity in (each, *handlers):
                    self._gate.add_entity(entity)
                    entity.callback_group = self._gate

    def _receive(self, message: ClockMessage) -> None:
        """Take a message from the executor, and close the gate if it has come far sooner than needed."""
        self._set_clock(message)
        passed, period = self._measure()
        if passed < period / 2:
            self._gate.closed = True
            self._run_timer(period)

    def _sample(self) -> None:
        """Take the latest message, or open the gate if none has come for a whole period."""
        self.catch_up()
        if not self._heard:
            self._gate.closed = False
            self._timer.cancel()
            return
        _, period = self._measure()
        if not math.isclose(period, self._timer.timer_period_ns * 1e-9, rel_tol=_DRIFT):
            self._run_timer(period)

    def _measure(self) -> tuple[float, float]:
        """Note a sample. Return the steady seconds since the last, and those that suit the clock's pace."""
        clock = self._node.get_clock()
        now = time.monotonic(), clock.now().nanoseconds * 1e-9
        passed, simulated = now[0] - self._sampled[0], now[1] - self._sampled[1]
        self._sampled, self._heard = now, False
        timers = (each.timer_period_ns * 1e-9 for each in self._node.timers if each.clock is clock)
        wanted = _AIM * min([_PERIOD, *timers])  # simulated seconds
        return passed, min(_PERIOD, wanted * passed / simulated) if simulated > 0 else _PERIOD

    def _run_timer(self, period: float) -> None:
        self._timer.timer_period_ns = math.ceil(period * 1e9)
        self._timer.reset()

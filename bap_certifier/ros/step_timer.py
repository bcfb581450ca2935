"""When the node steps its manager."""

import time
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

_PERIOD = 0.1  # seconds


class StepTimer:
    """A timer for ten steps a second, of simulated or of steady time, whichever is the faster.

    Simulated time may run many times as fast as the steady clock, and robots then need their clearances as
    often. It may also run far slower or be paused, and silence would then stop them.
    """

    def __init__(self, node: Node, step: Callable[[], None]) -> None:
        self._node, self._on_step = node, step
        self._stepped_at = 0.0  # on the steady clock
        self._running = True
        self._hurried = node.create_guard_condition(self._step)
        self._timers = [
            node.create_timer(_PERIOD, self._step_steadily, clock=Clock(clock_type=ClockType.STEADY_TIME)),
            node.create_timer(_PERIOD, self._step_in_simulation),
        ]

    def run(self, running: bool) -> None:
        """Start the regular steps, or let them rest."""
        if running != self._running:
            self._running = running
            for timer in self._timers:
                (timer.reset if running else timer.cancel)()

    def hurry(self) -> None:
        """Take one more step, at the executor's next turn."""
        self._hurried.trigger()

    def _step(self) -> None:
        self._stepped_at = time.monotonic()
        self._on_step()

    def _step_in_simulation(self) -> None:
        if self._node.get_parameter("use_sim_time").value:
            self._step()

    def _step_steadily(self) -> None:
        if time.monotonic() - self._stepped_at > _PERIOD / 2:
            self._step()

"""Nodes on an executor of the test's own, under a `/clock` that the test publishes between its turns."""

import time
from contextlib import ExitStack

import pytest
import rclpy
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.parameter import Parameter

from bap_certifier.ros.clock_throttle import ClockThrottle
from bap_certifier.ros.demo.remote import PATIENCE, Client
from bap_certifier.ros.node import CertifierNode


class Bench:
    """A node with simulated time. `heard` counts the messages that have set its clock to a later time."""

    def __init__(self, stack, make):
        self.client = stack.enter_context(Client())
        context = rclpy.Context()
        context.init(args=[])
        stack.callback(context.shutdown)
        self.node = make(context=context, parameter_overrides=[Parameter("use_sim_time", value=True)])
        stack.callback(self.node.destroy_node)
        self.executor = SingleThreadedExecutor(context=context)
        stack.callback(self.executor.shutdown)
        self.executor.add_node(self.node)
        self.now, self.heard = 100.0, 0
        forward = JumpThreshold(min_forward=Duration(nanoseconds=1), min_backward=None, on_clock_change=False)
        jumps = self.node.get_clock().create_jump_callback(forward, post_callback=self._count)
        stack.callback(jumps.unregister)

    @property
    def reading(self):
        return self.node.get_clock().now().nanoseconds * 1e-9

    def spin(self):
        """Do all the work that is ready."""
        for _ in range(2):  # a turn that was under way may have missed some
            try:
                while True:
                    self.executor.wait_for_ready_callbacks(timeout_sec=0)[0]()
            except TimeoutException:
                pass

    def tick(self, step, count=1):
        for _ in range(count):
            self.now += step
            self.client.set_clock(self.now)
            time.sleep(0.001)
            self.spin()

    def until(self, condition, step=None):
        """Spin until a condition holds, with a clock that takes this step, or else is silent."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            self.executor.spin_once(0.01) if step is None else self.tick(step)

    def settle(self, step=None):
        self.until(lambda: self.reading == pytest.approx(self.now, abs=1e-6), step)

    def _count(self, _):
        self.heard += 1


class Throttled(Node):
    def __init__(self, **options):
        super().__init__("throttled", **options)
        self.throttle = ClockThrottle(self)


@pytest.fixture
def bench():
    with ExitStack() as stack:

        def start(make=Throttled):
            made = Bench(stack, make)
            made.settle(0)
            return made

        yield start


def is_sampled(bench):
    """Whether a fast clock sets the node's at most 50 times a second, apart from a few to begin with."""
    started, before = time.monotonic(), bench.heard
    for _ in range(300):
        bench.tick(0.0002)
    return 0 < bench.heard - before <= 5 + 50 * (time.monotonic() - started)


@pytest.mark.parametrize("make", [Throttled, CertifierNode])
def test_a_fast_clock_is_sampled_and_its_last_message_before_a_pause_is_heard(bench, make):
    bench = bench(make)
    assert is_sampled(bench)
    bench.settle()
    assert is_sampled(bench)


def test_a_reading_can_catch_up_between_samples(bench):
    bench = bench()
    bench.tick(0.001, 50)
    bench.until(lambda: bench.reading < bench.now - 1e-6, step=0.001)
    bench.client.wait_for(lambda: bench.node.throttle.catch_up() or bench.reading > bench.now - 1e-6)


def test_a_clock_that_waits_for_the_node_is_heard_at_every_step(bench):
    bench = bench()
    bench.tick(0.001, 50)
    for _ in range(50):
        bench.tick(0.1)
        bench.settle()


@pytest.mark.parametrize(("period", "step"), [(0.1, 0.02), (0.01, 0.001)])
def test_timers_keep_their_rate_when_simulated_time_races_or_they_are_quick(bench, period, step):
    bench, beats = bench(), []
    bench.node.create_timer(period, lambda: beats.append(bench.reading))
    bench.tick(step, 1000)
    assert len(beats) > 0.7 * 1000 * step / period


def test_a_jump_back_is_heard(bench):
    bench = bench()
    bench.tick(0.001, 50)
    bench.now = 5.0
    bench.until(lambda: bench.reading < 50, step=0.001)
    assert is_sampled(bench)


def test_use_sim_time_may_be_switched_off_and_on_again(bench):
    bench = bench()
    for _ in range(2):
        bench.tick(0.001, 50)
        bench.node.set_parameters([Parameter("use_sim_time", value=False)])
        bench.node.throttle.catch_up()
        bench.tick(0.001, 50)
        assert bench.reading == pytest.approx(time.time(), abs=5)
        bench.node.set_parameters([Parameter("use_sim_time", value=True)])
        bench.settle(0)
        assert is_sampled(bench)

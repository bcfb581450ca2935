"""The life of a process with one node, from `rclpy.init` to a quiet end on Ctrl-C or SIGTERM."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Process:
    """rclpy's own signal handlers end the context at once; these leave the node time for a last word."""

    def __init__(self) -> None:
        self._signalled = False
        for number in _SIGNALS:
            signal.signal(number, self._note_signal)
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        self.executor = SingleThreadedExecutor()

    def spin(self, node: Node, until: Callable[[], object] = lambda: False) -> None:
        """Spin until a signal, or `until` is true. To see signals, the node needs a steady clock's timer."""
        self.executor.add_node(node)
        while not (self._signalled or until()):
            self.executor.spin_once()

    def _note_signal(self, *_: object) -> None:
        self._signalled = True


@contextmanager
def ros_process() -> Iterator[Process]:
    """Start ROS, and shut it down afterwards."""
    process = Process()
    try:
        yield process
    finally:
        for number in _SIGNALS:  # a terminal and `ros2 launch` each send one
            signal.signal(number, signal.SIG_IGN)
        for node in process.executor.get_nodes():
            node.destroy_node()
        process.executor.shutdown()
        rclpy.shutdown()

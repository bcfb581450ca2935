"""What the drivers of single robots share: their parameters, and how they say what they are doing."""

from dataclasses import fields
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import String

from bap_certifier.errors import InputError, suggestion
from bap_certifier.ros.messages.topics import LEASED

SHUT_DOWN = "its driver has shut down"
_DIAGNOSTICS_SECONDS = 1.0


def read_parameters(node: Node, settings: Any) -> dict[str, Any]:
    """Declare the fields of a dataclass of `setting`s as read-only parameters, and return their values.

    Raises:
        InputError: If a value is wrong.
    """
    values = {}
    for field in fields(settings):
        name, spec = field.name, field.metadata["spec"]
        descriptor = ParameterDescriptor(description=spec.description, read_only=True, dynamic_typing=True)
        value = node.declare_parameter(name, field.default, descriptor).value
        is_text = spec.kind is str and not spec.choices
        if is_text and not isinstance(value, str):
            raise InputError(f"{name}: expected text, got {value!r}")
        values[name] = value if is_text else spec.convert(name, value)
    for name in node._parameter_overrides:  # rclpy has no public way to those that are not declared
        if not node.has_parameter(name):
            node.get_logger().warning(f"{name}: unknown parameter; {suggestion(name, values)}")
    return values


class DriverReporter:
    """The publisher of a driver's `stuck` and diagnostics, which also logs each new trouble."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._stuck = node.create_publisher(String, "stuck", LEASED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._published_stuck: str | None = None
        self._status = DiagnosticStatus(
            name=f"{node.get_fully_qualified_name()}: driving", hardware_id="none"
        )
        node.create_timer(_DIAGNOSTICS_SECONDS, self._diagnose, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def report(self, stuck: str, level: bytes, message: str) -> None:
        """Say why the robot cannot drive, or "" if it can, and give the level and text of its diagnostics."""
        if stuck != self._published_stuck:
            self._published_stuck = stuck
            self._stuck.publish(String(data=stuck))
        if message != self._status.message and level != DiagnosticStatus.OK:
            self._node.get_logger().warning(message)
        self._status.level, self._status.message = level, message

    def _diagnose(self) -> None:
        message = DiagnosticArray(status=[self._status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)

"""The node's state for operators, on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from bap_certifier.ros.inputs.state import Inputs
from bap_certifier.ros.notices import Notices
from bap_certifier.ros.outputs.publishers import Outputs


class Diagnostics:
    """OK is certified with no warning, ERROR is a missing or refused input, and WARN is all the rest."""

    def __init__(self, node: Node, inputs: Inputs, outputs: Outputs, notices: Notices) -> None:
        self._node, self._inputs, self._outputs, self._notices = node, inputs, outputs, notices
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def publish(self) -> None:
        """Publish the present state."""
        inputs, outputs, warnings = self._inputs, self._outputs, self._notices.current()
        status = DiagnosticStatus(name=f"{self._node.get_fully_qualified_name()}: plan", hardware_id="none")
        if problems := [each.problem for each in (inputs.map, inputs.goals, inputs.fleet) if each.problem]:
            status.level, status.message = DiagnosticStatus.ERROR, "; ".join(problems)
        else:
            well = (outputs.certified or inputs.goals.cleared) and not warnings
            status.level = DiagnosticStatus.OK if well else DiagnosticStatus.WARN
            status.message = "; ".join([outputs.status, *warnings])
        values: dict[str, object] = {
            "certified": outputs.certified,
            "plans": outputs.count,
            "maps prepared": inputs.map.prepared,
            "warnings": "; ".join(warnings),
        }
        if plan := outputs.plan:
            result = plan.result
            values |= {"bottleneck": result.bottleneck.upper, "gap": result.gap, "unit": result.unit}
            values |= {"plan seconds": round(plan.seconds, 4), "notes": "; ".join(result.notes)}
        status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

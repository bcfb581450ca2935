"""The node's state for operators, on /diagnostics."""

from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from bap_certifier.fleet.job import JobState
from bap_certifier.fleet.manager import FleetManager


class Diagnostics:
    """The publisher of one status. OK is certified with no warning, ERROR a bad input, and WARN the rest."""

    def __init__(self, node: Node, manager: FleetManager) -> None:
        self._node, self._manager = node, manager
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def publish(self) -> None:
        """Publish the present state."""
        site, active, warnings = self._manager.site, self._manager.active, self._manager.warnings.current()
        status = DiagnosticStatus(name=f"{self._node.get_fully_qualified_name()}: plan", hardware_id="none")
        if problems := site.problems:
            status.level, status.message = DiagnosticStatus.ERROR, "; ".join(problems)
        else:
            well = (active.certified or site.out_of_work) and not warnings
            status.level = DiagnosticStatus.OK if well else DiagnosticStatus.WARN
            status.message = "; ".join([active.status, *warnings])
        values: dict[str, object] = {
            "certified": active.certified,
            "plans": active.count,
            "maps prepared": site.map.prepared,
            "warnings": "; ".join(warnings),
        }
        if site.jobs.revision:
            states = Counter(job.state for job in site.jobs.open.values())
            states.update(state for _, state in site.jobs.ended.values())
            values |= {f"jobs {state.name.lower()}": states[state] for state in JobState}
        if plan := active.plan:
            result = plan.result
            values |= {"bottleneck": result.bottleneck.upper, "gap": result.gap, "unit": result.unit}
            values |= {"plan seconds": round(plan.seconds, 4), "notes": "; ".join(result.notes)}
        status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

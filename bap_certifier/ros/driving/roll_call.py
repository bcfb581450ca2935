"""Who is on the floor and where, by a clock that never jumps."""

from collections.abc import Collection

import numpy as np
from rclpy.clock import Clock

from bap_certifier.ros.driving.rules import Sighting
from bap_certifier.ros.inputs.state import Inputs
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.notices import abridged

_LONGEST_STEP = 1.0  # seconds; more between two calls is a jump of the clock, and no robot's fault
_OLDEST = 5.0  # seconds; a stamp that is older as it arrives is from another clock


class RollCall:
    """Covers all of `robot_names`, also those that a request has left out of the plan.

    Attributes:
        now: The seconds that the node's clock has run forward, as of the last call.
        names: Those who were called.
        unwanted: Those who were called, but are not to be planned for; with the reason.
    """

    def __init__(self, clock: Clock, inputs: Inputs) -> None:
        self._clock, self._inputs = clock, inputs
        self._reading = self._read()
        self._first_seen: float | None = None
        self._last_called: dict[str, float] = {}
        self.now = 0.0
        self.names: list[str] = []
        self.unwanted: dict[str, str] = {}

    def call(self, frame: str | None) -> dict[str, Sighting | str]:
        """Return each robot's pose in `frame`, or why there is none. Without a frame only time passes."""
        fleet, last, self._reading = self._inputs.fleet, self._reading, self._read()
        self.now += min(max(self._reading - last, 0.0), _LONGEST_STEP)
        self.names = list(self._inputs.robots)
        self.unwanted = dict.fromkeys(set(self.names) - set(fleet.names), "the last request left it out")
        self._last_called |= dict.fromkeys(self.names, self.now)
        if frame is None:
            return {}
        poses = {name: fleet.problem or fleet.whereabouts(name, frame) for name in self.names}
        return {name: pose if isinstance(pose, str) else self._sighting(pose) for name, pose in poses.items()}

    def departed(self, known: Collection[str], seconds: float) -> list[str]:
        """Return those of the known robots that left the fleet more than these seconds ago."""
        self._last_called = {name: at for name, at in self._last_called.items() if self.now - at <= seconds}
        return [name for name in known if name not in self._last_called]

    def missing(self, known: Collection[str]) -> str:
        """Say why nobody may move, if a robot that could be anywhere is not among the known."""
        settings, unseen = self._inputs.settings, [repr(name) for name in self.names if name not in known]
        waited = self._first_seen is not None and self.now - self._first_seen > settings.stall_timeout
        if not unseen or (settings.drop_offline and waited):
            return ""
        remedy = "" if settings.drop_offline else "; take it out of robot_names, or set drop_offline"
        return f"the fleet waits for the first pose of {', '.join(abridged(unseen))}{remedy}"

    def _sighting(self, pose: Pose) -> Sighting:
        if self._first_seen is None:
            self._first_seen = self.now
        x, y, yaw = pose.planar
        age = self._reading - pose.stamp
        return Sighting(np.array([x, y]), yaw, pose.stamp, age if 0 < age < _OLDEST else 0.0)

    def _read(self) -> float:
        return self._clock.now().nanoseconds * 1e-9

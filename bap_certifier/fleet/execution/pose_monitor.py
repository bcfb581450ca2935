"""The pose monitor: which robots are on the floor, which have left it, and which were never seen."""

from collections.abc import Collection

import numpy as np

from bap_certifier.fleet.execution.tracker import Observation
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.warnings import abridged

_OLDEST = 5.0  # seconds; a stamp that is older as it arrives is from another clock


class PoseMonitor:
    """The source of observations, for all of `robot_names` and not only those that are planned for."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._first_seen: float | None = None
        self._last_listed: dict[str, float] = {}

    def observations(self) -> dict[str, Observation | str]:
        """Return each robot's latest pose, or why there is none."""
        robots = self._site.robots
        poses = {name: robots[name].pose for name in robots.names}
        self._last_listed |= dict.fromkeys(poses, self._site.time.watched)
        return {
            name: pose if isinstance(pose, str) else self._observation(pose) for name, pose in poses.items()
        }

    def departed(self, known: Collection[str]) -> list[str]:
        """Return those of the known robots that left the fleet longer ago than they need to stop."""
        since = self._site.time.watched - self._site.settings.silence_timeout
        self._last_listed = {name: at for name, at in self._last_listed.items() if at >= since}
        return [name for name in known if name not in self._last_listed]

    def awaited(self, known: Collection[str]) -> str:
        """Say why nobody may move, if a robot that could be anywhere is not among the known."""
        settings, now = self._site.settings, self._site.time.watched
        unseen = [repr(name) for name in self._site.robots.names if name not in known]
        waited = self._first_seen is not None and now - self._first_seen > settings.stall_timeout
        if not unseen or (settings.drop_offline and waited):
            return ""
        remedy = "" if settings.drop_offline else "; take it out of robot_names, or set drop_offline"
        return f"the fleet waits for the first pose of {', '.join(abridged(unseen))}{remedy}"

    def _observation(self, pose: Pose) -> Observation:
        if self._first_seen is None:
            self._first_seen = self._site.time.watched
        x, y, yaw = pose.planar
        age = self._site.time.stamp - pose.stamp
        return Observation(np.array([x, y]), yaw, pose.stamp, age if 0 < age < _OLDEST else 0.0)

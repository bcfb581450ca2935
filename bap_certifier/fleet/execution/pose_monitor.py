"""The pose monitor: which robots are on the floor, which have left it, and which were never seen."""

from collections.abc import Collection, Mapping

import numpy as np

from bap_certifier.fleet.execution.observation import Observation
from bap_certifier.fleet.execution.tracker import RobotTracker
from bap_certifier.fleet.inputs.robots import Robot
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.warnings import abridged

_OLDEST = 5.0  # seconds; a stamp that is older as it arrives is from another clock
_OFF_THE_MAP = "its pose is off the map, and so more than stray_distance from where it should be"


class PoseMonitor:
    """The source of observations, for all of `robot_names` and not only those that are planned for."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._first_seen: float | None = None
        self._last_listed: dict[str, float] = {}

    def observations(self, known: Mapping[str, RobotTracker]) -> dict[str, Observation | str]:
        """Return each robot's latest pose, or why there is none.

        A robot that was on the map and now says that it is not, is more likely still where it was.
        """
        robots, world = self._site.robots, self._site.map.world
        self._last_listed |= dict.fromkeys(robots.names, self._site.time.watched)
        seen = {name: self._observation(robots[name]) for name in robots.names}
        moves = {
            name: (known[name].position, each.position)
            for name, each in seen.items()
            if name in known and isinstance(each, Observation)
        }
        if moves:
            before, now = (
                world.on_map(world.to_local(np.reshape(list(moves.values()), (-1, 2)))).reshape(-1, 2).T
            )
            seen |= {name: _OFF_THE_MAP for name, gone in zip(moves, before & ~now, strict=True) if gone}
        return seen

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

    def _observation(self, robot: Robot) -> Observation | str:
        pose, time = robot.pose, self._site.time
        if isinstance(pose, str):
            return pose
        if self._first_seen is None:
            self._first_seen = time.watched
        x, y, yaw = pose.planar
        age = time.stamp - pose.stamp
        jumped_from = None if robot.jumps.origin is None else np.array(robot.jumps.origin)
        return Observation(np.array([x, y]), yaw, pose.stamp, age if 0 < age < _OLDEST else 0.0, jumped_from)

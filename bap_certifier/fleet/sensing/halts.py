"""Blockages that are inferred from robots that cannot drive their clearance."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.fleet.blockage import Blockage
from bap_certifier.fleet.execution.tracker import RobotTracker
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.world.footprint import swept_cells

_SPREAD = 0.4  # metres by which a blockage is taken to be wider than the robot, on either side
# A report is free text. These words of Nav2's controllers and of our drivers mean that the way is barred.
_BLOCKED = re.compile(r"error 10[456]\b|in (the|its) way|blocked|no way forward|no progress", re.IGNORECASE)


class Halts:
    """The watch on robots that halt. A robot may itself be broken, so a blockage takes more evidence.

    That is a report that says so, a second report without progress since the first, or a stalled robot that
    can drive backwards.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._reporting: set[str] = set()

    def inferred(
        self, trackers: Mapping[str, RobotTracker], reports: Mapping[str, str], known: Sequence[Blockage]
    ) -> Iterator[Blockage]:
        """Yield a blockage for each new halt. Call it before the trackers hear of the reports.

        Args:
            reports: What the robots that cannot drive say of themselves.
            known: The blockages so far. A robot that halts again where it has found one, and so cannot
                drive another way either, finds no more.
        """
        new, self._reporting = reports.keys() - self._reporting, set(reports)
        for name, robot in trackers.items():
            way, robot.barred_way = robot.barred_way, None
            certain = way is not None
            if name in new and (ahead := robot.way_ahead) is not None:
                certain = bool(_BLOCKED.search(reports[name])) and not self._meets_robot(
                    name, ahead, trackers
                )
                way = ahead if certain or robot.setbacks.count else None
            if way is None or any(self._was_found_at(each, way[0]) for each in known):
                continue
            if blockage := self._ahead_of(name, way, trackers):
                if certain:
                    robot.setbacks.put_down_to_blockage()
                yield blockage

    def _was_found_at(self, blockage: Blockage, place: Floats) -> bool:
        near = self._site.settings.rest_tolerance
        return blockage.halted_at is not None and math.dist(blockage.halted_at, place) <= near

    def _meets_robot(self, name: str, way: Floats, trackers: Mapping[str, RobotTracker]) -> bool:
        """Tell whether the way ends so near another robot that a sensor may have stopped for that."""
        reach = trackers[name].radius + self._site.settings.stop_tolerance
        others = (each for other, each in trackers.items() if other != name)
        return any(math.dist(each.position, way[-1]) < reach + each.radius for each in others)

    def _ahead_of(self, name: str, way: Floats, trackers: Mapping[str, RobotTracker]) -> Blockage | None:
        """Return a bar across the robot's way, less what robots stand on. It is wide enough for a door."""
        world, radius = self._site.map.world, trackers[name].radius
        side, chord = world.grid.resolution, way[-1] - way[0]
        centres = world.to_world((swept_cells(world, way, radius + _SPREAD) + 0.5) * side)
        length = math.hypot(*chord)
        ahead = (centres - way[0]) @ chord / max(length, 1e-9) - radius
        centres = centres[(ahead > side) & (ahead <= length + side)]
        for each in trackers.values():
            centres = centres[np.hypot(*(centres - each.position).T) > each.radius + side]
        if not len(centres):
            return None
        return Blockage(centres=centres, size=side, robot=name, seen_at=self._site.time.now, halted_at=way[0])

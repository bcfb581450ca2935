"""Every pose snapped again, so that a result cannot hide a better pair by dropping or moving a pose.

The plain cases are a pose that is safe, off the map, refused inside an obstacle, too deep in the margin for
`snap_distance`, or made safe by a step straight away from the nearest obstacle.
"""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.verify.by_radius import RadiusSubproblem
from bap_certifier.verify.legs import robot_in_the_way
from bap_certifier.verify.obstacles import ROUNDING
from bap_certifier.world.protocol import slack

if TYPE_CHECKING:
    from bap_certifier.solver.placement import Placement
    from bap_certifier.verify.planner import PlannerRerun

_STRAIGHT = 1e-11  # metres of a leg that may fail to add to the clearance
_TIE = 1e-9  # metres
_PLAINLY = 3 * ROUNDING  # metres, beyond which rounding has no say


class SnappedPoses:
    """The safe point of each pose: worked out here in plain cases, and by the planner's code in the rest.

    The result's snaps must have passed `snap_faults`.

    Attributes:
        points: The safe points, by kind and name. A pose that is rightly left out has none.
        trusted: The kinds and names of the poses that the planner was asked about.
        faults: A sentence for each snap that went to the wrong point.
    """

    def __init__(self, subproblem: RadiusSubproblem, planner: Callable[[], "PlannerRerun"]) -> None:
        scenario, self._obstacles, self._options = (
            subproblem.scenario,
            subproblem.obstacles,
            subproblem.options,
        )
        self._moved: dict[tuple[str, str], Floats] = {
            (snap.kind, snap.name): np.array(snap.moved_to) for snap in subproblem.snapped
        }
        self.points: dict[tuple[str, str], Floats] = {}
        self.faults: list[str] = []
        self._bodies = subproblem.bodies
        doubtful = self._settle("robot", scenario.robots) | self._settle("goal", scenario.goals)
        self.trusted = doubtful
        for placement in planner().placements() if doubtful else ():
            for index, name in enumerate(placement.poses.names):
                if (placement.poses.kind, name) in doubtful:
                    self._take_from_planner(placement, index)

    def _settle(self, kind: str, poses: Mapping[str, tuple[float, ...]]) -> set[tuple[str, str]]:
        """Record the safe points that are plain to see, and return the poses that remain in doubt."""
        doubtful = set()
        for name, given in poses.items():
            pose = np.array(given[: self._obstacles.dimension], float)
            point = self._moved.get((kind, name), pose)
            if self._is_plainly_safe(point) and (point is pose or self._is_straight_away(pose, point)):
                self.points[kind, name] = point
            elif point is not pose:
                doubtful.add((kind, name))
            elif (own := self._own_snap(pose)) is not None:
                leg = np.array([pose, own])
                if kind == "robot" and robot_in_the_way(name, leg, self._bodies, _TIE) is not None:
                    doubtful.add((kind, name))
                else:
                    self.points[kind, name] = own
            elif not self._is_plainly_left_out(pose):
                doubtful.add((kind, name))
        return doubtful

    def _own_snap(self, pose: Floats) -> Floats | None:
        """Return the safe point straight away from the nearest obstacle, if that plainly is the snap.

        A result states a goal's snap for one radius only, and rivals of the other radii need theirs.
        """
        if not self._obstacles.within_bounds(pose[None], margin=0.0):
            return None
        clearance = self._clearance(pose)
        step = self._options.safety_distance - clearance
        if clearance <= ROUNDING or not _PLAINLY < step < self._options.snap_reach - _PLAINLY:
            return None
        point = pose + step * self._obstacles.direction_away(pose)
        return point if self._is_plainly_safe(point) and self._is_straight_away(pose, point) else None

    def _is_plainly_safe(self, point: Floats) -> bool:
        radius = self._options.safety_distance
        inside = self._obstacles.within_bounds(point[None], margin=0.0)
        return inside and self._clearance(point) >= radius - slack(radius) / 5

    def _is_straight_away(self, pose: Floats, point: Floats) -> bool:
        """Tell whether a snap gains as much clearance as its length, and so is the shortest possible."""
        before, after = self._clearance(pose), self._clearance(point)
        in_margin = before > ROUNDING and after <= self._options.safety_distance + _TIE
        return in_margin and math.dist(pose, point) <= after - before + _STRAIGHT

    def _is_plainly_left_out(self, pose: Floats) -> bool:
        if not self._obstacles.within_bounds(pose[None]):
            return True
        if self._clearance(pose) + self._options.snap_reach < self._options.safety_distance - _PLAINLY:
            return True  # no step gains more clearance than its length
        return not self._options.snap_blocked and self._obstacles.contains_deeply(pose)

    def _take_from_planner(self, placement: "Placement", index: int) -> None:
        """Record the planner's safe point for a pose, or the result's where that is as good."""
        kind, name = key = placement.poses.kind, placement.poses.names[index]
        pose, stated = placement.poses.points[index], self._moved.get(key)
        if index in placement.left_out:
            if stated is not None and self._is_plainly_safe(stated):  # a local search can miss a point
                self.points[key] = stated
            elif stated is not None:
                self.faults.append(f"{kind} {name} was moved, but is {placement.left_out[index].reason}")
            return
        point = self.points[key] = placement.points[index]
        if stated is None or math.dist(stated, point) <= ROUNDING:
            return
        farther = math.dist(pose, stated) - math.dist(pose, point)
        prefers_reachable = kind == "goal" and index in placement.blocked
        as_near = (abs(farther) if prefers_reachable else farther) <= _TIE
        if as_near and self._is_plainly_safe(stated):
            self.points[key] = stated
        else:
            self.faults.append(
                f"{kind} {name} was moved to the wrong point; the right one is "
                f"{math.dist(pose, point):.6f} m from it, and {math.dist(stated, point):.6f} m from that"
            )

    def _clearance(self, point: Floats) -> float:
        return self._obstacles.clearance(point[None])[0]

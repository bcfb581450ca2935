"""The choice of a leg for a robot whose pose is not safe, among the other robots."""

from functools import cached_property

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.options import Options
from bap_certifier.solver.prepared_map import PreparedMap
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.legs import OtherRobots


class WaysOut:
    """One robot's possible legs. They pass the robots of the solve, and any that are drawn into the map.

    A drawn robot blocks the cells within `separation` of itself too. A robot that finds itself that near
    may drive out of those cells, by a leg that is longer than `snap_distance` by as much.

    Args:
        poses, radii: Of all the robots of the solve, in the world's own frame.
        own: The index of this robot among them.
    """

    def __init__(
        self, prepared_map: PreparedMap, poses: Floats, radii: Floats, own: int, options: Options
    ) -> None:
        self._map, self._options = prepared_map, options
        self._poses, self._radii, self._own = poses, radii, own
        self._pose = poses[own]

    @property
    def is_blocked_only_by_separation(self) -> bool:
        """Whether a blocked pose is on free floor, beside a drawn robot and not inside that."""
        floor = self._world_without_robots
        return floor is not None and self._drawn.gap(self._pose, 0) > 0 and floor.is_free(self._pose[None])[0]

    def best(self, budget: Budget) -> Floats | None:
        """Return the end of the shortest leg that keeps the separation, or else the radii; None if none does.

        A leg of the second kind is driven only once the schedule has moved the other robot out of the way.
        A drawn robot never moves, so every leg keeps the separation from that.
        """
        separation, walls = self._options.separation, self._world_without_robots
        reach = self._options.snap_reach + (separation if walls else 0.0)
        for room in dict.fromkeys((separation, 0.0)):
            if (end := self._map.way_out(self._pose, self._others(room), reach, budget, walls)) is not None:
                return end
        return None

    def _others(self, room: float) -> OtherRobots:
        """Return all other robots: those of the solve grown by `room`, the drawn ones by the separation."""
        poses, drawn = np.delete(self._poses, self._own, axis=0), self._drawn
        radii = np.append(np.delete(self._radii, self._own) + room, drawn.radii + self._options.separation)
        return OtherRobots(np.vstack([poses, drawn.starts]), np.vstack([poses, drawn.ends]), radii)

    @cached_property
    def _drawn(self) -> OtherRobots:
        world = self._map.world
        if not isinstance(world, GridWorld) or (rows := world.grid._robots) is None:
            return OtherRobots(self._poses[:0], self._poses[:0], self._radii[:0])
        return OtherRobots(world.to_local(rows[:, :2]), world.to_local(rows[:, 2:4]), rows[:, 4])

    @cached_property
    def _world_without_robots(self) -> GridWorld | None:
        """The world before robots were drawn in, if this robot is within the separation of one of those."""
        world, options = self._map.world, self._options
        if not (options.separation and isinstance(world, GridWorld) and world.grid._without_robots):
            return None
        if self._drawn.gap(self._pose, self._radii[self._own]) >= options.separation:
            return None
        return GridWorld(world.grid._without_robots, options.occupied_threshold, options.unknown_is_free)

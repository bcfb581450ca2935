"""A map prepared for robots of one radius, with all that is kept from one solve to the next."""

import numpy as np

from bap_certifier.arrays import Floats, Mask
from bap_certifier.bounds.protocol import BoundsMethod
from bap_certifier.bounds.roadmap import RoadmapBounds
from bap_certifier.bounds.tangent import TangentBounds
from bap_certifier.budget import Budget
from bap_certifier.errors import InputError
from bap_certifier.options import Options
from bap_certifier.world import space
from bap_certifier.world.legs import NearbyWalls, OtherRobots
from bap_certifier.world.plane import Plane
from bap_certifier.world.protocol import World
from bap_certifier.world.shapes import ShapeWorld
from bap_certifier.world.snapping import Snapper
from bap_certifier.world.walls_kernel import Walls


class PreparedMap:
    """The inflated obstacles, the snapper and the tangent graph for one world and one radius.

    Each part is built on first use. Points are in the world's own frame.

    Args:
        earlier: The prepared map of the same radius in another world. What the two have in common is kept.
    """

    def __init__(self, world: World, radius: float, earlier: "PreparedMap | None" = None) -> None:
        self.world, self._radius = world, radius
        self._space = world if isinstance(world, ShapeWorld) and world.dimension != 2 else None
        self._plane = Plane(world, radius)
        self._snapper = Snapper(self._plane)
        self._tangent: TangentBounds = TangentBounds(self._plane, earlier._tangent if earlier else None)

    @property
    def plane(self) -> Plane:
        """The world with its obstacles inflated. Only a planar world has one."""
        return self._plane

    @property
    def walls(self) -> Walls:
        """The index that tests straight segments against the inflated obstacles. Only a plane has one."""
        return self._plane.walls

    def method(self, options: Options) -> BoundsMethod:
        """Return the built-in bounds method that the options name."""
        if options.method == "tangent" and self._space is not None:
            raise InputError(
                f"method: tangent needs a plane, not {self.world.dimension} dimensions; use roadmap"
            )
        if options.method == "roadmap" or self._space is not None:
            return RoadmapBounds(self.world, options, self._plane)
        return self._tangent

    def is_built_in(self, method: BoundsMethod) -> bool:
        """Tell whether a bounds method is one of the package's, and not the caller's own."""
        return method is self._tangent or isinstance(method, RoadmapBounds)

    def quickest(self, method: BoundsMethod) -> BoundsMethod:
        """Return the bounds method that finds some paths soonest, in place of a built-in `method`."""
        return self._tangent.aside() if self._space is None else method

    def prepare(self, method: BoundsMethod, budget: Budget) -> None:
        """Build now all that would otherwise slow down the first solves."""
        if method is self._tangent:
            self._tangent.prepare(budget)
        if self._space is None:
            self._snapper.prepare(budget)

    def is_free(self, points: Floats) -> Mask:
        """Tell which points are outside every obstacle, or on its surface."""
        if self._space is not None:
            return space.is_free(self._space, points, self._radius)
        return self.world.is_free(points)

    def is_safe(self, points: Floats, budget: Budget) -> Mask:
        """Tell which points are free and keep the radius from every obstacle."""
        if self._space is not None:
            return space.is_safe(self._space, points, self._radius)
        self._plane.prepare(budget)
        return self._plane.is_safe(points)

    def nearest_safe(self, point: Floats, reach: float, budget: Budget) -> Floats | None:
        """Return the nearest safe point within `reach` that a straight line reaches from a free point."""
        budget.check()
        if self._space is not None:
            return space.nearest_safe(self._space, point, self._radius, reach)
        return self._snapper.nearest_safe(point, reach, budget)

    def safe_points_around(self, point: Floats, reach: float, budget: Budget) -> Floats:
        """Return safe points within `reach` of a blocked one, nearest first, whatever lies between."""
        budget.check()
        if self._space is not None:
            return space.safe_points_around(self._space, point, self._radius, reach)
        return self._snapper.safe_points_around(point, reach, budget)

    def way_out(
        self, pose: Floats, others: OtherRobots, reach: float, budget: Budget, walls: World | None = None
    ) -> Floats | None:
        """Return the nearest safe point within `reach` to which a robot's leg passes walls and robots.

        Args:
            walls: The world whose walls the leg from a blocked pose has to pass, if not this one.
        """
        radius, is_free = self._radius, self.is_free(pose[None])[0]
        if is_free:
            nearest = self.nearest_safe(pose, reach, budget)
            if nearest is None or others.passed_by(pose, nearest[None], radius)[0]:
                return nearest

        def allowed(targets: Floats) -> Mask:
            passes = others.passed_by(pose, targets, radius)
            if not len(left := targets[passes]):
                return passes
            if self._space is not None:
                passes[passes] = space.crosses_no_wall(self._space, pose, left, radius)
            elif is_free:
                passes[passes] = self._plane.sees(pose, left)
            else:
                longest = np.hypot(*(left - pose).T).max()
                passes[passes] = NearbyWalls(walls or self.world, pose, radius, longest).passed_by(left)
            return passes

        if self._space is None:
            return self._snapper.nearest_allowed(pose, reach, allowed, budget)
        around = self.safe_points_around(pose, reach, budget)
        if not len(around := around[allowed(around)]):
            return None
        return space.back_to_margin(self._space, pose, around[0], radius)

    def reachable(self, starts: Floats, ends: Floats, options: Options, budget: Budget) -> Mask:
        """Tell to which of the safe `ends` a path is found from any of the safe `starts`."""
        method = self._tangent if self._space is None else self.method(options)
        found = np.zeros(len(ends), bool)
        for bounds in method.refine(self.world.to_world(starts), self.world.to_world(ends), budget):
            found |= np.isfinite(bounds.upper).any(axis=0)
            if (found | np.isinf(bounds.lower).all(axis=0)).all():
                break
            budget.check()
        return found

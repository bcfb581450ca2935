"""A scenario's robots and map as Gazebo and the node need them."""

from collections.abc import Mapping

import numpy as np

from bap_certifier.errors import InputError
from bap_certifier.files import EXAMPLE, Scenario
from bap_certifier.gazebo.robot import GazeboRobot
from bap_certifier.robot_specs import unknown_name
from bap_certifier.sim.floor import rasterised
from bap_certifier.world.grid import OccupancyGrid

EXAMPLE_SHIFT = EXAMPLE.with_name("doors.yaml")
KEEPOUT_TOPIC = "keepout_filter_mask"
_SPEED = 0.5  # m/s, unless the scenario gives speeds
_BODY_SHARE = 0.55  # of a robot's radius; the rest is for straying and for the error of its pose


def robots_of(scenario: Scenario, body_radii: Mapping[str, float] | None = None) -> list[GazeboRobot]:
    """Return a scenario's robots, with `body_radii` in metres for those that are not to have the usual body.

    Raises:
        InputError: If the world is no plane, a name will not do, or a body does not fit its robot's radius.
    """
    _require_plane(scenario)
    radii, speeds = radii_of(scenario), scenario.speeds or {}
    bodies = {name: _BODY_SHARE * radius for name, radius in radii.items()}
    for name, body in (body_radii or {}).items():
        if name not in radii:
            raise InputError(f"body radius: {unknown_name('robot', name, list(radii))}")
        if body > radii[name]:
            raise InputError(
                f"robot {name!r}: a body of {body:g} m does not fit in the radius of {radii[name]:g} m "
                "that its paths keep clear; raise safety_distance, or its entry in radii"
            )
        bodies[name] = body
    return [
        GazeboRobot(name, with_yaw(start), bodies[name], speeds.get(name, _SPEED))
        for name, start in scenario.robots.items()
    ]


def map_of(scenario: Scenario) -> OccupancyGrid:
    """Return the map of the real walls, without zones. Shapes are drawn on a grid, inside a fence.

    Raises:
        InputError: If the world is no plane, or has no robots.
    """
    if isinstance(scenario.world, OccupancyGrid):
        return scenario.world.floor
    _require_plane(scenario)
    grid = rasterised(scenario.world, min(radii_of(scenario).values()))
    fenced = np.pad(grid.data, 1, constant_values=100)
    return OccupancyGrid(fenced, grid.resolution, np.subtract(grid.origin[:2], grid.resolution))


def radii_of(scenario: Scenario) -> dict[str, float]:
    """Return the metres that each robot's paths keep clear."""
    own, usual = scenario.radii or {}, scenario.options["safety_distance"]
    return {name: float(own.get(name, usual)) for name in scenario.robots}


def with_yaw(pose: tuple[float, ...]) -> tuple[float, float, float]:
    """Return a pose as `x, y, yaw`. The yaw of a point is 0."""
    x, y, yaw = map(float, (*pose, 0.0)[:3])
    return x, y, yaw


def _require_plane(scenario: Scenario) -> None:
    if not isinstance(scenario.world, OccupancyGrid) and (count := scenario.world.dimension) != 2:
        raise InputError(f"robots on wheels need a map or a plane, and this world has {count} dimensions")
    if not scenario.robots:
        raise InputError("a world needs one robot or more")

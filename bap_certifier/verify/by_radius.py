"""A scenario and its result split by radius, so that geometry is checked for one radius at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bap_certifier.files import Scenario
from bap_certifier.options import Options
from bap_certifier.result import Assignment, Result, Snap
from bap_certifier.verify.obstacles import ObstacleSet

Bodies = Mapping[str, tuple[tuple[float, ...], float]]  # by name, each robot's pose and radius


@dataclass(frozen=True, kw_only=True, eq=False)
class RadiusSubproblem:
    """The robots of one radius, which is the `safety_distance` of `options`, with all the goals.

    Attributes:
        scenario: With only these robots. They and the goals are in the result's order.
        snapped: These robots' snaps, and the goals' snaps for this radius.
        stated: The result's options.
        rows: Where these robots stand among those of the whole result.
        bodies: The robots of every radius.
    """

    scenario: Scenario
    assignments: tuple[Assignment, ...] = ()
    snapped: tuple[Snap, ...]
    stated: Mapping[str, Any]
    obstacles: ObstacleSet
    options: Options
    rows: list[int]
    bodies: Bodies


def radii_of(scenario: Scenario, options: Options) -> dict[str, float]:
    """Return every robot's radius in metres."""
    return dict.fromkeys(scenario.robots, options.safety_distance) | dict(scenario.radii or {})


def bodies_of(scenario: Scenario, options: Options, dimension: int) -> Bodies:
    """Return every robot's pose, without a heading, and its radius."""
    radii = radii_of(scenario, options)
    return {name: (pose[:dimension], radii[name]) for name, pose in scenario.robots.items()}


def split_by_radius(
    scenario: Scenario, result: Result, obstacles: ObstacleSet, options: Options
) -> list[RadiusSubproblem]:
    """Return a subproblem for each radius in the scenario. The result's names must have passed."""
    radii = radii_of(scenario, options)
    distinct = sorted(set(radii.values())) or [options.safety_distance]
    takers = {each.goal: radii[each.robot] for each in result.assignments}
    made_for = [
        (radii if snap.kind == "robot" else takers).get(snap.name) or margin_radius(snap, distinct, obstacles)
        for snap in result.snapped
    ]
    goals = {name: scenario.goals[name] for name in result.goals}

    def subproblem(radius: float) -> RadiusSubproblem:
        rows = [row for row, name in enumerate(result.robots) if radii[name] == radius]
        names = tuple(result.robots[row] for row in rows)
        return RadiusSubproblem(
            scenario=replace(scenario, robots={name: scenario.robots[name] for name in names}, goals=goals),
            assignments=tuple(each for each in result.assignments if radii[each.robot] == radius),
            snapped=tuple(s for s, own in zip(result.snapped, made_for, strict=True) if own == radius),
            stated=result.options,
            obstacles=obstacles.for_radius(radius),
            options=replace(options, safety_distance=radius),
            rows=rows,
            bodies=bodies_of(scenario, options, obstacles.dimension),
        )

    return [subproblem(radius) for radius in distinct]


def margin_radius(snap: Snap, radii: list[float], obstacles: ObstacleSet) -> float:
    """Return the radius on whose margin a snap ends."""
    point = np.array([snap.moved_to])
    if len(radii) == 1 or point.shape[1] != obstacles.dimension or not obstacles.within_bounds(point):
        return radii[0]
    room = obstacles.clearance(point)[0]
    return min(radii, key=lambda radius: abs(radius - room))

"""Scenarios to verify, and their honest results."""

import numpy as np

from bap_certifier import Ball, Box, Certifier, OccupancyGrid, ShapeWorld
from bap_certifier.files import Scenario


def scenario_of(world, robots, goals, speeds=None, **options):
    return Scenario(world=world, robots=robots, goals=goals, speeds=speeds, options=options)


def solved(scenario, cancel=None, **changes):
    certifier = Certifier(scenario.world, **scenario.options | changes)
    return certifier.solve(scenario.robots, scenario.goals, **scenario.traits, cancel=cancel)


def random_world(rng, kind):
    """About 3 m each way. `kind` is grid, plane or space."""
    if kind == "grid":
        return OccupancyGrid(rng.random((12, 12)) < 0.12, 0.25, (0, 0, rng.choice([0, 0.2])))
    size = 3 if kind == "space" else 2
    balls = [Ball(center, 0.3) for center in rng.uniform(0, 3, (3, size))]
    boxes = [Box(low, low + 0.6) for low in rng.uniform(0, 3, (2, size))]
    triangles = [] if size == 3 else list(rng.uniform(0, 3, (2, 1, 2)) + rng.uniform(-0.6, 0.6, (2, 3, 2)))
    return ShapeWorld([[0] * size, [3] * size], balls=balls, boxes=boxes, polygons=triangles)


def random_scenario(rng, kind, roadmap_share=0.3, fewest=1):
    size = 3 if kind == "space" else 2
    options = {"safety_distance": float(rng.choice([0.02, 0.1, 0.25])), "snap_blocked": rng.random() < 0.4}
    if kind == "space" or rng.random() < roadmap_share:
        options |= {"method": "roadmap", "n_max": 4096, "safety_distance": 0.3}
    robots, goals = (
        {f"p{i}": tuple(rng.uniform(0, 3, size)) for i in range(rng.integers(fewest, 6))} for _ in range(2)
    )
    speeds = {name: rng.uniform(0.5, 2) for name in robots} if rng.random() < 0.3 else None
    test = str(rng.choice(["regret", "regret", "lexicographic", "uniform"]))
    return scenario_of(random_world(rng, kind), robots, goals, speeds, test=test, **options)


def turned(points, angle):
    return np.asarray(points) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]

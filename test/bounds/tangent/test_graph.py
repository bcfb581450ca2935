import itertools
import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support.grids import random_grid

from bap_certifier import Ball, Certifier, LimitError, OccupancyGrid, ShapeWorld, limits
from bap_certifier.bounds.tangent.graph import GraphBuilder
from bap_certifier.budget import Budget
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.plane import Plane

rngs = st.integers(0, 2**32).map(np.random.default_rng)


def random_world(rng):
    if rng.random() < 0.6:
        return GridWorld(random_grid(rng, 30))
    balls = [Ball(rng.integers(0, 21, 2), rng.choice([0.1, 1, 4])) for _ in range(rng.integers(1, 8))]
    triangles = [shapely.Polygon(rng.uniform(0, 20, 2) + rng.normal(0, 2, (3, 2))) for _ in range(4)]
    return ShapeWorld([[0, 0], [20, 20]], balls=balls, polygons=triangles)


def all_tangents(plane, sources, arcs):
    """Try every pair of circles in all four ways; return `(source, arc, length)` of the clear tangents."""
    a, b = (each.ravel() for each in np.indices((len(sources), len(arcs))))
    x, y = (arcs[b, :2] - sources[a, :2]).T
    found = set()
    for here, there in itertools.product((1, -1), repeat=2):
        with np.errstate(divide="ignore", invalid="ignore"):
            cosine = (here * sources[a, 2] - there * arcs[b, 2]) / np.hypot(x, y)
        normal = np.arctan2(y, x) + np.arccos(np.clip(cosine, -1, 1))
        usable, points = np.abs(cosine) <= 1 + 1e-12, []
        for circles, side in ((sources[a], here), (arcs[b], there)):
            angle = normal + (side < 0) * math.pi
            usable &= np.abs((angle - circles[:, 3] + math.pi) % math.tau - math.pi) <= circles[:, 4]
            points.append(circles[:, :2] + circles[:, 2:3] * np.column_stack([np.cos(angle), np.sin(angle)]))
        starts, ends = points[0][usable], points[1][usable]
        rows = np.column_stack([a[usable], b[usable], np.linalg.norm(ends - starts, axis=1).round(4)])
        found |= set(map(tuple, rows[plane.walls.clear_segments(starts, ends)].tolist()))
    return found


@pytest.mark.slow
@settings(max_examples=150)
@given(rngs, st.sampled_from([0.2, 0.5, math.sqrt(0.5), 1.0, 2.0]) | st.floats(0.05, 3.0))
def test_the_sweep_finds_every_tangent_that_trying_all_pairs_finds(rng, radius):
    plane = Plane(random_world(rng), radius)
    graph = GraphBuilder(plane).build(Budget())
    arcs, sweep = graph.arcs.rows, graph.sweeper._sweeps.get()

    def swept(rows):
        return {
            (source // 2, target // 2, length) for source, target, length in rows[:, ::2].round(4).tolist()
        }

    stretches = graph.lanes.unexplored()
    whole, _ = sweep.from_lanes(stretches)
    assert swept(whole) >= all_tangents(plane, arcs, arcs)
    cuts = rng.uniform(-1, 1, len(stretches)) * np.repeat(arcs[:, 2] * arcs[:, 4], 2)
    before, after = stretches.copy(), stretches.copy()
    before[:, 2], after[:, 1] = cuts, cuts
    in_parts = np.vstack([sweep.from_lanes(part)[0] for part in (before, after)])
    assert sorted(in_parts.tolist()) == sorted(whole.tolist())

    points = np.round(rng.uniform(*plane.world.box, (12, 2)) * 4) / 4
    points = np.array([(*point, 0, 0, math.pi) for point in points[plane.is_safe(points)]]).reshape(-1, 5)
    links = graph.sweeper.from_points(points[:, :2].copy(), np.full(len(points), np.inf), Budget(), {})
    assert swept(links) >= all_tangents(plane, points, arcs)


def test_too_many_tangents_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "TANGENTS", 1000)
    grid = OccupancyGrid(np.random.default_rng(0).random((60, 60)) < 0.02, 1.0)
    with pytest.raises(LimitError, match="tangents exceed the limit of 1,000; remove the map's speckle"):
        Certifier(grid, safety_distance=0.2).prepare()


@pytest.mark.slow
def test_a_hopeless_map_is_refused_from_a_sample_of_its_arcs():
    grid = OccupancyGrid(np.random.default_rng(0).random((3000, 3000)) < 0.004, 0.05)
    with pytest.raises(LimitError, match="tangents"):
        GraphBuilder(Plane(GridWorld(grid), 0.01)).build(Budget())  # which explores no lane

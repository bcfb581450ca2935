"""A robot's leg, from its pose to its safe point, among walls, zones, specks and other robots."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from support.audits import scenario_of, solved
from support.scenes import seeds

from bap_certifier import Box, Certifier, OccupancyGrid, ShapeWorld
from bap_certifier.files.keepout import Keepout
from bap_certifier.fleet.execution.obstacles import RobotObstacles
from bap_certifier.reasons import ReasonCode
from bap_certifier.solver.renewal import renewed
from bap_certifier.verify import audit

SNAPPING = {"safety_distance": 0.25, "snap_blocked": True, "snap_distance": 2}
WALL, ZONE = (20, 0, 21, 30), (8, 0, 20, 30)
GOALS = {"g": (0.4, 2.5)}


def room(*blocks, value=100):
    """4 m by 3 m, in cells of 0.1 m. A block is `x0, y0, x1, y1`, in cells."""
    cells = np.zeros((30, 40), np.int8)
    for x0, y0, x1, y1 in blocks:
        cells[y0:y1, x0:x1] = value
    return OccupancyGrid(cells, 0.1)


def zoned(floor, mask, robots, goals=GOALS, **options):
    scenario = scenario_of(floor.with_keepout(mask), robots, goals, **{**SNAPPING, **options})
    return replace(scenario, keepout=Keepout(floor, mask))


@pytest.mark.parametrize("value", [100, 70, -1])
def test_a_robot_leaves_a_zone_over_the_floor_even_if_the_mask_covers_the_wall(value):
    scenario = zoned(room(WALL, value=value), room(ZONE, WALL), {"r": (1.7, 1.5)})
    result = solved(scenario)
    assert result.snapped[0].moved_to == pytest.approx((0.55, 1.5))
    assert result.certified
    assert audit(scenario, result).faults == ()


def test_a_robot_with_no_way_out_is_left_out_by_name():
    result = solved(zoned(room(WALL), room(ZONE), {"r": (1.7, 1.5)}, snap_distance=1))
    assert result.idle_robots[0].code is ReasonCode.NO_WAY_OUT
    assert result.idle_robots[0].reason == (
        "inside a keep-out zone, and a wall or another robot bars every way out within 1 m"
    )
    assert result.notes[0].endswith("snap_distance: r.")


def test_the_checker_rejects_a_way_out_through_a_wall_or_close_past_one():
    robots, zone = {"r": (1.7, 1.5)}, room(ZONE, WALL)
    result = solved(zoned(room(), zone, robots))
    assert audit(zoned(room(WALL), zone, robots), result).faults == ("robot r was moved through a wall",)
    (fault,) = audit(zoned(room((20, 16, 21, 30)), zone, robots), result).faults
    assert fault == "robot r was moved within 0.100000 m of a wall"


def test_a_robot_on_a_speck_does_not_cross_a_zone_that_it_is_clear_of():
    floor, robots = room((0, 0, 10, 13), (0, 17, 10, 30), (5, 15, 6, 16)), {"r": (0.55, 1.55)}
    scenario = zoned(floor, room((10, 0, 11, 30)), robots)
    assert solved(scenario).idle_robots[0].code is ReasonCode.NO_WAY_OUT
    across = solved(zoned(floor, room((10, 0, 11, 30), (3, 13, 10, 17)), robots))
    assert audit(scenario, across).faults == ("robot r was moved through a wall",)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["grid", 2, 3])
def test_a_robot_just_inside_a_wall_leaves_by_the_near_side_or_not_at_all(kind):
    def scenario(x, left):
        if kind == "grid":
            return scenario_of(room((left, 0, left + 1, 30), WALL), {"r": (x, 1.5)}, {}, **SNAPPING)
        low, high = [0] * (kind - 1), [3] * (kind - 1)
        boxes = [Box([at, *low], [at + 0.1, *high]) for at in (left / 10, 2)]
        world = ShapeWorld([[0, *low], [4, *high]], boxes=boxes)
        return scenario_of(world, {"r": (x, *[1.5] * (kind - 1))}, {}, **SNAPPING)

    roomy, narrow = scenario(2.02, 2), scenario(2.02, 16)
    assert solved(roomy).snapped[0].moved_to[0] == pytest.approx(1.75, abs=1e-5)
    assert audit(roomy, solved(roomy)).faults == ()
    assert solved(narrow).idle_robots[0].code is ReasonCode.NO_WAY_OUT
    honest = solved(scenario(2.08, 16))
    snap = replace(honest.snapped[0], original=narrow.robots["r"])
    snap = replace(snap, distance=math.dist(snap.original, snap.moved_to))
    assert audit(narrow, replace(honest, snapped=(snap,))).faults == ("robot r was moved through a wall",)


@pytest.mark.parametrize("radii", [None, {"other": 0.3}])
def test_a_free_pose_is_snapped_round_another_robot_and_the_checker_insists(radii):
    alone = scenario_of(room(), {"r": (2, 0.1), "other": (3.5, 2)}, {}, safety_distance=0.25, snap_distance=1)
    alone = replace(alone, radii=radii)
    beside = replace(alone, robots={"r": (2, 0.1), "other": (2.1, 0.65)})
    result = solved(beside)
    leg = shapely.LineString([(2, 0.1), result.snapped[0].moved_to])
    assert leg.distance(shapely.Point(2.1, 0.65)) == pytest.approx(0.55 if radii else 0.5, abs=0.005)
    assert audit(beside, result).faults == ()
    assert audit(beside, solved(alone)).faults == ("robot r was moved too near to robot other",)


def test_a_way_out_of_a_zone_passes_the_whole_claim_of_a_stuck_robot():
    claim = np.array([(1.0, 1.2), (1.0, 1.8)])
    certifier = Certifier(room(WALL).with_keepout(room(ZONE)), **SNAPPING)
    result = RobotObstacles().added_to(certifier, [(claim, 0.2)]).solve([(1.7, 1.9)], [])
    leg = shapely.LineString([(1.7, 1.9), result.snapped[0].moved_to])
    assert leg.distance(shapely.LineString(claim)) == pytest.approx(0.45, abs=0.01)


@pytest.mark.parametrize(("block", "holds"), [((12, 14, 13, 16), False), ((38, 0, 40, 1), True)])
def test_a_wall_that_appears_under_a_zone_ends_the_certificate_of_a_leg_across_it(block, holds):
    mask, robots = room(ZONE, (38, 0, 40, 1)), {"r": (1.3, 1.7)}
    before, now = room(WALL).with_keepout(mask), room(WALL, block).with_keepout(mask)
    result = Certifier(before, **SNAPPING).solve(robots, GOALS)
    assert before != now
    assert (renewed(result, before, now, robots, GOALS) is not None) == holds


def blocks_of(rng, count, largest):
    corners = rng.integers([0, 0, 1, 1], [38, 28, *largest], (count, 4))
    return [(x, y, min(x + w, 40), min(y + h, 30)) for x, y, w, h in corners]


@pytest.mark.slow
@settings(max_examples=150)
@given(seeds)
def test_every_leg_passes_walls_and_robots_as_shapely_sees_it(seed):
    rng = np.random.default_rng(seed)
    blocks = [*blocks_of(rng, 2, (3, 25)), *blocks_of(rng, 2, (25, 3)), *blocks_of(rng, 6, (2, 2))]
    zones = blocks_of(rng, 3, (16, 16))
    homes = [(blocks + zones * 3)[at] for at in rng.integers(0, 19, 3)]
    poses = [rng.uniform(home[:2], home[2:]) / 10 for home in homes]
    poses += [np.clip(pose + rng.normal(0, 0.4, 2), 0.01, 2.99) for pose in poses[:2]]
    robots = {f"r{at}": tuple(pose) for at, pose in enumerate(poses)}
    radii = {name: float(rng.choice([0.13, 0.22])) for name in robots}
    floor = room(*blocks, value=rng.choice([100, 70, -1]))
    options = {"snap_distance": rng.uniform(0.2, 3), "snap_blocked": bool(rng.random() < 0.85)}
    scenario = replace(zoned(floor, room(*zones), robots, **options), radii=radii)
    result = solved(scenario)
    assert audit(scenario, result).faults == ()

    outside = shapely.box(-1, -1, 5, 4) - shapely.box(0, 0, 4, 3)
    real = shapely.union_all([outside, *(shapely.box(*np.divide(block, 10)) for block in blocks)])
    for snap in (snap for snap in result.snapped if snap.kind == "robot"):
        start, radius = shapely.Point(snap.original), radii[snap.name]
        leg = shapely.LineString([snap.original, snap.moved_to])
        for name in robots.keys() - {snap.name}:
            other = shapely.Point(robots[name])
            assert leg.distance(other) >= min(start.distance(other), radius + radii[name]) - 1e-6
        if real.contains(start):
            walls = shapely.union_all(
                [p for p in shapely.get_parts(real) if not start.buffer(radius * 1.01).covers(p)]
            )
            depth = start.distance(walls.boundary) if walls.contains(start) else 0
            assert not leg.intersects(walls.buffer(-1.02 * depth - 1e-5))
            assert leg.intersection(walls.buffer(-1e-6)).geom_type == "LineString"
        elif any(shapely.box(*np.divide(zone, 10)).contains(start) for zone in zones):
            assert leg.distance(real) >= min(start.distance(real), radius) - 1e-6
        else:
            assert not leg.intersects(real.buffer(-1e-6))

"""A certifier that follows a changing map answers as a new one does."""

import gc
import math
import threading
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from support.grids import random_mask
from support.scenes import seeds
from support.traffic import CancelAt

from bap_certifier import Ball, Certifier, InputError, OccupancyGrid, ShapeWorld


def floor(rng):
    """Large enough that most of it is far from any one change, with walls, specks and unknown patches."""
    cells = np.zeros(rng.integers(50, 110, 2), np.int8)
    for _ in range(rng.integers(10, 60)):
        paint(rng, cells, rng.choice([100, -1]))
    return OccupancyGrid(cells, 0.1, (*rng.uniform(-9, 9, 2), rng.choice([0, 0, 0.7])))


def paint(rng, cells, value):
    (row, column), size = (
        rng.integers(0, cells.shape),
        rng.permutation([rng.integers(1, 4), rng.integers(1, 25)]),
    )
    cells[row : row + size[0], column : column + size[1]] = value


def in_world(grid, cells):
    x, y, yaw = grid.origin
    turned = (cells[..., 0] + 1j * cells[..., 1]) * grid.resolution * np.exp(1j * yaw)
    return np.stack([x + turned.real, y + turned.imag], axis=-1)


def patched(rng, grid):
    cells = grid.data.copy()
    for _ in range(rng.integers(1, 4)):
        paint(rng, cells, rng.choice([0, 0, 100, -1, 40]))
    return OccupancyGrid(cells, grid.resolution, grid.origin)


def resized(rng, grid):
    """Grown on some sides and cut on others, and perhaps with an origin between the old cells."""
    grow, cut = rng.integers(0, 12, (2, 2, 2)) * (rng.random((2, 2, 2)) < 0.4)
    cells = np.pad(grid.data, grow, constant_values=rng.choice([0, -1]))
    cells = cells[cut[0, 0] : len(cells) - cut[0, 1], cut[1, 0] : cells.shape[1] - cut[1, 1]]
    corner = (cut - grow)[::-1, 0] + rng.choice([0, 0, 0.3])
    return OccupancyGrid(cells, grid.resolution, (*in_world(grid, corner), grid.origin[2]))


def degenerate(rng, grid):
    """All free, all blocked, all unknown, or free only in one row or one cell: no convex corner is left."""
    cells = np.full_like(grid.data, rng.choice([0, 100, -1]))
    cells[rng.integers(len(cells)), : rng.choice([0, 0, 1, cells.shape[1]])] = 0
    return OccupancyGrid(cells, grid.resolution, grid.origin)


CHANGES = (patched, patched, patched, patched, resized, degenerate)


def remasked(rng, grid, mask):
    """A mask is added, replaced, moved by a part of a cell or by several, or removed."""
    if mask is None or rng.random() < 0.25:
        return random_mask(rng, grid, side=25)
    if rng.random() < 0.4:
        return None
    corner = in_world(mask, rng.integers(-4, 5, 2) * rng.choice([1, 0.3]))
    return OccupancyGrid(mask.data, mask.resolution, (*corner, mask.origin[2]))


@pytest.mark.slow
@settings(max_examples=80)
@given(seeds)
def test_every_answer_along_a_sequence_of_maps_is_a_new_certifiers(seed):
    rng = np.random.default_rng(seed)
    options = {"safety_distance": rng.choice([0.05, 0.1, 0.17, 0.3]), "unknown_is_free": rng.random() < 0.2}
    bare, mask = floor(rng), None
    certifier = Certifier(bare, threads=1, **options)
    for _ in range(8):
        grid = certifier.world
        robots, goals = in_world(grid, rng.random((2, 10, 2)) * grid.data.shape[::-1])
        use = rng.choice(["prepared", "solved", "interrupted", "unused"], p=[0.3, 0.4, 0.2, 0.1])
        if use == "interrupted":
            certifier.solve(robots, goals, cancel=CancelAt(rng.integers(1, 30)))
        elif use != "unused":
            if use == "prepared":
                certifier.prepare()
            fresh = Certifier(grid, threads=1, **options)
            assert certifier.bounds(robots, goals)[1] == pytest.approx(
                fresh.bounds(robots, goals)[1], abs=1e-7
            )
            ours, theirs = certifier.solve(robots, goals), fresh.solve(robots, goals)
            assert ours.certified == theirs.certified
            assert ours.bottleneck.upper == pytest.approx(theirs.bottleneck.upper, abs=1e-7)
            totals = [sum(each.length for each in result.assignments) for result in (ours, theirs)]
            assert totals[0] == pytest.approx(totals[1], abs=1e-6)
        what = rng.choice(["map", "mask", "both"], p=[0.5, 0.35, 0.15])
        bare = bare if what == "mask" else rng.choice(CHANGES)(rng, bare)
        mask = mask if what == "map" else remasked(rng, bare, mask)
        certifier = certifier.with_world(bare if mask is None else bare.with_keepout(mask))


def small_maps():
    empty = np.zeros((30, 30), np.int8)
    pallet, pocket, slit = empty.copy(), empty + 100, empty + 100
    pallet[12:18, 12:18], pocket[15, 15], slit[15], slit[:, 15] = 100, 0, 0, 0
    cells = {"empty": empty, "pallet": pallet, "blocked": empty + 100, "unknown": empty - 1}
    cells |= {"pocket": pocket, "slits": slit, "one cell": empty[:1, :1], "one row": empty[:1]}
    return {name: OccupancyGrid(each, 0.1) for name, each in cells.items()}


@pytest.mark.slow
@pytest.mark.parametrize("first", small_maps())
@pytest.mark.parametrize("prepared", [True, False])
def test_any_map_may_follow_a_degenerate_one_and_come_before_it(first, prepared):
    maps, poses = small_maps(), ([(0.5, 1.5)], [(2.5, 1.5)])
    for name, second in maps.items():
        certifier = Certifier(maps[first], safety_distance=0.3, threads=1)
        for world in (maps[first], second, maps["pallet"]):
            certifier = certifier.with_world(world)
            if prepared:
                certifier.prepare()
            expected = Certifier(world, safety_distance=0.3, threads=1).solve(*poses).bottleneck.upper
            assert certifier.solve(*poses).bottleneck.upper == pytest.approx(expected), name


def room(door):
    cells = np.zeros((60, 100), np.int8)
    cells[:50, 50] = 100
    cells[5:15, 50] = 0 if door else 100
    return OccupancyGrid(cells, 0.1)


def length(certifier):
    return certifier.solve([(4, 1)], [(6, 1)]).bottleneck.upper


def test_a_door_opens_and_closes_and_each_certifier_keeps_its_own_map():
    closed = Certifier(room(door=False), safety_distance=0.3)
    closed.prepare()
    opened = closed.with_world(room(door=True))
    assert length(opened) == pytest.approx(2)
    assert length(opened.with_world(room(door=False))) == length(closed) > 8
    assert opened.options == closed.options


def test_what_is_far_from_a_change_is_not_looked_for_again():
    cells = np.zeros((100, 200), np.int8)
    cells[:, 100] = cells[40:60, 40:60] = cells[40:60, 140:160] = 100
    before = Certifier(OccupancyGrid(cells, 0.1), safety_distance=0.3)
    before.prepare()
    cells[10, 190] = 100
    after = before.with_world(OccupancyGrid(cells, 0.1))
    after.solve([(3, 5)], [(7, 5)])
    graph = after._prepared_maps.default._tangent._builder.graph
    unexplored = graph.arcs.rows[graph.lanes.unexplored()[:, 0].astype(int) // 2]
    assert len(unexplored)
    assert (unexplored[:, 0] > 10).all()


@pytest.mark.slow
@pytest.mark.parametrize("used", [True, False])
def test_earlier_maps_are_let_go(used):
    certifier = Certifier(room(door=False), safety_distance=0.3)
    certifier.prepare()
    maps = []
    for door in (True, False, True, False):
        certifier = certifier.with_world(room(door))
        maps.append(weakref.ref(certifier.world))
        if used:
            certifier.prepare()
    gc.collect()
    assert [each() is not None for each in maps] == [False, False, False, True]


def test_the_old_certifier_may_be_at_work_meanwhile():
    rng = np.random.default_rng(0)
    grid = floor(rng)
    robots, goals = in_world(grid, rng.random((2, 10, 2)) * grid.data.shape[::-1])
    changed = patched(rng, grid)
    expected = Certifier(changed, safety_distance=0.1).bounds(robots, goals)[1]
    for _ in range(20):
        old = Certifier(grid, safety_distance=0.1)
        old.bounds(robots[:1], goals[:1])
        thread = threading.Thread(target=old.prepare)
        thread.start()
        assert old.with_world(changed).bounds(robots, goals)[1] == pytest.approx(expected, abs=1e-7)
        thread.join()


@pytest.mark.parametrize(
    "world",
    [
        OccupancyGrid(np.zeros((30, 50), np.int8), 0.2),
        OccupancyGrid(np.zeros((60, 100), np.int8), 0.1, (10, 6, math.pi)),
        ShapeWorld([[0, 0], [10, 6]], balls=[Ball((5, 5), 0.5)]),
    ],
)
@pytest.mark.parametrize("method", ["tangent", "roadmap"])
def test_the_new_world_may_be_any(world, method):
    certifier = Certifier(room(door=False), safety_distance=0.3, method=method, n_max=1024)
    certifier.prepare()
    assert length(certifier.with_world(world)) == length(Certifier(world, **vars(certifier.options))) < 3


def test_what_cannot_be_carried_over_is_refused():
    class Own:
        def refine(self, robots, goals, budget):
            yield from ()

    with pytest.raises(InputError, match="your own bounds method is for one world"):
        Certifier(room(True), safety_distance=0.3, method=Own()).with_world(room(False))
    with pytest.raises(InputError, match="expected an OccupancyGrid"):
        Certifier(room(True), safety_distance=0.3).with_world("map.yaml")

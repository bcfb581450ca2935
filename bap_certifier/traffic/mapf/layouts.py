"""The ways to lay a roadmap: on the cells of a grid, or on a lattice with bridges through narrow places."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_matrix, identity
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.budget import Budget
from bap_certifier.traffic.mapf import lattices
from bap_certifier.traffic.mapf.open_floor import OpenFloor, touched_discs
from bap_certifier.traffic.mapf.roadmap import Layer, Roadmap
from bap_certifier.traffic.mapf.samples import SampleGraph

# Between vertices, over the sum of their sizes. From 2 / sqrt(3) up, the sides of a triangle are edges.
_SPACING = 1.16
_REACH = 1.7  # of a straight edge, in pitches of the lattice
_MOST_THINNINGS = 12  # rounds in which the vertices in the way of bridges are removed


def on_cells(spaces: Sequence[OpenFloor], pitch: Floats, diagonals: bool) -> Roadmap:
    """Return a roadmap on the centres of cells that hold the largest robot, whose space is the first."""
    points = lattices.cell_centres(spaces[0].plane.world.box, pitch)
    sizes = np.zeros(len(points))
    for space in reversed(spaces):
        sizes[space.fits(points)] = space.radius
    tree, sizes = cKDTree(points[sizes > 0]), sizes[sizes > 0]
    reach = 1.001 * float(np.hypot(*pitch) if diagonals else pitch.max())
    return Roadmap(tree.data, sizes, [Layer(each, _straight(each, tree, sizes, reach)) for each in spaces])


def on_lattice(
    spaces: Sequence[OpenFloor], paths: Mapping[float, Sequence[Floats]], variant: int, budget: Budget
) -> Roadmap:
    """Return a roadmap for any floor: a triangular lattice, more vertices in its gaps, and bridges.

    Args:
        spaces: One for each radius, the largest first. Smaller robots get vertices where larger do not fit.
        paths: By radius, the robots' own paths.
        variant: Which lattice to take.
    """
    points, sizes, graphs, reaches = np.empty((0, 2)), np.empty(0), [], []
    for space in spaces:
        budget.check()
        spacing = 2 * _SPACING * space.radius
        coarse, fine, pitch = lattices.triangular(space.plane.world.box, spacing, variant)
        floor = np.vstack([coarse, fine, lattices.along_walls(space.plane, pitch / 2)])
        graph = SampleGraph(
            space, np.vstack([points, floor[space.fits(floor)]]), paths[space.radius], pitch / 2
        )
        for candidates in (coarse, graph.points):
            added = _spaced(candidates[space.fits(candidates)], space.radius, points, sizes)
            points, sizes = np.vstack([points, added]), np.append(sizes, np.full(len(added), space.radius))
        graphs.append(graph)
        reaches.append(_REACH * pitch)
    for left in reversed(range(_MOST_THINNINGS)):
        tree, layers, unwanted = cKDTree(points), [], np.zeros(len(points), bool)
        for space, graph in zip(spaces, graphs, strict=True):
            budget.check()
            straight = _straight(space, tree, sizes, reaches[0])
            bends = _bridges(space, graph, tree, sizes, straight, unwanted)
            pairs = np.vstack([straight, np.array(list(bends), np.intp).reshape(-1, 2)])
            layers.append(Layer(space, pairs, bends, graph))
        if not left or not unwanted.any():
            break
        points, sizes = points[~unwanted], sizes[~unwanted]
    return Roadmap(points, sizes, layers)


def _spaced(candidates: Floats, radius: float, points: Floats, sizes: Floats) -> Floats:
    """Return the candidates, first come first served, that keep their distance from all other vertices."""
    spacing = _SPACING * (1 - 1e-9)
    for size in np.unique(sizes):
        room = spacing * (radius + size)
        nearest = cKDTree(points[sizes == size]).query(candidates, distance_upper_bound=room)[0]
        candidates = candidates[nearest >= room]
    tree, kept = cKDTree(candidates), np.ones(len(candidates), bool)
    crowded = tree.query(candidates, [2], distance_upper_bound=2 * spacing * radius)[0][:, 0] < np.inf
    for index in np.flatnonzero(crowded).tolist():
        if kept[index]:
            kept[tree.query_ball_point(candidates[index], 2 * spacing * radius)] = False
            kept[index] = True
    return candidates[kept]


def _straight(space: OpenFloor, tree: cKDTree, sizes: Floats, reach: float) -> Indices:
    """Return the pairs of vertices within reach that a straight edge can join."""
    pairs = tree.query_pairs(reach, output_type="ndarray")
    pairs = pairs[np.argsort(pairs @ [tree.n, 1])]
    pairs = pairs[(sizes[pairs] >= space.radius).all(axis=1)]
    pairs = pairs[space.clear(*tree.data[pairs.T])]
    starts, ends = tree.data[pairs.T]
    edges, vertices = touched_discs(starts, ends, tree, sizes + space.radius - space.slack)
    return np.delete(pairs, edges[(pairs[edges, 0] != vertices) & (pairs[edges, 1] != vertices)], axis=0)


def _bridges(
    space: OpenFloor, graph: SampleGraph, tree: cKDTree, sizes: Floats, straight: Indices, unwanted: Mask
) -> dict[tuple[int, int], Floats]:
    """Return bent edges between neighbouring vertices that the straight edges leave far apart.

    Where only vertices stand in the way of an edge that is needed, mark those as `unwanted`.
    """
    usable = np.flatnonzero(sizes >= space.radius)
    if len(usable) < 2:
        return {}
    pairs, links = graph.ways_between(tree.data[usable])
    pairs = usable[pairs]
    step = csr_matrix((np.ones(len(straight), bool), tuple(straight.T)), shape=(tree.n, tree.n))
    step = step + step.T + identity(tree.n, bool, "csr")
    nearby = step @ step
    far = ~np.asarray(nearby[pairs[:, 0]].multiply(nearby[pairs[:, 1]]).sum(axis=1), bool).ravel()
    if not far.any():
        return {}
    pairs = pairs[far]
    lines = [space.straightened(graph.way_over(link)) for link in links[far]]
    owners = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
    starts, ends = np.vstack([line[:-1] for line in lines]), np.vstack([line[1:] for line in lines])
    legs, vertices = touched_discs(starts, ends, tree, sizes + space.radius - space.slack)
    in_the_way: list[set[int]] = [set() for _ in lines]
    for bridge, vertex in zip(owners[legs].tolist(), vertices.tolist(), strict=True):
        if vertex not in pairs[bridge]:
            in_the_way[bridge].add(vertex)
    parts = connected_components(step, directed=False)[1]
    joined, bends = DisjointSet(np.unique(parts).tolist()), {}
    drivable = np.setdiff1d(np.arange(len(lines)), owners[~space.clear(starts, ends)]).tolist()
    for bridge in sorted(drivable, key=lambda bridge: len(in_the_way[bridge])):
        tail, head = pairs[bridge].tolist()
        needed = joined.merge(parts[tail], parts[head])
        if not in_the_way[bridge]:
            bends[tail, head] = lines[bridge]
        elif needed:
            alone = [vertex for vertex in (tail, head) if step[vertex].nnz == 1]
            unwanted[alone[:1] or list(in_the_way[bridge])] = True
    return bends

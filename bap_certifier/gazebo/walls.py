"""The walls of a map or of a plane of shapes, as one mesh.

A real map has tens of thousands of rectangles. Gazebo cannot simulate so many boxes, but one mesh is cheap.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from bap_certifier.arrays import Floats, Mask
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.shapes import Ball, ShapeWorld

HEIGHT = 0.6  # metres: above the lidars, and low enough to see the robots over
_SAG = 1e-3  # metres by which a chord may lie inside a disc
_STL_FACE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


@dataclass(frozen=True, eq=False)
class WallMesh:
    """Upright walls, in a frame of their own, because a mesh has only single precision.

    Attributes:
        edges: The outline as pairs of points in metres, each with the wall on its left.
        origin: The `x, y, yaw` of that frame in the world.
    """

    edges: Floats
    origin: tuple[float, float, float]

    @classmethod
    def of_grid(cls, world: GridWorld) -> "WallMesh":
        """Return the blocked cells of a map, and a fence of one cell round it. Zones are no walls."""
        grid = world.grid.floor
        blocked = np.pad(~world.is_free_value(grid.data), 1, constant_values=True)
        along_y = _edges_along_x(blocked.T)[:, ::-1, ::-1]  # a mirror image has its walls on the right
        return cls((np.concatenate([_edges_along_x(blocked), along_y]) - 1) * grid.resolution, grid.origin)

    @classmethod
    def of_shapes(cls, world: ShapeWorld, grid: OccupancyGrid) -> "WallMesh":
        """Return the shapes of a plane, and a fence on the outermost cells of `grid`, which is its map."""
        low, size = np.array(grid.origin[:2]), np.multiply(grid.data.shape[::-1], grid.resolution)
        whole = shapely.box(*low, *(low + size))
        fence = whole.difference(shapely.box(*(low + grid.resolution), *(low + size - grid.resolution)))
        boxes = [shapely.box(*box.low, *box.high) for box in world.boxes]
        solid = shapely.union_all([fence, *map(_disc, world.balls), *boxes, *world.polygons]) & whole
        parts = [orient(part) for part in shapely.get_parts(solid) if isinstance(part, shapely.Polygon)]
        rings = [shapely.get_coordinates(ring) - low for ring in shapely.get_rings(parts)]
        return cls(np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings]), grid.origin)

    @cached_property
    def tops(self) -> Floats:
        """Trapezoids that tile the walls as seen from above, each as four corners, anticlockwise.

        The plane is cut into bands at the height of every corner. In a band, every other gap between the
        edges is wall. Gaps between the same two edges in successive bands are joined.
        """
        edges = self.edges[self.edges[:, 0, 1] != self.edges[:, 1, 1]]
        levels = np.unique(edges[..., 1])
        first, last = np.searchsorted(levels, np.sort(edges[..., 1], axis=1)).T
        edge = np.repeat(np.arange(len(edges)), last - first)
        band = np.arange(len(edge)) - np.searchsorted(edge, edge) + first[edge]
        order = np.lexsort((_at_height(edges[edge], (levels[band] + levels[band + 1]) / 2)[:, 0], band))
        gaps = np.column_stack([edge[order].reshape(-1, 2), band[order][::2]])
        gaps = gaps[np.lexsort(gaps.T[::-1])]
        begins = np.r_[True, (np.diff(gaps, axis=0) != (0, 0, 1)).any(axis=1)]
        left, right = edges[gaps[begins, 0]], edges[gaps[begins, 1]]
        low, high = levels[gaps[begins, 2]], levels[gaps[np.roll(begins, -1), 2] + 1]
        corners = [(left, low), (right, low), (right, high), (left, high)]
        return np.stack([_at_height(side, y) for side, y in corners], axis=1)

    def distances(self, points: Floats) -> Floats:
        """Return the metres from each of the world's points to the nearest wall, or 0 within one."""
        x, y, yaw = self.origin
        local = (points - (x, y)) @ [[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]]
        tree = shapely.STRtree(shapely.polygons(self.tops))
        return tree.query_nearest(shapely.points(local), return_distance=True, all_matches=False)[1]

    def to_stl(self) -> bytes:
        """Return the walls' sides and tops as a binary STL file."""
        sides = _lifted(self.edges[:, [0, 1, 1, 0]], (0, 0, HEIGHT, HEIGHT))
        quads = np.concatenate([sides, _lifted(self.tops, (HEIGHT,) * 4)])
        corners = quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3).astype(np.float32)
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        lengths = np.linalg.norm(normals, axis=1)
        real = lengths > 0  # a trapezoid may be a triangle
        faces = np.zeros(real.sum(), _STL_FACE)
        faces["normal"], faces["corners"] = normals[real] / lengths[real, None], corners[real]
        return b"walls".ljust(80) + len(faces).to_bytes(4, "little") + faces.tobytes()


def _edges_along_x(blocked: Mask) -> Floats:
    """Return the longest straight pieces of the outline that run between two rows, in cells."""
    rows = np.pad(blocked, 1)
    pieces = []
    for border, direction in ((rows[1:] & ~rows[:-1], 1), (rows[:-1] & ~rows[1:], -1)):
        ends = np.argwhere(border[:, 1:] != border[:, :-1])[:, ::-1]
        pieces.append(ends.reshape(-1, 2, 2)[:, ::direction])
    return np.concatenate(pieces).astype(float)


def _disc(ball: Ball) -> shapely.Polygon:
    chords = math.pi / 4 * math.sqrt(ball.radius / (2 * _SAG))  # in a quarter of the circle
    return shapely.Point(ball.center).buffer(ball.radius, quad_segs=max(4, math.ceil(chords)))


def _at_height(edges: Floats, y: Floats) -> Floats:
    start, step = edges[:, 0], edges[:, 1] - edges[:, 0]
    return np.column_stack([start[:, 0] + step[:, 0] * (y - start[:, 1]) / step[:, 1], y])


def _lifted(quads: Floats, heights: tuple[float, ...]) -> Floats:
    return np.dstack([quads, np.broadcast_to(heights, quads.shape[:2])])

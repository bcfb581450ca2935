"""The geometry that roadmaps and ramps share: where a robot fits, and what a segment comes near."""

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.world.plane import Plane
from bap_certifier.world.walls_kernel import Walls


class OpenFloor:
    """The floor for robots of one radius, among the walls and the robots that stay where they are.

    Args:
        radius: The padded one. `plane` keeps the robot its true radius from the walls.
        standing: Rows of x, y and padded radius, for the robots that stay.
        slack: The metres by which a robot may overlap one of those.
    """

    def __init__(self, plane: Plane, radius: float, standing: Floats, slack: float) -> None:
        self.plane, self.radius, self.slack = plane, radius, slack
        centres = standing[:, :2]
        self._standing = Walls(np.column_stack([centres, centres, standing[:, 2] + self.radius]), slack)

    def fits(self, points: Floats) -> Mask:
        """Tell on which points a robot can stand."""
        fits = self.plane.world.is_free(points)
        fits[fits] = self.clear(points[fits], points[fits])
        return fits

    def clear(self, starts: Floats, ends: Floats) -> Mask:
        """Tell which segments from free points a robot can drive."""
        return self.plane.walls.clear_segments(starts, ends) & self.clear_of_robots(starts, ends)

    def clear_of_robots(self, starts: Floats, ends: Floats) -> Mask:
        """Tell which segments touch none of the robots that stay."""
        return self._standing.clear_segments(starts, ends)

    def straightened(self, line: Floats) -> Floats:
        """Return a polyline without the waypoints that a straight leg can skip."""
        kept = [0]
        while (at := kept[-1]) < len(line) - 1:
            ahead = line[at + 1 :]
            seen = np.flatnonzero(self.clear(np.broadcast_to(line[at], ahead.shape), ahead))
            kept.append(at + 1 + int(seen.max(initial=0)))
        return line[kept]


def segment_distances(starts: Floats, ends: Floats, points: Floats) -> Floats:
    """Return the distances between segments and points, whose arrays broadcast."""
    dx, dy = ends[..., 0] - starts[..., 0], ends[..., 1] - starts[..., 1]
    x, y = points[..., 0] - starts[..., 0], points[..., 1] - starts[..., 1]
    share = ((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-300)).clip(0, 1)
    return np.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2)


def touched_discs(starts: Floats, ends: Floats, centres: cKDTree, radii: Floats) -> tuple[Indices, Indices]:
    """Return the pairs of a segment and a disc that it enters, as two arrays. A pair may be repeated."""
    if not len(starts) or not centres.n:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    lengths = np.hypot(*(ends - starts).T)
    piece = max(1.5 * float(lengths.mean()), float(radii.max()))
    counts = (lengths / piece).astype(np.intp) + 1
    owners = np.repeat(np.arange(len(starts)), counts)
    shares = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners] + 0.5) / counts[owners]
    middles = starts[owners] + shares[:, None] * (ends - starts)[owners]
    near = cKDTree(middles, balanced_tree=False, compact_nodes=False).sparse_distance_matrix(
        centres, (lengths / counts).max() / 2 + radii.max(), output_type="ndarray"
    )
    segments, discs = owners[near["i"]], near["j"]
    inside = segment_distances(starts[segments], ends[segments], centres.data[discs]) < radii[discs]
    return segments[inside], discs[inside]

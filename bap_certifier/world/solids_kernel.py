"""Exact tests of segments against balls and boxes in any dimension. C types are in the .pxd file."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY

from bap_certifier.arrays import Floats, Mask


@cython.final
@cython.cclass
class Solids:
    """Solids that are each the points nearer than a radius to a box, in a tree of bounding boxes.

    The tree is stored in preorder. A node with `n` leaves under it spans `2 n - 1` entries, and the solids
    are stored in the order of their leaves.
    """

    def __init__(self, lows: Floats, highs: Floats, radii: Floats) -> None:
        grown_lows, grown_highs = lows - radii[:, None], highs + radii[:, None]
        order, groups = [], []
        waiting = [np.arange(len(radii))] if len(radii) else []
        while waiting:
            group = waiting.pop()
            groups.append(group)
            if len(group) == 1:
                order.append(group[0])
                continue
            centers = lows[group] + highs[group]
            group = group[np.argsort(centers[:, np.ptp(centers, axis=0).argmax()])]
            waiting += [group[len(group) // 2 :], group[: len(group) // 2]]
        self.dimension = lows.shape[1]
        self.lows, self.highs, self.radii = lows[order], highs[order], radii[order]
        self.leaves = np.array([len(group) for group in groups], dtype=np.intp)
        self.hull_lows = np.reshape([grown_lows[group].min(axis=0) for group in groups], (-1, self.dimension))
        self.hull_highs = np.reshape(
            [grown_highs[group].max(axis=0) for group in groups], (-1, self.dimension)
        )

    def clear_segments(self, starts: Floats, ends: Floats) -> Mask:
        """Tell which segments enter no solid. Touching one is clear."""
        if not starts.shape == ends.shape == (len(starts), self.dimension):
            raise ValueError("starts and ends must be equally many points of the solids' dimension")
        a: cython.double[:, ::1] = np.array(starts, dtype=np.float64, order="C")
        b: cython.double[:, ::1] = np.array(ends, dtype=np.float64, order="C")
        mask = np.empty(len(starts), dtype=np.uint8)
        out: cython.uchar[::1] = mask
        i: cython.Py_ssize_t
        with cython.nogil:
            for i in range(a.shape[0]):
                out[i] = self.clear(cython.address(a[i, 0]), cython.address(b[i, 0]))
        return mask.view(np.bool_)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def clear(self, a: cython.p_double, b: cython.p_double) -> cython.bint:
        node: cython.Py_ssize_t = 0
        solid: cython.Py_ssize_t = 0
        k: cython.Py_ssize_t
        while node < self.leaves.shape[0]:
            for k in range(self.dimension):
                if max(a[k], b[k]) < self.hull_lows[node, k] or min(a[k], b[k]) > self.hull_highs[node, k]:
                    solid += self.leaves[node]
                    node += 2 * self.leaves[node] - 1
                    break
            else:
                if self.leaves[node] == 1:
                    if self.squared_distance(solid, a, b) < self.radii[solid] * self.radii[solid]:
                        return False
                    solid += 1
                node += 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def squared_distance(
        self, solid: cython.Py_ssize_t, a: cython.p_double, b: cython.p_double
    ) -> cython.double:
        """Minimise along the segment: between two crossings of the box's planes, this is one parabola."""
        least: cython.double = INFINITY
        start: cython.double = 0.0
        k: cython.Py_ssize_t
        while start < 1.0:
            stop: cython.double = 1.0
            for k in range(self.dimension):
                if a[k] != b[k]:
                    t: cython.double = (self.lows[solid, k] - a[k]) / (b[k] - a[k])
                    if start < t < stop:
                        stop = t
                    t = (self.highs[solid, k] - a[k]) / (b[k] - a[k])
                    if start < t < stop:
                        stop = t
            slope: cython.double = 0.0
            curvature: cython.double = 0.0
            for k in range(self.dimension):
                x: cython.double = a[k] + (start + stop) / 2 * (b[k] - a[k])
                face: cython.double = min(max(x, self.lows[solid, k]), self.highs[solid, k])
                if x != face:
                    slope += (a[k] - face) * (b[k] - a[k])
                    curvature += (b[k] - a[k]) * (b[k] - a[k])
            t = min(max(-slope / curvature, start), stop) if curvature > 0 else (start + stop) / 2
            total: cython.double = 0.0
            for k in range(self.dimension):
                x = a[k] + t * (b[k] - a[k])
                x -= min(max(x, self.lows[solid, k]), self.highs[solid, k])
                total += x * x
            least = min(least, total)
            start = stop
        return least

# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined"
"""Read a grid's cells: which points are free, and where the boundary of free space runs."""

import cython
import numpy as np
from cython.cimports.bap_certifier.world.cells_kernel import Vertex
from cython.cimports.bap_certifier.world.rows import Wall, WallRow
from cython.cimports.libc.math import M_PI, floor
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.libcpp.vector import vector

_RUN = cython.declare(cython.int, 32)  # cells that are compared at once


@cython.final
@cython.cclass
class Cells:
    """Everything is measured in cells, and all beyond the grid is blocked."""

    def __init__(self, values: np.ndarray, threshold: int, unknown_is_free: bool) -> None:
        self.values, self.least, self.threshold = values, -128 if unknown_is_free else 0, threshold
        self.height, self.width = values.shape

    def touch_free(self, points: cython.double[:, ::1], touch: cython.double) -> np.ndarray:
        """Tell which points have a free cell within `touch` along both axes."""
        result = np.zeros(points.shape[0], bool)
        out: cython.uchar[::1] = result.view(np.uint8)
        at: cython.Py_ssize_t
        corner: cython.int
        with cython.nogil:
            for at in range(points.shape[0]):
                for corner in range(4):
                    x: cython.double = floor(points[at, 0] + (touch if corner % 2 else -touch))
                    y: cython.double = floor(points[at, 1] + (touch if corner // 2 else -touch))
                    if 0 <= x < self.width and 0 <= y < self.height:
                        out[at] |= self.is_free(cython.cast(cython.int, x), cython.cast(cython.int, y))
        return result

    def vertices(self, most: cython.size_t) -> np.ndarray:
        """Return the `x, y` where the boundary turns, row by row. It gives up once there are over `most`."""
        found = cython.declare(vector[Vertex])
        y: cython.int
        with cython.nogil:
            for y in range(self.height + 1):
                x: cython.int = 0
                before: cython.int = 0  # how the freeness changes across the row's last edge
                while x <= self.width and found.size() <= most:
                    step: cython.int = self.is_free(x, y) - self.is_free(x, y - 1)
                    if step != before:
                        found.push_back(Vertex(x, y))
                    x, before = x + 1, step
                    while step == 0 and x % _RUN == 0 and self.rows_agree(x, y):
                        x += _RUN
        result = np.empty((found.size(), 2), np.intc)
        out: cython.int[:, ::1] = result
        if not found.empty():
            memcpy(cython.address(out[0, 0]), found.data(), result.nbytes)
        return result

    def outline(
        self, vertices: cython.int[:, ::1], side: cython.double, radius: cython.double
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the `walls` and `corners` of an `Outline`, in metres for cells of this side."""
        count: cython.int = vertices.shape[0]
        walls: cython.double[:, ::1] = np.empty((2 * count, 5))  # two start where cells touch at a corner
        corners: cython.double[:, ::1] = np.empty((2 * count, 2))
        by_column: vector[cython.int] = _by_column(vertices, self.width)
        found: cython.int = 0
        heading: cython.int  # in quarter turns from +x
        at: cython.int
        with cython.nogil:
            for heading in range(4):
                for at in range(count - 1):
                    # In this order, the wall that leaves a vertex along `heading` ends at the next vertex.
                    start: cython.int = at if heading < 2 else count - 1 - at
                    end: cython.int = start + 1 if heading < 2 else start - 1
                    if heading % 2:
                        start, end = by_column[start], by_column[end]
                    here: Vertex = Vertex(vertices[start, 0], vertices[start, 1])
                    if _is_open(self, here, heading) or not _is_open(self, here, heading + 3):
                        continue
                    cython.cast(WallRow, cython.address(walls[found, 0]))[0] = Wall(
                        here.x * side, here.y * side, vertices[end, 0] * side, vertices[end, 1] * side, radius
                    )
                    convex: cython.bint = _is_open(self, here, heading + 1) and _is_open(
                        self, here, heading + 2
                    )
                    corners[found, 0], corners[found, 1] = (heading - 2) * (M_PI / 2), convex * (M_PI / 2)
                    found += 1
        return np.asarray(walls)[:found], np.asarray(corners)[:found]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_free(self, x: cython.int, y: cython.int) -> cython.bint:
        return (
            0 <= x < self.width and 0 <= y < self.height and self.least <= self.values[y, x] < self.threshold
        )

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def rows_agree(self, x: cython.int, y: cython.int) -> cython.bint:
        """Whether a whole run of cells from here on has the values of the run below."""
        return (
            0 < y < self.height
            and x + _RUN <= self.width
            and memcmp(cython.address(self.values[y, x]), cython.address(self.values[y - 1, x]), _RUN) == 0
        )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_open(cells: Cells, vertex: Vertex, quadrant: cython.int) -> cython.bint:
    """Whether the cell between `quadrant` and one more quarter turns from +x is free."""
    return cells.is_free(vertex.x - (1 <= quadrant % 4 <= 2), vertex.y - (quadrant % 4 >= 2))


@cython.cfunc
def _by_column(vertices: cython.int[:, ::1], width: cython.int) -> vector[cython.int]:
    """A counting sort, which keeps the order of the rows within each column."""
    first = cython.declare(vector[cython.int])
    order = cython.declare(vector[cython.int])
    first.assign(width + 2, 0)
    order.resize(vertices.shape[0])
    at: cython.int
    for at in range(vertices.shape[0]):
        first[vertices[at, 0] + 1] += 1
    for at in range(width):
        first[at + 1] += first[at]
    for at in range(vertices.shape[0]):
        order[first[vertices[at, 0]]] = at
        first[vertices[at, 0]] += 1
    return order

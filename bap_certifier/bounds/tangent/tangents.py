"""Tables of tangents, whose rows are `source, departure, target, arrival, length`.

In the whole graph, sources and targets are *lanes*: lane `2 a` runs anticlockwise along arc `a`, and lane
`2 a + 1` clockwise. Departures and arrivals are *places*: metres along the lane from the arc's middle.
A *link* is a tangent from a point, and has twice the point's number as its source.
"""

import numpy as np
from scipy.sparse import csr_matrix

from bap_certifier.arrays import Floats, Indices

SOURCE, DEPARTURE, TARGET, ARRIVAL, LENGTH = COLUMNS = range(5)  # `Tangent` in tangent_rows.pxd


def reversed_tangents(tangents: Floats) -> Floats:
    """Return the same tangents run the other way, and so between the opposite lanes."""
    rows = np.take(tangents, [TARGET, ARRIVAL, SOURCE, DEPARTURE, LENGTH], axis=1)
    for lane, place in ((SOURCE, DEPARTURE), (TARGET, ARRIVAL)):
        rows[:, lane] = numbers(rows, lane) ^ 1
        rows[:, place] *= -1
    return rows


def without_lanes(tangents: Floats) -> Floats:
    """Return the same tangents between arcs and points, with every place measured anticlockwise."""
    rows = tangents.copy()
    for lane, place in ((SOURCE, DEPARTURE), (TARGET, ARRIVAL)):
        lanes = numbers(rows, lane)
        rows[:, lane] = lanes >> 1
        rows[:, place] *= 1 - 2 * (lanes & 1)
    return rows


def grouped(tangents: Floats, sources: int, then_by: Floats | None = None) -> tuple[Floats, Indices]:
    """Order the rows by source. Also return where each source's rows begin, and where the last ones end."""
    keys = numbers(tangents, SOURCE)
    order = np.arange(len(keys)) if then_by is None else np.argsort(then_by)
    # Building a sparse matrix is a stable counting sort.
    table = csr_matrix((order, (keys[order], np.arange(len(keys)))), (sources, len(keys)))
    return np.take(tangents, table.data, axis=0), table.indptr.astype(np.intc)


def numbers(tangents: Floats, column: int) -> Indices:
    """Return the sources or the targets as indices."""
    return tangents[:, column].astype(np.intc)

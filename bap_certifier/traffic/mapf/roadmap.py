"""The roadmap: a graph on which a robot can drive any edge to an empty vertex while all others stand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Indices
from bap_certifier.traffic.mapf.open_floor import OpenFloor
from bap_certifier.traffic.mapf.samples import SampleGraph
from bap_certifier.traffic.track import metres_along


@dataclass(frozen=True, eq=False)
class Layer:
    """The edges for robots of one radius. Each keeps clear of a robot on any vertex but its own two.

    Attributes:
        pairs: The two vertices of each edge.
        bends: The waypoints of the edges that are not straight, by their pairs.
        samples: The graph in which those were found, if there is one.
    """

    space: OpenFloor
    pairs: Indices
    bends: Mapping[tuple[int, int], Floats] = field(default_factory=dict)
    samples: SampleGraph | None = None


class Roadmap:
    """Vertices, and a layer of edges for each radius.

    Args:
        sizes: By vertex, the largest radius that may stand there. Such robots do not overlap.

    Attributes:
        edges: The directed edges in compressed rows: where each row begins, the heads, and the lengths in
            metres. Each layer has a row for every vertex.
        offsets: By radius, the row of its layer's vertex 0.
    """

    def __init__(self, points: Floats, sizes: Floats, layers: Sequence[Layer]) -> None:
        self.points, self.sizes, self.tree = points, sizes, cKDTree(points)
        self.layers = {layer.space.radius: layer for layer in layers}
        self.offsets = {radius: index * len(points) for index, radius in enumerate(self.layers)}
        rows, heads, lengths = [], [], []
        for radius, layer in self.layers.items():
            metres = np.hypot(*(points[layer.pairs[:, 0]] - points[layer.pairs[:, 1]]).T)
            if layer.bends:  # these come last
                metres[-len(layer.bends) :] = [metres_along(line)[-1] for line in layer.bends.values()]
            rows.append(layer.pairs.ravel() + self.offsets[radius])
            heads.append(layer.pairs[:, ::-1].ravel())
            lengths.append(np.repeat(metres, 2))
        order = np.argsort(np.concatenate(rows), kind="stable")
        counts = np.bincount(np.concatenate(rows) + 1, minlength=len(layers) * len(points) + 1)
        self.edges = (
            np.cumsum(counts, dtype=np.intc),
            np.concatenate(heads)[order].astype(np.intc),
            np.concatenate(lengths)[order].astype(np.float32),
        )

    def __len__(self) -> int:
        return len(self.points)

    def degrees(self, radius: float) -> Indices:
        """Return how many edges each vertex has for a radius."""
        return np.diff(self.edges[0][self.offsets[radius] :][: len(self) + 1])

    def neighbours(self, radius: float, vertex: int) -> list[int]:
        """Return the vertices to which a robot has an edge from one."""
        (first, heads, _), row = self.edges, self.offsets[radius] + vertex
        return heads[first[row] : first[row + 1]].tolist()

    def waypoints(self, radius: float, tail: int, head: int) -> Floats:
        """Return the waypoints of an edge, with both ends."""
        bends = self.layers[radius].bends
        if (head, tail) in bends:
            return bends[head, tail][::-1]
        return bends[tail, head] if (tail, head) in bends else self.points[[tail, head]]

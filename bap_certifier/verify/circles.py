"""The circles that a shortest path in the plane can bend round. Points are complex numbers, in metres."""

from dataclasses import dataclass

import numpy as np
import shapely

from bap_certifier.arrays import Floats, Indices, Mask

_LEAN = 0.05  # a generous sine: this only spares the exact test most of its work


def as_complex(points: Floats) -> np.ndarray:
    """Return rows of x, y as complex numbers."""
    return points[..., 0] + 1j * points[..., 1]


def as_rows(points: np.ndarray) -> Floats:
    """Return complex numbers as rows of x, y."""
    return np.stack([points.real, points.imag], axis=-1)


@dataclass(frozen=True, eq=False)
class Circles:
    """Circles round corners, balls and poses, as arrays with an entry for each.

    Attributes:
        edges: Two unit vectors for each circle, along the edges that leave its corner; or zeros.
    """

    centres: np.ndarray
    radii: Floats
    edges: np.ndarray

    @classmethod
    def whole(cls, centres: Floats, radii: Floats) -> "Circles":
        """Return circles that a path may touch anywhere."""
        return cls(as_complex(centres), radii, np.zeros((len(centres), 2), complex))

    @classmethod
    def of_corners(cls, sides: np.ndarray, following: Indices, radius: float) -> "Circles":
        """Return a circle round the end of each side. Takes what `sides_of` returns."""
        edges = np.column_stack([sides[:, 0], sides[following, 1]]) - sides[:, 1:]
        return cls(sides[:, 1], np.full(len(sides), radius), edges / np.abs(edges))

    @classmethod
    def joined(cls, *parts: "Circles") -> "Circles":
        """Return the circles of all parts, in order."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, which: Mask) -> "Circles":
        return Circles(self.centres[which], self.radii[which], self.edges[which])

    def at(self, which: Indices, normals: np.ndarray) -> np.ndarray:
        """Return the point of each circle in the direction of a unit vector."""
        return self.centres[which] + self.radii[which] * normals

    def exposed(self, which: Indices, normals: np.ndarray) -> Mask:
        """Tell which points, given as for `at`, are not plainly too near their corner's own edges."""
        return ((self.edges[which] * normals.conj()[:, None]).real <= _LEAN).all(axis=1)


def sides_of(polygons: np.ndarray) -> tuple[np.ndarray, Indices]:
    """Return the start and the end of every side of every ring, and which side follows each."""
    rows, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    points = as_complex(rows)
    is_side = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:])
    ring = ring[:-1][is_side]
    following = np.arange(len(ring)) + 1
    following[np.diff(ring, append=-1) != 0] = np.flatnonzero(np.diff(ring, prepend=-1))
    return np.column_stack([points[:-1], points[1:]])[is_side], following

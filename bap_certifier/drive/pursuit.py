"""The geometry of pure pursuit. Points are complex numbers, x + iy in metres."""

import math
from itertools import pairwise

_TINY = 1e-9  # metres


def from_nearest(point: complex, path: list[complex]) -> list[complex]:
    """Return the rest of a path from its place nearest to a point. A tie goes to the earlier place."""
    least, nearest, following = abs(path[0] - point), path[0], 1
    for index, (start, end) in enumerate(pairwise(path), 1):
        if least <= _TINY:
            break
        if start != end:
            share = ((point - start) / (end - start)).real
            foot = end if share >= 1 else start + max(share, 0.0) * (end - start)
            if abs(foot - point) < least - _TINY:
                least, nearest, following = abs(foot - point), foot, index
    return [nearest, *path[following:]]


def pursuit_point(point: complex, path: list[complex], distance: float) -> complex:
    """Return the first place on a path that is `distance` or more from a point, or else the path's end."""
    if abs(path[0] - point) >= distance:
        return path[0]
    for start, end in pairwise(path):
        if abs(end - point) >= distance:
            direction = (end - start) / abs(end - start)
            seen = (point - start) / direction  # along the leg, and across it
            return start + direction * (seen.real + math.sqrt(max(distance**2 - seen.imag**2, 0.0)))
    return path[-1]

"""Lattices of points over the floor, from which a roadmap takes its vertices."""

import math

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.world.plane import Plane

_MOST_POINTS = 80_000  # of one lattice, which bounds the time and memory of a search
_MOST_PARTS = 64  # cells between the two nearest walls, beyond which alignment gains nothing
_ROUNDING = 1e-7  # metres


def cell_pitch(plane: Plane, radius: float) -> Floats | None:
    """Return the width and height of cells that hold one robot each, and on whose edges all walls lie.

    `radius` is the padded one. Return None if the walls follow no such grid, or if it has too many cells.
    """
    (low, high), walls = plane.world.box, plane.outline.walls
    if (walls[:, 4] != plane.radius).any() or (walls[:, :2] != walls[:, 2:4]).all(axis=1).any():
        return None
    pitch = np.empty(2)
    for axis in range(2):
        lines = np.unique(np.append(walls[:, axis].clip(low[axis], high[axis]), [low[axis], high[axis]]))
        if (divisor := _common_divisor(np.diff(lines), 2 * radius - _ROUNDING)) is None:
            return None
        pitch[axis] = divisor
    pitch /= np.maximum(pitch // (2 * math.sqrt(2) * radius), 1)  # diagonal edges need that much
    return pitch if np.prod((high - low) / pitch) <= _MOST_POINTS else None


def _common_divisor(lengths: Floats, least: float) -> float | None:
    """Return the greatest length, from `least` up, of which all the lengths are multiples."""
    lengths = lengths[lengths > _ROUNDING]
    shortest = float(lengths.min()) if len(lengths) else 0.0
    for parts in range(1, min(int(shortest / least), _MOST_PARTS) + 1):
        divisor = shortest / parts
        if np.abs(lengths - np.round(lengths / divisor) * divisor).max() <= _ROUNDING:
            return divisor
    return None


def cell_centres(box: Floats, pitch: Floats) -> Floats:
    """Return the centres of the cells of a box."""
    counts = np.round((box[1] - box[0]) / pitch).astype(np.intp)
    return box[0] + pitch * (np.indices(counts).reshape(2, -1).T + 0.5)


def triangular(box: Floats, spacing: float, variant: int) -> tuple[Floats, Floats, float]:
    """Return a triangular lattice, the points midway between its neighbours, and its pitch in metres.

    The pitch is `spacing` unless the box is very large. Each variant is turned and shifted differently.
    """
    size = box[1] - box[0]
    pitch = max(spacing, 2.2 * math.sqrt(size.prod() / _MOST_POINTS), 4 * size.max() / _MOST_POINTS)
    axes = slice(None, None, -1 if variant % 2 else 1)
    step = pitch / 2 * np.array([1, math.sqrt(3) / 2])
    columns, rows = np.indices((size[axes] / step).astype(np.intp) + 1).reshape(2, -1)
    shift = (0.5 + 0.618 * variant) % 1
    points = box[0] + (step * (np.column_stack([columns + rows % 2 / 2, rows]) + shift))[:, axes]
    coarse = (rows % 2 == 0) & ((columns + rows // 2) % 2 == 0)
    return points[coarse], points[~coarse], pitch


def along_walls(plane: Plane, step: float) -> Floats:
    """Return points at which a robot all but touches a long wall. These find the narrowest lanes."""
    walls = plane.outline.walls
    lengths = np.hypot(*(walls[:, 2:4] - walls[:, :2]).T)
    walls, lengths = walls[lengths > 2 * plane.radius], lengths[lengths > 2 * plane.radius]
    counts = np.ceil(lengths / max(step, lengths.sum() / _MOST_POINTS)).astype(np.intp) + 3
    owners = np.repeat(np.arange(len(walls)), counts)
    # One point lies beyond each end, before the mouth of a lane.
    shares = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners] - 1) / (counts - 3)[owners]
    ahead = (walls[:, 2:4] - walls[:, :2])[owners]
    aside = ahead[:, ::-1] * [1, -1] * (walls[:, 4] / lengths)[owners, None]
    return walls[owners, :2] + shares[:, None] * ahead + aside

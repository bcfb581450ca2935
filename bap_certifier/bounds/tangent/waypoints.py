"""Turn the arcs that paths follow into waypoints."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bap_certifier.arrays import Floats

Turn = tuple[float, float, float]  # an arc, and the places where a path joins it and leaves it

_SAGITTA = 9e-5  # metres by which a chord may cut inside its arc; with the slack, under 0.1 mm


def waypoints(arcs: Floats, routes: Sequence[Sequence[Turn]], clearance: float) -> list[Floats]:
    """Return, for each route, points on its arcs. The route's own two ends are not among them."""
    arc, joins, leaves = np.reshape([turn for route in routes for turn in route], (-1, 3)).T
    x, y, radius, middle, _ = arcs[arc.astype(np.intp)].T
    longest_chord = np.sqrt(8 * radius * min(_SAGITTA, clearance / 100))
    chords = np.ceil(np.abs(leaves - joins) / longest_chord).astype(np.intp)
    first = np.concatenate([[0], np.cumsum(chords + 1)])
    turn = np.repeat(np.arange(len(arc)), chords + 1)
    share = (np.arange(len(turn)) - first[turn]) / np.maximum(chords, 1)[turn]
    angle = middle[turn] + (joins[turn] + share * (leaves - joins)[turn]) / radius[turn]
    points = np.column_stack([x[turn] + radius[turn] * np.cos(angle), y[turn] + radius[turn] * np.sin(angle)])
    ends = first[np.cumsum([0, *map(len, routes)])].tolist()
    return [points[start:stop] for start, stop in pairwise(ends)]


def polyline(start: Floats, between: Floats, end: Floats, apart: float) -> Floats:
    """Join the points up, without those in between that repeat a neighbour and so have no direction."""
    points = np.concatenate([start[None], between, end[None]])
    if not len(between):
        return points
    moves = np.abs(points[1:] - points[:-1]).max(axis=1) > apart
    keep = np.concatenate([[True], moves[:-1], [True]])
    if not moves[-1]:
        keep[np.flatnonzero(keep)[-2]] = keep.sum() == 2
    return points[keep]

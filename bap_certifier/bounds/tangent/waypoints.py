"""Turn the arcs that paths follow into waypoints."""

from collections.abc import Sequence

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.world import rim
from bap_certifier.world.protocol import slack

Turn = tuple[float, float, float]  # an arc, and the places where a path joins it and leaves it

_SAGITTA = 9e-5  # metres by which a chord may cut inside its arc; with the slack, under 0.1 mm


def waypoints(
    arcs: Floats, routes: Sequence[Sequence[Turn]], starts: Floats, ends: Floats, clearance: float
) -> tuple[Floats, Indices]:
    """Return the points of all paths in one array, and where each path begins in it and the last ends."""
    turns = np.array([turn for route in routes for turn in route]).reshape(-1, 3)
    bends, turn = _along_turns(arcs, turns, min(_SAGITTA, clearance / 100))
    numbers = np.arange(len(routes))
    route = np.repeat(numbers, [len(each) for each in routes])[turn]
    path = np.concatenate([numbers, route, numbers])
    order = np.argsort(path, kind="stable")
    points, path = np.vstack([starts, bends, ends])[order], path[order]
    # A point that repeats its neighbour has no direction, and goes unless it is a start or an end.
    is_start, is_end = order < len(routes), order >= len(order) - len(routes)
    keep = is_start | is_end | (np.abs(points - ends[path]).max(axis=1) > 2 * slack(clearance))
    keep[1:] &= (is_start | is_end)[1:] | (np.abs(np.diff(points, axis=0)).max(axis=1) > 2 * slack(clearance))
    return points[keep], np.searchsorted(path[keep], np.arange(len(routes) + 1))


def _along_turns(arcs: Floats, turns: Floats, sagitta: float) -> tuple[Floats, Indices]:
    """Return evenly spaced points along every turn, and the turn to which each belongs."""
    arc, joins, leaves = turns.T
    followed = arcs[arc.astype(np.intp)]
    _, _, radius, _, _ = followed.T
    chords = np.ceil(np.abs(leaves - joins) / np.sqrt(8 * radius * sagitta)).astype(np.intp)
    turn = np.repeat(np.arange(len(arc)), chords + 1)
    share = (np.arange(len(turn)) - np.searchsorted(turn, turn)) / np.maximum(chords, 1)[turn]
    places = joins[turn] + share * (leaves - joins)[turn]
    return rim.on_arcs(followed[turn], places / radius[turn]), turn

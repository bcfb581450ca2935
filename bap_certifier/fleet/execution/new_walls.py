"""Corridors that a change of the map has blocked."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from bap_certifier.fleet.execution.hazards import Corridor
from bap_certifier.world.change import ChangedCells
from bap_certifier.world.footprint import newly_blocked, touches
from bap_certifier.world.grid_world import GridWorld

_MOST_CELLS = 50_000  # that have changed; with more, each corridor is looked at by itself


def blocked_robots(
    before: GridWorld | None, now: GridWorld | None, corridors: Sequence[Corridor]
) -> list[str]:
    """Return the robots whose corridor was free on one map, and is blocked on the other."""
    if before is None or now is None or before is now or not corridors:
        return []
    paths, radii = [each.waypoints for each in corridors], [each.radius for each in corridors]
    # A robot on its way out of a zone is kept from new walls under that zone, too.
    maps = [
        (old, new)
        for old, new in {(before, now), (before.floor, now.floor)}
        if (change := _change(old, new)) is None or touches(new, change.blocked, paths, radii)
    ]
    return [
        each.robot
        for each, path in zip(corridors, paths, strict=True)
        if any(newly_blocked(old, new, path, each.radius) for old, new in maps)
    ]


@lru_cache(maxsize=2)  # a schedule that outlasts a change of the map is held against it at every step
def _change(before: GridWorld, now: GridWorld) -> ChangedCells | None:
    """Return the changed cells, or None if they are not known, as when an option reads cells otherwise."""
    values = np.arange(-128, 128, dtype=np.int8)
    if (before.is_free_value(values) != now.is_free_value(values)).any():
        return None
    return ChangedCells.between(before, now, _MOST_CELLS)

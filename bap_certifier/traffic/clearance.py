"""Clearances that keep late robots apart: RMTRACK, by Cap, Gregoire and Frazzoli, in continuous time.

For two robots that start overlapping, two places are too near at the sum of the radii once either robot has
passed the place where the schedule parts them. Before that it is their distance at the start, so one that is
late there may catch up with the other.
"""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.errors import InputError, suggestion
from bap_certifier.traffic.clearance_kernel import Precedence
from bap_certifier.traffic.inputs import separation_slack
from bap_certifier.traffic.overlaps import Overlaps
from bap_certifier.traffic.reservations_kernel import Reservations
from bap_certifier.traffic.track import as_stops, metres_along


class ClearanceIndex:
    """A schedule's trajectories, indexed by place so that clearances are quick to compute."""

    def __init__(self, trajectories: Mapping[str, Floats], radii: Mapping[str, float]) -> None:
        self._names = list(trajectories)
        self._index = {name: index for index, name in enumerate(self._names)}
        if not trajectories:
            return
        routes, sizes = list(trajectories.values()), np.array([radii[name] for name in self._names])
        partings = _partings(routes, sizes)
        routes = [_measured(rows, times.values()) for rows, times in zip(routes, partings, strict=True)]
        table = np.vstack(routes)
        stops, points, along = as_stops(table[:, :3]), table[:, 1:3], table[:, 3].copy()
        first = np.cumsum([0, *map(len, routes)], dtype=np.intp)
        box = np.array([points.min(axis=0), points.max(axis=0)])
        # Twice the scheduler's slack, so that what was planned as touching is not held up.
        reservations = Reservations(
            np.column_stack([points[first[:-1]], sizes]), box, 2 * separation_slack(sizes)
        )
        for robot, rows in enumerate(np.split(stops, first[1:-1])):
            reservations.reserve(robot, rows)
        self._lengths = along[first[1:] - 1]
        self._precedence = Precedence(reservations, stops, first, along, partings)

    def at(self, progress: Mapping[str, float]) -> tuple[dict[str, float], dict[str, str]]:
        """Return each robot's clearance in metres, and whom a robot waits for if that ends early."""
        metres, names = self._checked(progress), self._names
        if not names:
            return {}, {}
        limits, blockers = self._precedence.limits(np.minimum(metres, self._lengths))
        waits = {name: names[other] for name, other in zip(names, blockers, strict=True) if other >= 0}
        return dict(zip(names, limits, strict=True)), waits

    def _checked(self, progress: Mapping[str, float]) -> Floats:
        """Return the metres of progress as an array by robot, or raise `InputError`."""
        if not isinstance(progress, Mapping):
            raise InputError(
                f"progress: expected a mapping of robot to metres, got {type(progress).__name__}"
            )
        metres = np.zeros(len(self._names))
        for name, value in progress.items():
            if str(name) not in self._index:
                raise InputError(
                    f"progress: there is no robot {name!r}; {suggestion(name, self._names[:20])}"
                )
            if not (isinstance(value, float | numbers.Real) and 0 <= value <= math.inf):
                raise InputError(f"progress: expected metres from 0 up for {name!r}, got {value!r}")
            metres[self._index[str(name)]] = value
        return metres


def _partings(routes: Sequence[Floats], radii: Floats) -> list[dict[int, float]]:
    """Return for each robot, by robot that it starts overlapping, the time when their last overlap ends."""
    overlaps = Overlaps(np.array([rows[0, 1:] for rows in routes]), radii)
    partings: list[dict[int, float]] = [{} for _ in routes]
    for robot, rows in enumerate(routes):
        for other in overlaps.partners(robot) if len(rows) > 1 else ():
            if other not in partings[robot]:
                spans = overlaps.spans((robot, other), rows, routes[other])
                partings[robot][other] = partings[other][robot] = float(spans.max(initial=0.0))
    return partings


def _measured(rows: Floats, times: Iterable[float]) -> Floats:
    """Return a trajectory as rows of t, x, y and the metres come, with a row at each time before its end."""
    table = np.column_stack([rows, metres_along(rows[:, 1:])])
    if not (inner := [time for time in times if time < rows[-1, 0]]):
        return table
    new = np.setdiff1d(inner, rows[:, 0])
    added = np.column_stack([new, *(np.interp(new, rows[:, 0], column) for column in table.T[1:])])
    return np.insert(table, np.searchsorted(rows[:, 0], new), added, axis=0)

"""Robots that start overlapping: which they are, and when they part."""

import math

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.traffic.inputs import separation_slack


class Overlaps:
    """The robots that start nearer than the sum of their radii, and so may overlap until they first part."""

    def __init__(self, starts: Floats, radii: Floats) -> None:
        self._starts, self._radii = starts, radii
        # More than the scheduler's slack and less than the clearances', so that both see the same parting.
        self._slack = 1.5 * separation_slack(radii)
        self._partners: dict[int, Indices] = {}

    def partners(self, robot: int) -> list[int]:
        """Return the robots that a robot overlaps at the start."""
        if robot not in self._partners:
            apart = np.hypot(*(self._starts - self._starts[robot]).T)
            apart[robot] = math.inf
            self._partners[robot] = np.flatnonzero(apart < self._radii + self._radii[robot] - self._slack)
        return self._partners[robot].tolist()

    def spans(self, pair: tuple[int, int], one: Floats, other: Floats) -> Floats:
        """Return the first and last second of each overlap of two robots, given their rows of t, x, y."""
        distance = self._radii[list(pair)].sum() - self._slack
        times = np.union1d(one[:, 0], other[:, 0])
        offsets = positions(one, times) - positions(other, times)
        near = np.hypot(*offsets.T) < distance
        # Between two times the offset runs along a segment, which is within the distance once at most.
        steps = np.diff(offsets, axis=0)
        squares = np.maximum((steps**2).sum(axis=1), 1e-200)
        nearest = -(offsets[:-1] * steps).sum(axis=1) / squares
        room = distance**2 - ((offsets[:-1] + nearest[:, None] * steps) ** 2).sum(axis=1)
        half = np.sqrt(np.maximum(room, 0) / squares)
        enter, leave = (times[:-1] + np.diff(times) * (nearest + side).clip(0, 1) for side in (-half, half))
        meets = near[:-1] | near[1:] | ((room > 0) & (nearest > 0) & (nearest < 1))
        firsts = np.append(times[:1][near[:1]], enter[meets & ~near[:-1]])
        lasts = np.append(leave[meets & ~near[1:]], [math.inf] if near[-1] else [])
        return np.column_stack([firsts, lasts])


def positions(rows: Floats, times: Floats) -> Floats:
    """Return where a robot is at each of the times, given rows that begin with t, x, y."""
    return np.column_stack([np.interp(times, rows[:, 0], rows[:, axis]) for axis in (1, 2)])


def stops_from(stops: Floats, time: float) -> Floats:
    """Return the rows of `Stop` that are left of a timed path at a time."""
    later = stops[stops[:, 0] > time]
    now = np.zeros((1, stops.shape[1]))
    now[0, 0], now[:, 1:3] = time, positions(stops, np.array([time]))
    return np.vstack([now, later])

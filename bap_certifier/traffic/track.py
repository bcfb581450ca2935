"""Tracks: a robot's own path, with the stations (points on the path) at which the robot may wait."""

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.traffic.track_kernel import stations

_STOP_COLUMNS = 6  # as `Stop` in traffic_rows.pxd


def metres_along(points: Floats) -> Floats:
    """Return the distance along a polyline to each of its points."""
    along = np.zeros(len(points))
    steps = points[1:] - points[:-1]
    np.cumsum(np.hypot(steps[:, 0], steps[:, 1]), out=along[1:])
    return along


def as_stops(rows: Floats) -> Floats:
    """Return rows of t, x, y as rows of `Stop` with straight legs."""
    stops = np.zeros((len(rows), _STOP_COLUMNS))
    stops[:, :3] = rows
    return stops


def with_waits_joined(stops: Floats, hop: float) -> Floats:
    """Return rows of `Stop` in which a wait less than `hop` metres after another is added to that one."""
    along = metres_along(stops[:, 1:3])
    waits = np.flatnonzero(along[1:] == along[:-1]) + 1  # the rows at which they end
    if len(waits) < 2:
        return stops
    joined = np.append(False, np.diff(along[waits]) < hop)
    hosts = waits[~joined][np.cumsum(~joined) - 1]
    later = stops.copy()
    for wait, host in zip(waits[joined], hosts[joined], strict=True):
        later[host:wait, 0] += stops[wait, 0] - stops[wait - 1, 0]
    return np.delete(later, waits[joined], axis=0)


class Track:
    """A robot's own path, cut into legs at the stations where the robot may wait.

    Args:
        path: Waypoints from the robot's true pose.
        length: Of the path in metres. The waypoints' chords are a hair shorter than their arcs, and
            the robot is timed by the arcs.
        spacing: The most metres between stations.
        snapped: Whether the first segment is the leg from an unsafe pose, which the robot may not leave.

    Attributes:
        points, along: The stations, and the metres to each.
        snap_stations: How many stations lie on that leg, before its safe end.
    """

    def __init__(self, path: Floats, length: float, spacing: float, snapped: bool) -> None:
        along = metres_along(path)
        distinct = np.ones(len(path), bool)
        distinct[1:] = along[1:] > along[:-1]
        if not distinct.all():
            path, along = path[distinct], along[distinct]
        if 0 < along[-1] < length:
            along *= length / along[-1]
        self.spacing = spacing
        self._path, self._along = np.ascontiguousarray(path), along
        self.stations = stations(self._path, along, spacing)
        self.points, self.along = self.stations[:, :2], self.stations[:, 2]
        self.snap_stations = int(np.searchsorted(self.along, along[1])) if snapped and len(path) > 1 else 0

    def trajectory(self, stops: Floats, speed: float) -> Floats:
        """Return rows of t, x, y for a search's stops, with the waypoints that curved legs leave out."""
        times, _, _, _, first, last = stops.T
        curved = np.flatnonzero(last)
        if not len(curved):
            return stops[:, :3].copy()
        counts = (last - first - 1)[curved].astype(np.intp)
        leg = np.repeat(curved, counts)
        end = last[leg].astype(np.intp)
        hidden = end - np.repeat(np.cumsum(counts), counts) + np.arange(len(leg))
        when = np.maximum(times[leg] - (self._along[end] - self._along[hidden]) / speed, times[leg - 1])
        return np.insert(stops[:, :3], leg, np.column_stack([when, self._path[hidden]]), axis=0)

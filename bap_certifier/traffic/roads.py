"""Roads: the graph on which one robot's timed path is searched, from its own path up to the whole floor."""

import enum
import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats
from bap_certifier.traffic.roads_kernel import Roads
from bap_certifier.traffic.track import Track
from bap_certifier.world.walls_kernel import Walls

# Lengths are in spacings, of which two pass a robot with room to spare.
_SPACING = 1.3  # in radii
_MOST_SPACINGS = 2_000  # along one path, which bounds the time and memory of a search
_REACH = 2.3  # the longest leg: a change of lane, two stations on
_NEAR_LANES = np.array([-2.0, -1.0, 1.0, 2.0])
_WIDE_LANES = np.array([-4.0, -3.0, -2.0, -1.4, -0.7, -0.15, 0.15, 0.7, 1.4, 2.0, 3.0, 4.0])
_MOST_LATTICE_PLACES = 60_000
_HEURISTIC_WEIGHT = 1.5  # of the way still to go, in the search for a detour (weighted A*)


class SearchScope(enum.IntEnum):
    """How far a search may leave the robot's own path. Each scope is slower and finds more than the last."""

    PATH = 0  # the robot's own path, so that the robot can only wait
    LANES = 1  # lanes beside that, and the floor round both ends
    WIDE = 2  # more of both, and the paths of the robots that this one makes way for
    FLOOR = 3  # a lattice over the floor too, for another way round altogether


def spacing(radius: float, length: float) -> float:
    """Return the metres between the places at which a robot may wait, along a path of this length."""
    return max(_SPACING * radius, length / _MOST_SPACINGS)


def to_goal(track: Track, scope: SearchScope, others: Sequence[Track], floor: "Floor") -> Roads:
    """Return the roads of a robot that has to end at the end of its track."""
    left, goal = track.along[-1] - track.along, len(track.along) - 1
    if scope == SearchScope.PATH:
        places = np.zeros((len(left), 5))
        places[:, :2], places[:, 2], places[:, 3], places[goal, 4] = track.points, left, 1.001 * left, 1
        return Roads(places, track.stations, floor.walls, track.snap_stations, goal, 0.0)
    points, anchors = _points_beside(track.points, scope, floor.spacing)
    if foreign := _points_elsewhere(track, others, scope, floor):
        more = np.vstack(foreign)
        points = np.vstack([points, more])
        anchors = np.concatenate([anchors, cKDTree(track.points).query(more)[1]])
    aside = np.hypot(*(points - track.points[anchors]).T)
    straight = np.hypot(*(points - track.points[goal]).T)
    least = np.maximum(left[anchors] - aside, straight)  # since no way from the anchor beats the path
    likely = straight if scope == SearchScope.FLOOR else left[anchors] + aside / 2
    places = np.column_stack([points, least, _HEURISTIC_WEIGHT * likely, np.zeros(len(points))])
    places[goal, 4] = 1
    return Roads(places, track.stations, floor.walls, track.snap_stations, goal, floor.reach(scope))


def to_rest(
    track: Track, scope: SearchScope, others: Sequence[Track], room: Sequence[float], floor: "Floor"
) -> Roads:
    """Return the roads of a robot that may end anywhere that is `room` metres from the `others`' tracks."""
    points, _ = _points_beside(track.points, scope, floor.spacing)
    points = np.vstack([points, *_points_elsewhere(track, others, scope, floor)])
    may_rest = np.ones(len(points), bool)
    may_rest[1 : track.snap_stations] = False
    for other, metres in zip(others, room, strict=True):
        may_rest &= cKDTree(other.points).query(points)[0] > math.hypot(metres, other.spacing / 2)
    places = np.column_stack([points, np.zeros((len(points), 2)), may_rest])
    return Roads(places, track.stations, floor.walls, track.snap_stations, -1, floor.reach(scope))


class Floor:
    """The floor for one robot: the walls grown by its radius, and the spacing of places to wait at."""

    def __init__(self, walls: Walls, spacing: float, box: Floats) -> None:
        self.walls, self.spacing, self._box = walls, spacing, box
        self._pitch = max(0.7 * self.spacing, math.sqrt(np.prod(box[1] - box[0]) / _MOST_LATTICE_PLACES))

    def reach(self, scope: SearchScope) -> float:
        """Return the longest straight leg of a scope, in metres."""
        return _REACH * (max(self.spacing, self._pitch) if scope == SearchScope.FLOOR else self.spacing)

    def lattice(self) -> Floats:
        """Return points all over the floor that are not near a wall."""
        counts = np.minimum((self._box[1] - self._box[0]) / self._pitch + 1, _MOST_LATTICE_PLACES)
        points = self._box[0] + self._pitch * np.indices(counts.astype(np.intp)).reshape(2, -1).T
        return points[self.walls.clear_segments(points, points)]


def _lattice_disc(radius: int) -> Floats:
    """Return the points of the unit lattice within a radius of the origin, without the origin."""
    points = np.indices((2 * radius + 1,) * 2).reshape(2, -1).T - float(radius)
    return points[(np.hypot(*points.T) <= radius + 0.5) & points.any(axis=1)]


_NEAR_DISC, _WIDE_DISC = _lattice_disc(3), 0.7 * _lattice_disc(7)


def _points_beside(stations: Floats, scope: SearchScope, spacing: float) -> tuple[Floats, np.ndarray]:
    """Return the stations and the points near them, and for each point the station beside it."""
    lanes, disc = (_NEAR_LANES, _NEAR_DISC) if scope <= SearchScope.LANES else (_WIDE_LANES, _WIDE_DISC)
    count = len(stations)
    ahead = np.diff(stations, axis=0)
    across = ahead[:, ::-1] * (spacing / np.maximum(np.hypot(*ahead.T), 1e-300))[:, None] * [-1, 1]
    in_lanes = (stations[1:, None] + across[:, None] * lanes[:, None]).reshape(-1, 2)
    ends = [0, count - 1][: min(count, 2)]
    points = np.vstack([stations, in_lanes, *(stations[end] + spacing * disc for end in ends)])
    anchors = [np.arange(count), np.repeat(np.arange(1, count), len(lanes)), np.repeat(ends, len(disc))]
    return points, np.concatenate(anchors)


def _points_elsewhere(
    track: Track, others: Sequence[Track], scope: SearchScope, floor: Floor
) -> list[Floats]:
    """Return the points of a scope that do not lie beside the robot's own track."""
    found = (
        [_points_beside(other.points, scope, floor.spacing)[0] for other in others]
        if scope >= SearchScope.WIDE
        else []
    )
    return [*found, floor.lattice()] if scope == SearchScope.FLOOR else found

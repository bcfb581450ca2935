"""Where one robot may drive, from its own path alone up to the whole floor."""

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
SPACING = 1.3  # in radii
_REACH = 2.3  # the longest leg: a change of lane, two stations on
_NEAR_LANES = np.array([-2.0, -1.0, 1.0, 2.0])
_WIDE_LANES = np.array([-4.0, -3.0, -2.0, -1.4, -0.7, -0.15, 0.15, 0.7, 1.4, 2.0, 3.0, 4.0])
_MOST_LATTICE_PLACES = 60_000
_GREED = 1.5  # how much a detour's search prefers getting on to being early


class Width(enum.IntEnum):
    """Each is slower to search than the one before, and finds more."""

    PATH = 0  # its own path, on which it only waits
    LANES = 1  # lanes beside that, and the floor round both ends
    WIDE = 2  # more of both, and the paths of those that it makes way for
    FLOOR = 3  # a lattice over the floor too, for another way round altogether


def to_goal(track: Track, width: Width, others: Sequence[Track], site: "Site") -> Roads:
    """Return the roads of a robot that has to end at the end of its track."""
    left, goal = track.along[-1] - track.along, len(track.along) - 1
    if width == Width.PATH:
        places = np.zeros((len(left), 5))
        places[:, :2], places[:, 2], places[:, 3], places[goal, 4] = track.points, left, 1.001 * left, 1
        return Roads(places, track.stations, site.walls, track.railed, goal, 0.0)
    points, anchors = _beside(track.points, width, site.spacing)
    if foreign := _foreign(track, others, width, site):
        more = np.vstack(foreign)
        points = np.vstack([points, more])
        anchors = np.concatenate([anchors, cKDTree(track.points).query(more)[1]])
    aside = np.hypot(*(points - track.points[anchors]).T)
    straight = np.hypot(*(points - track.points[goal]).T)
    least = np.maximum(left[anchors] - aside, straight)  # since no way from the anchor beats the path
    likely = straight if width == Width.FLOOR else left[anchors] + aside / 2
    places = np.column_stack([points, least, _GREED * likely, np.zeros(len(points))])
    places[goal, 4] = 1
    return Roads(places, track.stations, site.walls, track.railed, goal, site.reach(width))


def to_rest(
    track: Track, width: Width, others: Sequence[Track], room: Sequence[float], site: "Site"
) -> Roads:
    """Return the roads of a robot that may end anywhere that is `room` metres from the `others`' tracks."""
    points, _ = _beside(track.points, width, site.spacing)
    points = np.vstack([points, *_foreign(track, others, width, site)])
    restful = np.ones(len(points), bool)
    restful[1 : track.railed] = False
    for other, metres in zip(others, room, strict=True):
        restful &= cKDTree(other.points).query(points)[0] > math.hypot(metres, site.spacing / 2)
    places = np.column_stack([points, np.zeros((len(points), 2)), restful])
    return Roads(places, track.stations, site.walls, track.railed, -1, site.reach(width))


class Site:
    """The floor as one robot meets it."""

    def __init__(self, walls: Walls, radius: float, box: Floats) -> None:
        self.walls, self.spacing, self._box = walls, SPACING * radius, box
        self._pitch = max(0.7 * self.spacing, math.sqrt(np.prod(box[1] - box[0]) / _MOST_LATTICE_PLACES))

    def reach(self, width: Width) -> float:
        """Return the longest straight leg in metres."""
        return _REACH * (max(self.spacing, self._pitch) if width == Width.FLOOR else self.spacing)

    def lattice(self) -> Floats:
        """Return points all over the floor that are not near a wall."""
        counts = np.minimum((self._box[1] - self._box[0]) / self._pitch + 1, _MOST_LATTICE_PLACES)
        points = self._box[0] + self._pitch * np.indices(counts.astype(np.intp)).reshape(2, -1).T
        return points[self.walls.clear_segments(points, points)]


def _disc(radius: int) -> Floats:
    points = np.indices((2 * radius + 1,) * 2).reshape(2, -1).T - float(radius)
    return points[(np.hypot(*points.T) <= radius + 0.5) & points.any(axis=1)]


_NEAR_DISC, _WIDE_DISC = _disc(3), 0.7 * _disc(7)


def _beside(stations: Floats, width: Width, spacing: float) -> tuple[Floats, np.ndarray]:
    """Return the stations and the points near them, and for each the station that it lies beside."""
    lanes, disc = (_NEAR_LANES, _NEAR_DISC) if width <= Width.LANES else (_WIDE_LANES, _WIDE_DISC)
    count = len(stations)
    ahead = np.diff(stations, axis=0)
    across = ahead[:, ::-1] * (spacing / np.maximum(np.hypot(*ahead.T), 1e-300))[:, None] * [-1, 1]
    in_lanes = (stations[1:, None] + across[:, None] * lanes[:, None]).reshape(-1, 2)
    ends = [0, count - 1][: min(count, 2)]
    points = np.vstack([stations, in_lanes, *(stations[end] + spacing * disc for end in ends)])
    anchors = [np.arange(count), np.repeat(np.arange(1, count), len(lanes)), np.repeat(ends, len(disc))]
    return points, np.concatenate(anchors)


def _foreign(track: Track, others: Sequence[Track], width: Width, site: Site) -> list[Floats]:
    """Return the points that do not lie beside the robot's own track."""
    found = [_beside(other.points, width, site.spacing)[0] for other in others] if width >= Width.WIDE else []
    return [*found, site.lattice()] if width == Width.FLOOR else found

"""A polyline that a robot drives, measured in metres from its start."""

import math

import numpy as np

from bap_certifier.arrays import Floats

_SAME_POINT = 1e-9  # metres
_SHARP = math.radians(60)


class Route:
    """A polyline of one point or more. Points that repeat the one before are dropped.

    Attributes:
        length: In metres.
    """

    def __init__(self, points: Floats) -> None:
        places = points[:, 0] + 1j * points[:, 1]  # complex numbers interpolate, turn and project at once
        self._places = places[np.append(True, np.abs(np.diff(places)) > _SAME_POINT)]
        self._along = np.append(0.0, np.abs(np.diff(self._places)).cumsum())
        self.length = float(self._along[-1])

    def at(self, metres: Floats) -> Floats:
        """Return rows of x, y. Metres beyond either end give that end."""
        return _rows(np.interp(metres, self._along, self._places))

    def between(self, start: float, end: float) -> Floats:
        """Return the waypoints of a stretch: two or more, even where it has no length."""
        return self.at(self._stations(start, end))

    def nearest(self, point: Floats, start: float, end: float) -> tuple[float, float]:
        """Return the metres along to the place of a stretch that is nearest a point, and how far that is."""
        stations = self._stations(start, end)
        offsets = np.interp(stations, self._along, self._places) - complex(*point)
        legs = offsets[1:] - offsets[:-1]
        shares = (-(offsets[:-1] * legs.conj()).real / np.maximum(np.abs(legs) ** 2, 1e-300)).clip(0, 1)
        distances = np.abs(offsets[:-1] + shares * legs)
        leg = int(distances.argmin())
        return float(stations[leg] + shares[leg] * (stations[leg + 1] - stations[leg])), float(distances[leg])

    def heading(self, metres: float) -> float:
        """Return the direction in radians in which the route arrives at a place; 0 if it has no length."""
        leg = min(max(int(self._along.searchsorted(metres)), 1), len(self._along) - 1)
        return float(np.angle(self._places[leg] - self._places[leg - 1]))

    def corners(self, span: float) -> Floats:
        """Return the metres along to where the route turns by over 60 degrees within `span` to either side.

        Of such waypoints that lie within `span` of each other, the sharpest stands for all.
        """
        along, places = self._along[1:-1], self._places[1:-1]
        before, after = (np.interp(along + step, self._along, self._places) for step in (-span, span))
        turns = np.abs(np.angle((after - places) * (places - before).conj()))
        found: list[float] = []
        for index in sorted(np.flatnonzero(turns > _SHARP), key=lambda index: -turns[index]):
            if all(abs(along[index] - other) > span for other in found):
                found.append(along[index])
        return np.sort(found)

    def _stations(self, start: float, end: float) -> Floats:
        inner = self._along[self._along.searchsorted(start, "right") : self._along.searchsorted(end)]
        return np.concatenate([[start], inner, [end]])


def _rows(places: np.ndarray) -> Floats:
    return places.view(np.float64).reshape(-1, 2)

"""The true motion of simulated robots: their trajectories, and where any have touched."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial.distance import pdist

from bap_certifier.arrays import Floats
from bap_certifier.sim.shift import Contact

_GRAZE = 1e-3  # metres of overlap that are no contact
_EVEN = 1e-6  # m/s by which a velocity may change without a new row
_DECIMALS = 6


class MotionRecorder:
    """The keeper of every robot's position at every step.

    Args:
        radii: By robot, in metres.
        starts: Their x and y at time 0. Two that overlap there touch only if they come closer still.

    Attributes:
        moved_at: The last time at which any robot has moved, in seconds.
    """

    def __init__(self, radii: Mapping[str, float], starts: Floats) -> None:
        self._names = tuple(radii)
        self._pairs = np.column_stack(np.triu_indices(len(radii), 1))
        self._reach = np.array(list(radii.values()))[self._pairs].sum(axis=1)
        self._nearest = np.minimum(self._reach, pdist(starts)) - _GRAZE
        self._contacts: dict[int, Contact] = {}
        self._times, self._positions = [0.0], [starts]
        self.moved_at = 0.0

    @property
    def contacts(self) -> tuple[Contact, ...]:
        """For each two robots that overlapped at a step, the deepest overlap; the deepest of all first."""
        return tuple(sorted(self._contacts.values(), key=lambda contact: -contact.depth))

    def add(self, time: float, positions: Floats) -> None:
        """Take in the x and y of each robot at a later time."""
        if (positions != self._positions[-1]).any():
            self.moved_at, distances = time, pdist(positions)
            for pair in np.flatnonzero(distances < self._nearest).tolist():
                one, other = (self._names[index] for index in self._pairs[pair])
                self._nearest[pair] = distances[pair]
                self._contacts[pair] = Contact((one, other), time, float(self._reach[pair] - distances[pair]))
        self._times.append(time)
        self._positions.append(positions)

    def trajectories(self) -> dict[str, Floats]:
        """Return rows of t, x, y by robot, with a row only where the velocity changes."""
        times, trajectories = np.array(self._times), {}
        for name, points in zip(self._names, np.stack(self._positions, axis=1), strict=True):
            velocities = np.diff(points, axis=0) / np.diff(times)[:, None]
            kept = np.ones(len(times), bool)
            kept[1:-1] = (np.abs(np.diff(velocities, axis=0)) > _EVEN).any(axis=1)
            trajectories[name] = np.column_stack([times, points])[kept].round(_DECIMALS)
        return trajectories

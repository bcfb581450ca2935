"""How long the fleet's robots take for a leg, learned from the legs that they have driven."""

import numpy as np

_PRIOR = ((2.0, 2.1), (10.0, 10.5))  # seconds at full speed, and as driven, of two legs that are assumed
_MEMORY = 0.95  # of the legs so far, at each new one
_SLOWEST = 3.0  # a leg that took so many times as long as expected had trouble, and says nothing of the rest


class Pace:
    """A straight line fitted to recent legs: some seconds to start, turn and stop, and a share on top."""

    def __init__(self) -> None:
        self._sums = np.zeros((2, 3))  # the normal equations of the fit
        self._overhead, self._factor = 0.0, 1.0
        for ideal, driven in _PRIOR:
            self.learn(ideal, driven)

    def seconds(self, ideal: float) -> float:
        """Return the time for a leg that takes `ideal` seconds at full speed."""
        return max(self._factor * ideal + self._overhead * min(ideal, 1.0), ideal)

    def learn(self, ideal: float, driven: float) -> None:
        """Take in a leg's time at full speed, and as it was driven."""
        if 0 < driven < _SLOWEST * max(self.seconds(ideal), 2.0):
            self._sums = _MEMORY * self._sums + np.outer((1.0, ideal), (1.0, ideal, driven))
            fit = np.linalg.lstsq(self._sums[:, :2], self._sums[:, 2], rcond=1e-6)[0]
            self._overhead, self._factor = fit.tolist()

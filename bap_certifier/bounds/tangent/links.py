"""Links, which are the tangents from robots and goals to arcs, cached while those points stay put."""

from dataclasses import dataclass, field

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.bounds.tangent.sweeper import Sweeper
from bap_certifier.bounds.tangent.tangents import LENGTH, SOURCE
from bap_certifier.budget import Budget


@dataclass(frozen=True, eq=False)
class _Swept:
    """The links found so far from one set of points, and each point's reach in metres."""

    reaches: Floats
    parts: dict[int, Floats] = field(default_factory=dict)  # as `Budget.map` keeps them


class LinkCache:
    """The links of the starts and of the ends that were last asked for, on one graph."""

    def __init__(self) -> None:
        self._swept: dict[bytes, _Swept] = {}

    def of(
        self, sweeper: Sweeper, points: tuple[Floats, Floats], reach: Floats | float, budget: Budget
    ) -> list[Floats]:
        """Return the links of the starts and of the ends that are no longer than their point's reach."""
        keys = [each.tobytes() for each in points]
        self._swept = {key: self._swept[key] for key in keys if key in self._swept}
        found = []
        for key, each in zip(keys, points, strict=True):
            reaches = np.full(len(each), reach)
            if key not in self._swept or (self._swept[key].reaches < reaches).any():
                self._swept[key] = _Swept(reaches)
            links = sweeper.from_points(each, self._swept[key].reaches, budget, self._swept[key].parts)
            if reaches[0] < np.inf:
                links = links[links[:, LENGTH] <= reaches[links[:, SOURCE].astype(np.intp) // 2]]
            found.append(links)
        return found

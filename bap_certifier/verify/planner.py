"""The one part of the checker that uses the planner. It is imported only when a check needs it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.errors import InputError, LimitError
from bap_certifier.files import Scenario
from bap_certifier.options import Options
from bap_certifier.solver.placement import Placement, place
from bap_certifier.solver.poses import Poses
from bap_certifier.solver.prepared_maps import PreparedMaps
from bap_certifier.verify.by_radius import Bodies

_SAMPLING = ("n_min", "n_max", "alpha", "zeta", "eta", "sampler", "seed")


class PlannerRerun:
    """A fresh run of the planner's snapping and bounds in the scenario's world, with no time limit.

    Args:
        stated: The result's options. Only the roadmap's sampling is taken from them: any sampling gives
            true bounds, and the same one gives those that an honest result had.
        bodies: The robots of every radius, which a leg has to pass.
    """

    def __init__(
        self, scenario: Scenario, options: Options, stated: Mapping[str, Any], bodies: Bodies
    ) -> None:
        with suppress(InputError):
            options = replace(options, **{name: stated[name] for name in _SAMPLING if name in stated})
        self._scenario, self._options = scenario, replace(options, method="auto")
        self._bodies = bodies
        self._was_sampled = stated.get("method") == "roadmap"
        self._prepared_map = PreparedMaps(scenario.world, options).default
        self._budget = Budget(threads=options.threads)

    def placements(self) -> tuple[Placement, Placement]:
        """Return the placements of the robots and of the goals."""
        dimension, arguments = (
            self._prepared_map.world.dimension,
            (self._prepared_map, self._options, self._budget),
        )
        poses = Poses.of({name: pose for name, (pose, _) in self._bodies.items()}, "robot", dimension)
        others = [index for index, name in enumerate(self._bodies) if name not in self._scenario.robots]
        radii = np.array([radius for _, radius in self._bodies.values()])
        robots = place(poses, *arguments, skipped=others, radii=radii)
        return robots, place(Poses.of(self._scenario.goals, "goal", dimension), *arguments, robots)

    def lower_bounds(self, starts: Floats, ends: Floats) -> Iterator[tuple[Floats, str]]:
        """Yield ever tighter bounds in metres between safe points, each with the name of its method."""
        if self._prepared_map.world.dimension == 2:
            try:
                yield from self._rounds("tangent", starts, ends)
                return
            except LimitError:
                if not self._was_sampled:
                    raise
        yield from self._rounds("roadmap", starts, ends)

    def _rounds(self, name: str, starts: Floats, ends: Floats) -> Iterator[tuple[Floats, str]]:
        method = self._prepared_map.method(replace(self._options, method=name))
        return ((bounds.lower, name) for bounds in method.refine(starts, ends, self._budget))

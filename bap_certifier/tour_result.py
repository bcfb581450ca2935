"""The result of a solve of tours, and its JSON form."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bap_certifier.arrays import Floats
from bap_certifier.reasons import LeftOver
from bap_certifier.result import FORMAT_VERSION, Bottleneck, Snap, finite_or_none


@dataclass(frozen=True, kw_only=True, eq=False)
class Visit:
    """One robot at one stop of a job. Times are in seconds."""

    job: str
    stop: int  # the index among the job's stops
    arrive: float
    leave: float  # after any wait for the job's release, and the dwell
    path: Floats = field(repr=False)  # waypoints from the robot's pose or last stop to this stop's safe point

    def to_dict(self, *, path: bool = True) -> dict[str, Any]:
        """Return plain data for `json.dump`."""
        data = {"job": self.job, "stop": self.stop, "arrive": self.arrive, "leave": self.leave}
        return {**data, "path": self.path.tolist()} if path else data


@dataclass(frozen=True, kw_only=True, eq=False)
class TourResult:
    """A tour for every robot, and what was proven about the whole mission.

    Attributes:
        tours: For every robot, idle ones too, its visits in turn.
        bottleneck: In seconds. `upper` is the largest cost of a job in these tours, for robots that do not
            hinder each other. No plan, with traffic or without, beats `lower`. Both are minus infinity if
            no job is planned, and so is `lower` if there was no time for a bound.
        certified: No plan has a bottleneck smaller by more than `tolerance`.
        gap: The most by which this bottleneck can exceed the optimum; infinite if that is unknown.
        unserved_jobs: Those that no robot can do, or that have no path yet, and why. The bottleneck is over
            the others.
        snapped: The robots and the planned stops that were moved. A stop is a `goal` with its job's name.
        notes: Sentences for the operator.
        proof: Plain data with which `verify` checks `lower`.
        options: The options of the solve, by name.
        interrupted: Whether `time_limit` or `cancel` cut a step short.
    """

    tours: Mapping[str, tuple[Visit, ...]]
    bottleneck: Bottleneck
    certified: bool
    gap: float
    unserved_jobs: tuple[LeftOver, ...] = ()
    snapped: tuple[Snap, ...] = ()
    notes: tuple[str, ...] = ()
    proof: Mapping[str, Any] = field(default_factory=dict, repr=False)
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    interrupted: bool = field(default=False, repr=False)

    @property
    def orders(self) -> dict[str, tuple[str, ...]]:
        """For every robot, the names of its jobs in turn."""
        return {
            robot: tuple(visit.job for visit in visits if visit.stop == 0)
            for robot, visits in self.tours.items()
        }

    @property
    def verdict(self) -> str:
        """One sentence that says how far from the best this plan may be."""
        lower, upper = self.bottleneck.lower, self.bottleneck.upper
        if not any(self.tours.values()):
            cause = (
                "stopped before any job had a path" if self.interrupted else "found no job that can be done"
            )
            return f"NOTHING PLANNED: the solve {cause}."
        facts = f"the bottleneck is {upper:.3f} s"
        if self.certified:
            by = f" by more than {self.gap:.3g} s" * (self.gap >= 5e-4)
            return f"CERTIFIED: {facts}, and no plan has a smaller one{by}."
        if not math.isfinite(lower):
            return f"NOT CERTIFIED: {facts}, and nothing is proven about how much smaller it could be."
        if not math.isfinite(self.gap):
            return f"NOT CERTIFIED: {facts}, but another plan may do jobs for which no path was found."
        excess = f"{self.gap:.3f}" if self.gap >= 1e-3 else f"{self.gap:.3g}"
        share = f" ({self.gap / lower:.1%})" if lower > 0 else ""
        return f"NOT CERTIFIED: {facts}, at most {excess} s{share} more than in the best plan."

    def to_dict(self, *, paths: bool = True) -> dict[str, Any]:
        """Return plain data for `json.dump`, with `None` for infinity. The bulky paths are optional."""
        return {
            "format_version": FORMAT_VERSION,
            "certified": self.certified,
            "gap": finite_or_none(self.gap),
            "bottleneck": {side: finite_or_none(value) for side, value in vars(self.bottleneck).items()},
            "unit": "s",
            "verdict": self.verdict,
            "tours": {
                robot: [visit.to_dict(path=paths) for visit in visits] for robot, visits in self.tours.items()
            },
            "unserved_jobs": [{"name": each.name, "reason": each.reason} for each in self.unserved_jobs],
            "snapped": [each.to_dict() for each in self.snapped],
            "notes": list(self.notes),
            "interrupted": self.interrupted,
            "options": dict(self.options),
            "proof": copy.deepcopy(dict(self.proof)),
        }

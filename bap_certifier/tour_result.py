"""What a solve of tours returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bap_certifier.arrays import Floats
from bap_certifier.reasons import LeftOver
from bap_certifier.result import Bottleneck, Snap


@dataclass(frozen=True, kw_only=True, eq=False)
class Visit:
    """One robot at one stop of a job. Times are in seconds."""

    job: str
    stop: int  # the index among the job's stops
    arrive: float
    leave: float  # after any wait for the job's release, and the dwell
    path: Floats = field(repr=False)  # waypoints from the robot's pose or last stop to this stop's safe point


@dataclass(frozen=True, kw_only=True, eq=False)
class TourResult:
    """A tour for every robot, and what was proven about the whole mission.

    Attributes:
        tours: For every robot, idle ones too, its visits in turn.
        bottleneck: In seconds. `upper` is the largest cost of a job in these tours, for robots that do not
            hinder each other. No plan, with traffic or without, beats `lower`.
        certified: No plan has a bottleneck smaller by more than `tolerance`.
        gap: The most by which this bottleneck can exceed the optimum; infinite if that is unknown.
        unserved_jobs: Those that no robot can do, and why. The bottleneck is over the others.
        notes: Sentences for the operator.
        proof: Plain data with which `verify` checks `lower`.
        options: The options of the solve, by name.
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

"""The interface between a solve and a method that bounds path lengths: the paper's Requirement 1."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from bap_certifier.arrays import Floats, Pair
from bap_certifier.budget import Budget


@dataclass(frozen=True, kw_only=True, eq=False)
class Bounds:
    """One round of bounds on the shortest safe paths, in metres, robots by goals.

    Attributes:
        lower: Never more than the true length. Infinity claims that no path exists.
        upper: The length of a safe path, or infinity where none is known.
        paths: Returns the waypoints, in world coordinates, of pairs whose upper bound is finite. The
            solve calls this for a few assigned pairs at a time, maybe after later rounds, uninterrupted.
        exact: Whether every finite upper bound is the true length. The loop then goes on past a
            certificate while a pair with no path yet could be part of a shorter certified assignment.
        details: Numbers that describe this round. They are copied into the result's iterations.
        note: Why this round cannot certify, if that is known. The last round's note reaches the result.
    """

    lower: Floats
    upper: Floats
    paths: Callable[[Sequence[Pair]], Sequence[Floats]]
    exact: bool = False
    details: Mapping[str, float] = field(default_factory=dict)
    note: str = ""


@runtime_checkable
class BoundsMethod(Protocol):
    """A source of bounds for one world and safety distance, which may keep its work between calls."""

    def refine(self, robots: Floats, goals: Floats, budget: Budget) -> Iterator[Bounds]:
        """Yield ever tighter bounds between safe points, and stop when there are no tighter ones.

        `robots` and `goals` hold at least one row each, in world coordinates. Long work calls
        `budget.check()`. Arrays that were yielded are not changed afterwards.
        """

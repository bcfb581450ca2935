"""The certificate, proved again from the scenario. The result's own lower bounds play no part."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from bap_certifier.result import Result
from bap_certifier.verify.by_radius import RadiusSubproblem
from bap_certifier.verify.lengths import FleetLengthBounds, LengthBounds, LowerBounds
from bap_certifier.verify.optimality import PairCosts, RivalAssignments
from bap_certifier.verify.snapped_poses import SnappedPoses

if TYPE_CHECKING:
    from bap_certifier.verify.planner import PlannerRerun


@dataclass(frozen=True, kw_only=True)
class Proof:
    """The outcome of proving a certificate again. The certificate holds if there are no `faults`.

    Attributes:
        bounds: The first lower bounds that sufficed, or else the tightest.
        most_served: How many goals those bounds allow.
        trusted_poses: How many poses the planner's code had to snap or refuse.
        loose: Whether the claims hold only of the pairs, and shorter paths for them might do better.
    """

    faults: tuple[str, ...]
    bounds: LowerBounds
    most_served: int
    trusted_poses: int
    loose: bool


def prove(
    result: Result,
    subproblems: Sequence[RadiusSubproblem],
    costs: PairCosts,
    tolerance: float,
    *,
    exact: bool,
) -> Proof:
    """Tighten the bounds until they prove the claims. The paths, snaps and costs must have passed.

    Args:
        exact: Whether the claims must hold of the paths as they are, and not only of the pairs.

    Raises:
        LimitError: If the planner is needed, and the world is too large for it.
    """
    parts, misplaced, trusted = [], [], set()
    for subproblem in subproblems:
        planner = planner_on_demand(subproblem)
        snapped_poses = SnappedPoses(subproblem, planner)
        parts.append(LengthBounds(subproblem, snapped_poses, planner))
        misplaced += snapped_poses.faults
        trusted |= snapped_poses.trusted

    def attempt(bounds: LowerBounds) -> Proof:
        rivals = RivalAssignments(result, costs, bounds.lengths, exact=exact)
        faults = tuple(misplaced) or (*rivals.certificate_faults(tolerance), *rivals.schedule_faults())
        loose = not exact and any(
            RivalAssignments(result, costs, bounds.lengths, exact=True).certificate_faults(tolerance)
        )
        return Proof(
            loose=loose,
            faults=faults,
            bounds=bounds,
            most_served=rivals.most_served,
            trusted_poses=len(trusted),
        )

    lengths = FleetLengthBounds(parts)
    proof = attempt(lengths.straight())
    if misplaced or not proof.faults:
        return proof
    count_is_settled = 0 < len(result.assignments) >= proof.most_served
    for bounds in lengths.tighter(costs.horizon() if count_is_settled else math.inf):
        proof = attempt(bounds)
        if not proof.faults:
            break
    return proof


def planner_on_demand(subproblem: RadiusSubproblem) -> Callable[[], "PlannerRerun"]:
    """Return a function that imports and makes the planner on its first call."""

    @cache
    def planner() -> "PlannerRerun":
        from bap_certifier.verify.planner import PlannerRerun

        return PlannerRerun(subproblem.scenario, subproblem.options, subproblem.stated, subproblem.bodies)

    return planner

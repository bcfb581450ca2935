"""The certificate, proved again from the scenario. The result's own lower bounds play no part."""

import math
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from bap_certifier.files import Scenario
from bap_certifier.options import Options
from bap_certifier.result import Result
from bap_certifier.verify.lengths import Lengths, LowerBounds
from bap_certifier.verify.obstacles import Obstacles
from bap_certifier.verify.optimality import Costs, Rivals
from bap_certifier.verify.stand_ins import StandIns

if TYPE_CHECKING:
    from bap_certifier.verify.planner import Planner


@dataclass(frozen=True, kw_only=True)
class Proof:
    """The certificate holds if there are no `faults`.

    Attributes:
        bounds: The first that sufficed, or else the tightest.
        most_served: How many goals those bounds allow.
        borrowed_poses: How many poses the planner placed.
    """

    faults: tuple[str, ...]
    bounds: LowerBounds
    most_served: int
    borrowed_poses: int


def prove(scenario: Scenario, result: Result, obstacles: Obstacles, costs: Costs, options: Options) -> Proof:
    """Tighten the bounds until they prove the claims. The paths, snaps and costs must have passed.

    Raises:
        LimitError: If the planner is needed, and the world is too large for it.
    """

    @cache
    def planner() -> "Planner":
        from bap_certifier.verify.planner import Planner

        return Planner(scenario, options, result.options)

    stand_ins = StandIns(scenario, result, obstacles, options, planner)

    def attempt(bounds: LowerBounds) -> Proof:
        rivals = Rivals(result, costs, bounds.lengths)
        faults = tuple(stand_ins.faults) or (
            *rivals.certificate_faults(options.tolerance),
            *rivals.schedule_faults(),
        )
        return Proof(
            faults=faults, bounds=bounds, most_served=rivals.most_served, borrowed_poses=stand_ins.borrowed
        )

    lengths = Lengths(scenario, result, stand_ins, obstacles)
    proof = attempt(lengths.straight())
    if stand_ins.faults or not proof.faults:
        return proof
    count_is_settled = 0 < len(result.assignments) >= proof.most_served
    horizon = costs.horizon() if count_is_settled else math.inf
    for bounds in lengths.tighter(options.safety_distance, horizon, planner):
        proof = attempt(bounds)
        if not proof.faults:
            break
    return proof

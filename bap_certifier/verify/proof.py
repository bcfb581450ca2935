"""The certificate, proved again from the scenario. The result's own lower bounds play no part."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from bap_certifier.result import Result
from bap_certifier.verify.lengths import FleetLengths, Lengths, LowerBounds
from bap_certifier.verify.optimality import Costs, Rivals
from bap_certifier.verify.sizes import Size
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


def prove(result: Result, sizes: Sequence[Size], costs: Costs, tolerance: float) -> Proof:
    """Tighten the bounds until they prove the claims. The paths, snaps and costs must have passed.

    Raises:
        LimitError: If the planner is needed, and the world is too large for it.
    """
    parts, misplaced, borrowed = [], [], set()
    for size in sizes:
        planner = _on_demand(size)
        stand_ins = StandIns(size, planner)
        parts.append(Lengths(size, stand_ins, planner))
        misplaced += stand_ins.faults
        borrowed |= stand_ins.borrowed

    def attempt(bounds: LowerBounds) -> Proof:
        rivals = Rivals(result, costs, bounds.lengths)
        faults = tuple(misplaced) or (*rivals.certificate_faults(tolerance), *rivals.schedule_faults())
        return Proof(
            faults=faults, bounds=bounds, most_served=rivals.most_served, borrowed_poses=len(borrowed)
        )

    lengths = FleetLengths(parts)
    proof = attempt(lengths.straight())
    if misplaced or not proof.faults:
        return proof
    count_is_settled = 0 < len(result.assignments) >= proof.most_served
    for bounds in lengths.tighter(costs.horizon() if count_is_settled else math.inf):
        proof = attempt(bounds)
        if not proof.faults:
            break
    return proof


def _on_demand(size: Size) -> Callable[[], "Planner"]:
    @cache
    def planner() -> "Planner":
        from bap_certifier.verify.planner import Planner

        return Planner(size.scenario, size.options, size.result.options)

    return planner

"""The lower bound and the unserved jobs, proved again on lengths that are worked out from the scenario."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bap_certifier.verify.by_radius import RadiusSubproblem
from bap_certifier.verify.lengths import LengthBounds, LowerBounds
from bap_certifier.verify.proof import planner_on_demand
from bap_certifier.verify.snapped_poses import SnappedPoses
from bap_certifier.verify.tours.refutations import MOST_LABELS, SearchTooLong
from bap_certifier.verify.tours.relaxation import Relaxation
from bap_certifier.verify.tours.witnesses import Witness
from bap_certifier.verify.tours.workload import Workload

_TIME_ROUNDING = 1e-7  # seconds
_RELATIVE_ROUNDING = 1e-12  # of the largest time


@dataclass(frozen=True, kw_only=True)
class BoundFindings:
    """What some lower bounds on lengths prove.

    Attributes:
        lengths: The bounds, for each radius.
        fault: Why the witness does not prove the bound, or None if it does.
        doable: The unserved jobs that the lengths leave to some robot.
    """

    lengths: Sequence[LowerBounds]
    fault: str | None
    doable: Sequence[str]


class BoundChecker:
    """The scenario's poses snapped again, and the lengths between them.

    Attributes:
        misplaced: A sentence for each snap that went to the wrong point.
        trusted_poses: How many poses the planner's code had to snap or refuse.
    """

    def __init__(self, workload: Workload, subproblems: Sequence[RadiusSubproblem]) -> None:
        self._workload, self._subproblems = workload, subproblems
        self._sources: list[LengthBounds] = []
        self.misplaced: list[str] = []
        trusted = set()
        for subproblem in subproblems:
            planner = planner_on_demand(subproblem)
            poses = SnappedPoses(subproblem, planner)
            self._sources.append(LengthBounds(subproblem, poses, planner, onward=True))
            self.misplaced += poses.faults
            trusted |= poses.trusted
        self.trusted_poses = len(trusted)

    def check(self, witness: Witness, bound: float, served: Sequence[str]) -> BoundFindings:
        """Tighten the lengths until they prove `bound`, and that nobody can do a job that is not served.

        Raises:
            LimitError: If the planner is needed, and the world is too large for it.
        """
        kept, done = [served[index] for index in witness.jobs], set(served)
        unserved = [name for name in self._workload.jobs if name not in done]
        proved = bound == -math.inf
        for lengths in self._rounds():
            metres = [each.lengths for each in lengths]
            left = Relaxation.of(self._workload, unserved, self._subproblems, metres)
            doable = [unserved[job] for job in np.flatnonzero(np.isfinite(left.first).any(axis=0))]
            fault = None
            if not proved:
                fault = _bound_fault(
                    witness, Relaxation.of(self._workload, kept, self._subproblems, metres), bound
                )
            findings, proved = BoundFindings(lengths=lengths, fault=fault, doable=doable), fault is None
            if proved and not doable:
                break
        return findings

    def _rounds(self) -> Iterator[list[LowerBounds]]:
        """Yield ever tighter bounds for each radius, from straight lines on."""
        latest = {source: source.straight() for source in self._sources}
        yield list(latest.values())
        rounds = {source: source.tighter(math.inf) for source in self._sources}
        while fresh := {source: bounds for source, more in rounds.items() if (bounds := next(more, None))}:
            latest |= fresh
            yield list(latest.values())


def _bound_fault(witness: Witness, problem: Relaxation, bound: float) -> str | None:
    largest = abs(bound) + np.abs(problem.dues).max()
    try:
        if witness.refutes(problem, bound - _TIME_ROUNDING - _RELATIVE_ROUNDING * largest):
            return None
    except SearchTooLong:
        return f"the check of its prices takes more than {MOST_LABELS:,} labels, which no true proof does"
    return f"the lower bound of {bound:.6f} s does not follow from {witness.argument}"

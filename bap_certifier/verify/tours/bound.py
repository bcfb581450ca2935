"""The lower bound and the unserved jobs, proved again on lengths that are worked out from the scenario."""

import math
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain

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
    doable: Collection[str]


class BoundChecker:
    """The scenario's poses snapped again, and the lengths between them.

    Attributes:
        misplaced: A sentence for each snap that went to the wrong point.
        left_out: The kinds and names of the poses that have no safe point, for at least one radius.
        trusted_poses: How many poses the planner's code had to snap or refuse.
    """

    def __init__(self, workload: Workload, subproblems: Sequence[RadiusSubproblem]) -> None:
        self._workload, self._subproblems = workload, subproblems
        self._sources: list[LengthBounds] = []
        self.misplaced: list[str] = []
        self.left_out: set[tuple[str, str]] = set()
        trusted = set()
        for subproblem in subproblems:
            planner = planner_on_demand(subproblem)
            poses = SnappedPoses(subproblem, planner)
            self._sources.append(LengthBounds(subproblem, poses, planner, onward=True))
            self.misplaced += poses.faults
            for kind, names in (("robot", subproblem.scenario.robots), ("goal", subproblem.scenario.goals)):
                self.left_out |= {(kind, name) for name in names} - poses.points.keys()
            trusted |= poses.trusted
        self.trusted_poses = len(trusted)

    def check(self, witness: Witness, unserved: Collection[str]) -> BoundFindings:
        """Test the witness, and whether the unserved jobs can be done, on straight lines or tighter bounds.

        Raises:
            LimitError: If the planner is needed, and the world is too large for it.
        """
        straight = [source.straight() for source in self._sources]
        if not witness.is_costly:
            findings = self._attempt(witness, unserved, straight)
            if not findings.fault and not findings.doable:
                return findings
        tightest = [
            deque(chain([loose], source.tighter(math.inf)), maxlen=1).pop()
            for loose, source in zip(straight, self._sources, strict=True)
        ]
        return self._attempt(witness, unserved, tightest)

    def _attempt(
        self, witness: Witness, unserved: Collection[str], lengths: list[LowerBounds]
    ) -> BoundFindings:
        matrices = [each.lengths for each in lengths]
        kept, left = (
            Relaxation.of(self._workload, list(names), self._subproblems, matrices)
            for names in (witness.jobs, unserved)
        )
        doable = {
            name for name, metres in zip(unserved, left.first.T, strict=True) if np.isfinite(metres).any()
        }
        return BoundFindings(lengths=lengths, fault=_bound_fault(witness, kept), doable=doable)


def _bound_fault(witness: Witness, problem: Relaxation) -> str | None:
    if (bound := witness.bound) == -math.inf:
        return None
    largest = abs(bound) + np.abs(problem.dues).max()
    try:
        if witness.refutes(problem, bound - _TIME_ROUNDING - _RELATIVE_ROUNDING * largest):
            return None
    except SearchTooLong:
        return f"the check of its prices takes more than {MOST_LABELS:,} labels, which no true proof does"
    return f"the lower bound of {bound:.6f} s does not follow from {witness.argument}"

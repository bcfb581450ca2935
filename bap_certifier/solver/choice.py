"""The assignment that a solve settles on, and what is driven for it."""

from collections.abc import Sequence
from dataclasses import dataclass

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.verdict import Verdict
from bap_certifier.solver.loop import Round
from bap_certifier.traffic.schedule import Schedule


@dataclass(frozen=True, kw_only=True, eq=False)
class Choice:
    """`paths`, `lengths` in metres and `costs` have an entry for each of the verdict's pairs."""

    verdict: Verdict
    paths: Sequence[Floats]
    lengths: Sequence[float]
    costs: Sequence[float]
    schedule: Schedule | None = None


def shortest(best: Round, previous: Sequence[Pair]) -> Choice:
    """Choose for robots that do not meet: `previous` while it is certified, or else the least length."""
    verdict = best.trial.final(best.bounds.upper, previous)
    return Choice(
        verdict=verdict,
        paths=best.bounds.paths(verdict.pairs) if verdict.pairs else (),
        lengths=[float(best.bounds.upper[pair]) for pair in verdict.pairs],
        costs=[float(best.upper[pair]) for pair in verdict.pairs],
    )

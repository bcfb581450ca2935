"""The assignment that a solve settles on, and what is driven for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.regret import RoughRegret
from bap_certifier.assignment.verdict import CertificateTest, Verdict
from bap_certifier.bounds.protocol import Bounds
from bap_certifier.budget import Block, Budget, Interrupted
from bap_certifier.options import Options
from bap_certifier.solver.loop import Progress, Round
from bap_certifier.traffic.schedule import Schedule

# Parts of a time limit by which each step may pass it. A schedule needs some time after the tie-break.
_TIES_OVERTIME, _TIES_BEFORE_SCHEDULE, _PATHS_OVERTIME = 0.05, -0.1, 0.15
_PATHS_A_THREAD = 32  # between two checks


@dataclass(frozen=True, eq=False)
class Pick:
    """The round that a result rests on, the pairs that are taken from it, and their shortest known paths."""

    round: Round
    verdict: Verdict
    paths: Sequence[Floats]


@dataclass(frozen=True, kw_only=True, eq=False)
class Choice:
    """`paths`, `lengths` in metres and `costs` have an entry for each of the verdict's pairs."""

    verdict: Verdict
    paths: Sequence[Floats]
    lengths: Sequence[float]
    costs: Sequence[float]
    schedule: Schedule | None = None


def picked(progress: Progress, previous: Sequence[Pair], options: Options, budget: Budget) -> Pick:
    """Take the best round as far as there is time to trace its paths, or the draft if that serves better."""
    if (best := progress.best) is None or (progress.stopped and _draft_beats(progress, best)):
        return _drafted(progress, options)
    lengths = _crowding(best) if options.coordinate else best.bounds.upper.__getitem__
    verdict = best.verdict
    paths: list[Floats] = []
    try:
        overtime = _TIES_BEFORE_SCHEDULE if options.coordinate else _TIES_OVERTIME
        verdict = best.trial.final(lengths, previous, budget.overtime(overtime))
    except Interrupted as cause:
        progress.stopped = progress.stopped or str(cause)
    try:
        _trace(best.bounds, verdict.pairs, paths, budget.overtime(_PATHS_OVERTIME, cancellable=False))
    except Interrupted as cause:
        progress.stopped = progress.stopped or str(cause)
        if progress.draft is not None and len(progress.draft.paths) >= len(paths):
            return _drafted(progress, options)
        verdict = best.trial.part(verdict.pairs[: len(paths)])
    return Pick(best, verdict, paths)


def shortest(pick: Pick) -> Choice:
    """Choose for robots that do not meet."""
    return Choice(
        verdict=pick.verdict,
        paths=pick.paths,
        lengths=list(map(pick.round.bounds.upper.item, pick.verdict.pairs)),
        costs=list(map(pick.round.upper.item, pick.verdict.pairs)),
    )


def _crowding(best: Round) -> Callable[[Block], Floats]:
    """Weigh the pairs so that the least total leaves every robot as much time to spare as it can."""
    scale = best.bottleneck if 0 < best.bottleneck < math.inf else 1.0
    return lambda block: (((best.upper[block] / scale).clip(max=1e6) ** 2) ** 2) ** 2


def _trace(bounds: Bounds, pairs: list[Pair], paths: list[Floats], budget: Budget) -> None:
    step = _PATHS_A_THREAD * budget.threads if budget.time_limit else max(len(pairs), 1)
    for start in range(0, len(pairs), step):
        if start:
            budget.check()
        paths.extend(bounds.paths(pairs[start : start + step]))


def _draft_beats(progress: Progress, best: Round) -> bool:
    if (draft := progress.draft) is None or best.verdict.certified:
        return False
    return (-len(draft.paths), draft.bottleneck) < (-len(best.verdict.pairs), best.bottleneck)


def _drafted(progress: Progress, options: Options) -> Pick:
    """Judge the draft, or else no pairs at all, by the best lower bounds that there are."""
    problem, best, draft = progress.problem, progress.best, progress.draft
    paths = draft.paths if draft else {}
    pairs = sorted(paths)
    if best is None:
        lower, most = problem.no_bounds.lower, min(len(problem.robots.usable), len(problem.goals.usable))
        floor = 0.0 if most else math.inf
    else:
        lower, most, floor = best.bounds.lower, best.trial.regret.most(), best.trial.regret.floor(len(pairs))
    lengths, costs = draft.matrices(lower) if draft else (problem.no_bounds.upper,) * 2
    trial = CertificateTest(
        RoughRegret(costs, most, floor), pairs, options.tolerance, passed=False, by_regret=False
    )
    bounds = Bounds(lower=lower, upper=lengths, paths=lambda wanted: [paths[pair] for pair in wanted])
    return Pick(Round(bounds, costs, trial), trial.verdict, bounds.paths(pairs))

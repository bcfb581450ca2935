"""The selection of the pairs that a solve returns, among the equally good ones, and of their paths."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.regret import RoughRegret
from bap_certifier.assignment.verdict import CertificateTest, Verdict
from bap_certifier.bounds.protocol import Bounds
from bap_certifier.budget import Block, Budget, Interrupted
from bap_certifier.options import Options
from bap_certifier.solver.loop import Round, SolveState
from bap_certifier.traffic.schedule import Schedule

# Parts of a time limit by which each step may pass it. A schedule needs some time after the tie-break.
_TIES_OVERTIME, _TIES_BEFORE_SCHEDULE, _PATHS_OVERTIME = 0.05, -0.1, 0.15
_PATHS_A_THREAD = 32  # between two checks


@dataclass(frozen=True, eq=False)
class Selection:
    """The round on which a result rests, the pairs that are taken from it, and their shortest paths."""

    round: Round
    verdict: Verdict
    paths: Sequence[Floats]


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """The pairs as the robots will drive them: on their shortest paths, or as a schedule has them.

    `paths`, `lengths` in metres and `costs` have an entry for each of the verdict's pairs.
    """

    verdict: Verdict
    paths: Sequence[Floats]
    lengths: Sequence[float]
    costs: Sequence[float]
    schedule: Schedule | None = None


def select(state: SolveState, previous: Sequence[Pair], options: Options, budget: Budget) -> Selection:
    """Return the best round's pairs with their paths, or the initial solution if that is better.

    Ties go to `previous`, and then to the least total. Pairs whose paths there was no time to trace are
    dropped.
    """
    if (best := state.best) is None or (state.interruption and _initial_beats(state, best)):
        return _from_initial(state, options)
    lengths = _urgency(best) if options.coordinate else best.bounds.upper.__getitem__
    verdict = best.verdict
    paths: list[Floats] = []
    try:
        overtime = _TIES_BEFORE_SCHEDULE if options.coordinate else _TIES_OVERTIME
        verdict = best.test.final(lengths, previous, budget.overtime(overtime))
    except Interrupted as cause:
        state.interruption = state.interruption or str(cause)
    try:
        _trace(best.bounds, verdict.pairs, paths, budget.overtime(_PATHS_OVERTIME, cancellable=False))
    except Interrupted as cause:
        state.interruption = state.interruption or str(cause)
        if state.initial is not None and len(state.initial.paths) >= len(paths):
            return _from_initial(state, options)
        verdict = best.test.part(verdict.pairs[: len(paths)])
    return Selection(best, verdict, paths)


def uncoordinated(selection: Selection) -> Solution:
    """Return the solution in which every robot takes its shortest path, whatever the others do."""
    return Solution(
        verdict=selection.verdict,
        paths=selection.paths,
        lengths=list(map(selection.round.bounds.upper.item, selection.verdict.pairs)),
        costs=list(map(selection.round.costs.item, selection.verdict.pairs)),
    )


def _urgency(best: Round) -> Callable[[Block], Floats]:
    """Return weights for the pairs whose least total leaves every robot as much time to spare as it can."""
    scale = best.bottleneck if 0 < best.bottleneck < math.inf else 1.0
    return lambda block: (((best.costs[block] / scale).clip(max=1e6) ** 2) ** 2) ** 2


def _trace(bounds: Bounds, pairs: list[Pair], paths: list[Floats], budget: Budget) -> None:
    """Append the pairs' paths to `paths` a few at a time, so that an interruption keeps those traced."""
    step = _PATHS_A_THREAD * budget.threads if budget.time_limit else max(len(pairs), 1)
    for start in range(0, len(pairs), step):
        if start:
            budget.check()
        paths.extend(bounds.paths(pairs[start : start + step]))


def _initial_beats(state: SolveState, best: Round) -> bool:
    """Tell whether the initial solution serves more goals than an uncertified round, or as many sooner."""
    if (initial := state.initial) is None or best.verdict.certified:
        return False
    return (-len(initial.paths), initial.bottleneck) < (-len(best.verdict.pairs), best.bottleneck)


def _from_initial(state: SolveState, options: Options) -> Selection:
    """Return the initial solution, or else no pairs at all, judged by the best lower bounds so far."""
    problem, best, initial = state.problem, state.best, state.initial
    paths = initial.paths if initial else {}
    pairs = sorted(paths)
    if best is None:
        lower, most = problem.trivial_bounds.lower, min(len(problem.robots.usable), len(problem.goals.usable))
        floor = 0.0 if most else math.inf
    else:
        lower, most, floor = best.bounds.lower, best.test.regret.most(), best.test.regret.floor(len(pairs))
    lengths, costs = initial.matrices(lower) if initial else (problem.trivial_bounds.upper,) * 2
    test = CertificateTest(
        RoughRegret(costs, most, floor), pairs, options.tolerance, passed=False, by_regret=False
    )
    bounds = Bounds(lower=lower, upper=lengths, paths=lambda wanted: [paths[pair] for pair in wanted])
    return Selection(Round(bounds, costs, test), test.verdict, bounds.paths(pairs))

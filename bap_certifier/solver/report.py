"""Make a result of the best round: choose the pairs, and say what is left over and why."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.intervals import grow_intervals, midpoint_assignment
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.options import Options
from bap_certifier.result import Assignment, Bottleneck, LeftOver, Result
from bap_certifier.solver.cautions import cautions
from bap_certifier.solver.choice import Choice, picked, shortest
from bap_certifier.solver.coordination import coordinated
from bap_certifier.solver.loop import Progress, Round
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.workspace import Workspace

# Why a pose is left over: it is cut off, no path to it is known, or the others have the partners.
_REASONS = {
    "robot": ("cannot reach any goal", "no path found", "not needed"),
    "goal": ("no robot can reach it", "no path found", "no robot left"),
}
_SECONDS_A_PAIR, _SECONDS_A_MOVE = 12e-6, 12e-6  # that the report takes, roughly
_REPORT_OVERTIME = 0.15  # of a time limit


def before_report(problem: Problem, options: Options, budget: Budget) -> Budget:
    """Stop work early where a fleet is so large that its report would outlast the overtime.

    Such a limit is far too short for the whole solve, so this changes none that would end in time.
    """
    if not budget.time_limit:
        return budget
    seconds = min(problem.shape) * _SECONDS_A_PAIR + options.coordinate * problem.shape[0] * _SECONDS_A_MOVE
    return budget.leaving(min(seconds - _REPORT_OVERTIME * budget.time_limit, budget.time_limit / 2))


def report(
    progress: Progress, previous: Sequence[Pair], workspace: Workspace, options: Options, budget: Budget
) -> Result:
    """Return the result, in no more than a third of the time limit beyond it."""
    problem, pick = progress.problem, picked(progress, previous, options, budget)
    best = pick.round
    choice = coordinated(problem, pick, workspace, options, budget) if options.coordinate else shortest(pick)
    verdict, assignments = choice.verdict, _assignments(problem, best, choice)
    notes = [f"Stopped early: {progress.stopped}."] if progress.stopped else []
    if progress.note and not verdict.certified:
        notes.append(progress.note)
    notes.extend(cautions(problem, assignments, workspace.world, options))
    intervals = None
    if options.intervals and assignments:
        try:
            intervals = _intervals(problem, best, verdict.pairs, options, budget)
        except Interrupted as cause:
            notes.append(f"No allowable intervals: {cause}.")
    robots, goals = problem.robots, problem.goals
    lower, upper = best.bounds.lower, best.bounds.upper
    settled = best.trial.regret.most() == len(assignments)
    return Result(
        status=_status(len(assignments), best.trial.regret.most(), len(goals.points)),
        certified=verdict.certified,
        gap=verdict.gap,
        bottleneck=Bottleneck(
            lower=best.trial.regret.floor(len(assignments)),
            upper=max(choice.costs, default=math.inf),
        ),
        unit="m" if problem.speeds is None else "s",
        assignments=assignments,
        idle_robots=_left_over(robots, {robot for robot, _ in verdict.pairs}, lower, settled),
        unserved_goals=_left_over(goals, {goal for _, goal in verdict.pairs}, lower.T, settled),
        snapped=(*robots.snaps.values(), *goals.snaps.values()),
        iterations=tuple(progress.iterations),
        notes=tuple(notes),
        robots=robots.poses.names,
        goals=goals.poses.names,
        lower_bounds=lower,
        upper_bounds=upper,
        intervals=intervals,
        options=vars(options).copy(),
        schedule=choice.schedule,
    )


def _status(served: int, most: int, goals: int) -> Literal["complete", "partial", "infeasible"]:
    """`most` is what no assignment can exceed, so only a proof makes a result infeasible."""
    if not most:
        return "infeasible"
    return "complete" if served == goals else "partial"


def _assignments(problem: Problem, best: Round, choice: Choice) -> tuple[Assignment, ...]:
    rows = zip(choice.verdict.pairs, choice.paths, choice.lengths, choice.costs, strict=True)
    return tuple(
        Assignment(
            robot=problem.robots.poses.names[robot],
            goal=problem.goals.poses.names[goal],
            length=length,
            lower=best.bounds.lower.item(robot, goal),
            cost=cost,
            path=path,
            heading=problem.goals.poses.headings[goal],
        )
        for (robot, goal), path, length, cost in rows
    )


def _left_over(side: Placement, assigned: set[int], lower: Floats, settled: bool) -> tuple[LeftOver, ...]:
    """`lower` has a row per pose. `settled` says that no assignment has more pairs."""
    if len(assigned) == len(lower):
        return ()
    cut_off, unknown, spare = _REASONS[side.poses.kind]
    left = [index for index in range(len(lower)) if index not in assigned]
    hopeless = _all_infinite(lower, [index for index in left if index not in side.refusals])
    other = spare if settled else unknown
    return tuple(
        LeftOver(
            side.poses.names[index], side.refusals.get(index) or (cut_off if index in hopeless else other)
        )
        for index in left
    )


def _all_infinite(lower: Floats, rows: list[int]) -> set[int]:
    """Return which of the rows have entries, and only infinite ones. Mostly the first few tell."""
    suspects, start = np.array(rows if lower.shape[1] else [], np.intp), 0
    while len(suspects) and start < lower.shape[1]:
        suspects = suspects[np.isinf(lower[suspects, start : 2 * start + 4]).all(axis=1)]
        start = 2 * start + 4
    return set(suspects.tolist())


def _intervals(
    problem: Problem, best: Round, pairs: list[Pair], options: Options, budget: Budget
) -> tuple[Floats, Floats]:
    budget.check()
    lower = problem.costs(best.bounds.lower, budget)
    if options.test == "regret":  # grow from the costs that are worst for the assignment
        weights = budget.matrix(lower.shape, lower.__getitem__)
        for pair in pairs:
            weights[pair] = best.upper[pair]
    else:
        weights, _ = midpoint_assignment(lower, best.upper, budget)
    return grow_intervals(weights, pairs, options.test == "uniform", budget)

"""Make a result of the best round: choose the pairs, and say what is left over and why."""

import dataclasses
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
from bap_certifier.solver.choice import Choice, shortest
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


def report(
    progress: Progress,
    previous: Sequence[Pair],
    workspace: Workspace,
    options: Options,
    budget: Budget,
    stopped: str,
) -> Result:
    """Return the result. `stopped` is the cause of an interruption, or empty."""
    problem = progress.problem
    best = progress.best or Round(problem, problem.no_bounds(), options, budget.without_limit())
    if options.coordinate:
        choice = coordinated(problem, best, previous, workspace, options, budget)
    else:
        choice = shortest(best, previous)
    verdict, assignments = choice.verdict, _assignments(problem, best, choice)
    notes = [f"Stopped early: {stopped}."] if stopped else []
    if progress.note and not verdict.certified:
        notes.append(progress.note)
    notes.extend(cautions(problem, assignments, workspace.world, options))
    intervals = None
    if options.intervals and assignments:
        try:
            intervals = _intervals(best, verdict.pairs, options, budget)
        except Interrupted as cause:
            notes.append(f"No allowable intervals: {cause}.")
    robots, goals = problem.robots, problem.goals
    lower, upper = best.bounds.lower, best.bounds.upper
    settled = best.trial.regret.most() == len(assignments)
    return Result(
        status=_status(len(assignments), len(goals.points)),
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
        options=dataclasses.asdict(options),
        schedule=choice.schedule,
    )


def _status(served: int, goals: int) -> Literal["complete", "partial", "infeasible"]:
    if not served:
        return "infeasible"
    return "complete" if served == goals else "partial"


def _assignments(problem: Problem, best: Round, choice: Choice) -> tuple[Assignment, ...]:
    rows = zip(choice.verdict.pairs, choice.paths, choice.lengths, choice.costs, strict=True)
    return tuple(
        Assignment(
            robot=problem.robots.poses.names[robot],
            goal=problem.goals.poses.names[goal],
            length=length,
            lower=float(best.bounds.lower[robot, goal]),
            cost=cost,
            path=path,
            heading=problem.goals.poses.headings[goal],
        )
        for (robot, goal), path, length, cost in rows
    )


def _left_over(side: Placement, assigned: set[int], lower: Floats, settled: bool) -> tuple[LeftOver, ...]:
    """`lower` has a row per pose. `settled` says that no assignment has more pairs."""
    cut_off, unknown, spare = _REASONS[side.poses.kind]

    def reason(index: int) -> str:
        if lower.shape[1] and np.isinf(lower[index]).all():
            return cut_off
        return spare if settled else unknown

    return tuple(
        LeftOver(name, side.refusals.get(index) or reason(index))
        for index, name in enumerate(side.poses.names)
        if index not in assigned
    )


def _intervals(best: Round, pairs: list[Pair], options: Options, budget: Budget) -> tuple[Floats, Floats]:
    if options.test == "regret":  # grow from the costs that are worst for the assignment
        weights = best.lower.copy()
        for pair in pairs:
            weights[pair] = best.upper[pair]
    else:
        weights, _ = midpoint_assignment(best.lower, best.upper)
    return grow_intervals(weights, pairs, options.test == "uniform", budget)

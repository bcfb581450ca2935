"""The last step of a solve, which makes a `Result` of the best round."""

import math
from collections.abc import Sequence
from typing import Literal

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.intervals import grow_intervals, midpoint_assignment
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.options import Options
from bap_certifier.result import Assignment, Bottleneck, Result
from bap_certifier.solver.coordination import coordinated
from bap_certifier.solver.leftovers import idle_robots, unserved_goals
from bap_certifier.solver.loop import Round, SolveState
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.selection import Solution, select, uncoordinated
from bap_certifier.solver.warnings import warning_notes
from bap_certifier.world.protocol import World

_SECONDS_A_PAIR, _SECONDS_A_MOVE = 12e-6, 12e-6  # that the report takes, roughly
_REPORT_OVERTIME = 0.15  # of a time limit


def leave_time_to_report(problem: Problem, options: Options, budget: Budget) -> Budget:
    """Return a budget that ends early if the fleet is so large that its report would overrun the limit.

    Such a limit is far too short for the whole solve, so this changes none that would end in time.
    """
    if not budget.time_limit:
        return budget
    seconds = min(problem.shape) * _SECONDS_A_PAIR + options.coordinate * problem.shape[0] * _SECONDS_A_MOVE
    return budget.leaving(min(seconds - _REPORT_OVERTIME * budget.time_limit, budget.time_limit / 2))


def report(
    state: SolveState, previous: Sequence[Pair], world: World, options: Options, budget: Budget
) -> Result:
    """Return the result of a solve. This takes no more than a third of the time limit beyond that limit."""
    problem, selection = state.problem, select(state, previous, options, budget)
    best = selection.round
    solution = (
        coordinated(problem, selection, world, options, budget)
        if options.coordinate
        else uncoordinated(selection)
    )
    verdict, assignments = solution.verdict, _assignments(problem, best, solution)
    problem = problem.with_goals_placed_for(verdict.pairs)
    notes = [f"Stopped early: {state.interruption}."] if state.interruption else []
    if state.note and not verdict.certified:
        notes.append(state.note)
    notes.extend(warning_notes(problem, verdict.pairs, assignments, world, options))
    intervals = None
    if options.intervals and assignments:
        try:
            intervals = _intervals(problem, best, verdict.pairs, options, budget)
        except Interrupted as cause:
            notes.append(f"No allowable intervals: {cause}.")
    robots, goals = problem.robots, problem.goals
    lower, upper = best.bounds.lower, best.bounds.upper
    settled = best.test.regret.most() == len(assignments)
    return Result(
        status=_status(len(assignments), best.test.regret.most(), len(goals.points)),
        certified=verdict.certified,
        gap=verdict.gap,
        bottleneck=Bottleneck(
            lower=best.test.regret.floor(len(assignments)),
            upper=max(solution.costs, default=math.inf),
        ),
        unit="s" if problem.constraints.are_timed else "m",
        assignments=assignments,
        idle_robots=idle_robots(problem, verdict.pairs, lower, settled),
        unserved_goals=unserved_goals(problem, verdict.pairs, lower, settled),
        snapped=(*robots.snaps.values(), *goals.snaps.values()),
        iterations=tuple(state.iterations),
        notes=tuple(notes),
        robots=robots.poses.names,
        goals=goals.poses.names,
        lower_bounds=lower,
        upper_bounds=upper,
        intervals=intervals,
        options=vars(options).copy(),
        schedule=solution.schedule,
        radii=_by_name(robots.poses.names, problem.constraints.radii),
        delays=_by_name(robots.poses.names, problem.constraints.delays),
        interrupted=bool(state.interruption),
    )


def _by_name(names: Sequence[str], values: Floats | None) -> dict[str, float]:
    return {} if values is None else dict(zip(names, values.tolist(), strict=True))


def _status(served: int, most: int, goals: int) -> Literal["complete", "partial", "infeasible"]:
    """Return the status, given the `most` pairs that any assignment has. Only a proof makes it infeasible."""
    if not most:
        return "infeasible"
    return "complete" if served == goals else "partial"


def _assignments(problem: Problem, best: Round, solution: Solution) -> tuple[Assignment, ...]:
    rows = zip(solution.verdict.pairs, solution.paths, solution.lengths, solution.costs, strict=True)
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


def _intervals(
    problem: Problem, best: Round, pairs: list[Pair], options: Options, budget: Budget
) -> tuple[Floats, Floats]:
    """Return the least and the greatest cost that each pair may have while the assignment stays optimal."""
    budget.check()
    lower = problem.costs(best.bounds.lower, budget)
    if options.test == "regret":  # grow from the costs that are worst for the assignment
        weights = budget.matrix(lower.shape, lower.__getitem__)
        for pair in pairs:
            weights[pair] = best.costs[pair]
    else:
        weights, _ = midpoint_assignment(lower, best.costs, budget)
    return grow_intervals(weights, pairs, options.test == "uniform", budget)

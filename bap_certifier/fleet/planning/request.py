"""A request for a plan, which the manager's caller solves wherever and whenever it likes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import CancelEvent
from bap_certifier.certifier import Certifier
from bap_certifier.fleet.planning.dense_paths import dense_paths
from bap_certifier.fleet.planning.fallback import with_fallback
from bap_certifier.fleet.planning.plan import Plan, Snapshot, carried_over, cut_off_goals
from bap_certifier.reasons import CodedNote, LeftOver, ReasonCode, as_blocked, left_over
from bap_certifier.result import Assignment, Result

_MOST_SOLVES = 5  # without the blockages, for one plan


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """All that a solve needs. It reads nothing that the manager changes, so any thread may solve it.

    Attributes:
        previous: The plan whose assignment is kept while that is still certified.
        under_way: The robots that still have their path from `previous`.
    """

    snapshot: Snapshot
    previous: Plan | None = None
    under_way: frozenset[str] = frozenset()

    def solve(self, cancel: CancelEvent | None = None) -> Plan:
        """Return the plan, or the best so far once `cancel` is set.

        Raises:
            CertifierError: As `Certifier.solve` and `with_fallback` do.
        """
        snapshot = self.snapshot
        kept = carried_over(self.previous, snapshot) if self.previous else None
        result = snapshot.certifier.solve(
            snapshot.robots, snapshot.goals, **snapshot.constraints, previous=kept, cancel=cancel
        )
        if result.schedule and result.schedule.held:  # the flag must not promise goals that nobody drives to
            held = (
                CodedNote.of(f"{each.name!r} is held: {each.reason}", each.code)
                for each in result.schedule.held
            )
            result = replace(result, certified=False, gap=math.inf, notes=(*result.notes, *held))
        if snapshot.unblocked:
            result = _with_blocked_goals(result, snapshot, snapshot.unblocked, cancel)
        whole = [_with_lead(each, snapshot.leads.get(each.robot)) for each in result.assignments]
        plan = Plan(
            snapshot=snapshot,
            result=_with_the_left_out(result, snapshot),
            paths=dense_paths(whole, snapshot.path_spacing),
        )
        return plan if cancel and cancel.is_set() else with_fallback(plan, self.previous, self.under_way)


def _with_blocked_goals(
    result: Result, snapshot: Snapshot, unblocked: Certifier, cancel: CancelEvent | None
) -> Result:
    """Tell the goals that only blockages cut off from those that the map does.

    A solve looks no further than its assignment needs, so it may take several. A goal in doubt is blocked.
    """
    if not (blocked := cut_off_goals(result)):
        return result
    certifier = unblocked.with_options(coordinate=False)
    goals = {name: goal for name, goal in snapshot.goals.items() if name in blocked}
    for _ in range(_MOST_SOLVES):
        if not goals:
            break
        constraints = snapshot.constraints
        constraints["allowed"] = {
            name: each for name, each in constraints["allowed"].items() if name in goals
        }
        without = certifier.solve(snapshot.robots, goals, **constraints, cancel=cancel)
        blocked -= cut_off_goals(without)
        goals = {each.name: goals[each.name] for each in without.unserved_goals if each.name in blocked}
    return replace(result, unserved_goals=as_blocked(result.unserved_goals, blocked))


def _with_the_left_out(result: Result, snapshot: Snapshot) -> Result:
    """Add the robots that the solve has not heard of, and name them as the cause for goals that need them."""
    unserved = tuple(_with_true_cause(each, snapshot) for each in result.unserved_goals)
    return replace(result, idle_robots=result.idle_robots + snapshot.left_out, unserved_goals=unserved)


def _with_true_cause(goal: LeftOver, snapshot: Snapshot) -> LeftOver:
    allowed = snapshot.allowed.get(goal.name)
    at_jobs = snapshot.reserved.intersection(snapshot.robots if allowed is None else allowed)
    if (
        at_jobs
        and goal.code in (ReasonCode.NOT_ALLOWED, ReasonCode.UNREACHABLE)
        and not snapshot.records[goal.name].leg
    ):
        return LeftOver(goal.name, "its robots are busy with jobs", ReasonCode.QUEUED)
    if goal.code is ReasonCode.NOT_ALLOWED and allowed:
        return left_over(goal.name, ReasonCode.ALLOWED_LEFT_OUT)
    return goal


def _with_lead(pair: Assignment, lead: Floats | None) -> Assignment:
    return pair if lead is None else replace(pair, path=np.vstack([lead, pair.path]))

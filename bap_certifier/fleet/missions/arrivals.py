"""Which goals have been reached, and whether that leaves a new plan anything to gain."""

import math
from collections.abc import Iterator

from bap_certifier.fleet.active_plan import ActivePlan
from bap_certifier.fleet.goal import CONFIRM_SECONDS, Goal, GoalState
from bap_certifier.fleet.inputs.site import Site


def finish_arrivals(site: Site, active: ActivePlan) -> list[Goal]:
    """Finish the goals whose own robot is within `arrival_distance` of their safe point, and return them.

    Dispatched goals always finish, and the others with `finish_goals`. A robot has to stay there for a
    moment, so that no jump of its pose counts. One that is still busy reaches nothing, even where it stands.
    """
    finished = []
    for goal, arrived in _trips(site, active):
        if not arrived:
            goal.state = GoalState.ASSIGNED
        elif goal.dispatched or site.settings.finish_goals:
            site.goals.finish(goal, GoalState.REACHED)
            goal.reached_at = site.time.stamp
            finished.append(goal)
        else:
            goal.state = GoalState.OCCUPIED
    return finished


def is_settled(site: Site, active: ActivePlan) -> bool:
    """Tell whether the active plan is current, and a new one would do no better.

    A new one may if a robot is free while a goal waits, or is still sent to a goal that has ended without it.
    """
    if not (active.current and active.plan):
        return False
    records = active.plan.snapshot.records
    ended = [
        (each.robot, records[each.goal])
        for each in active.plan.result.assignments
        if not records[each.goal].is_open
    ]
    if not all(goal.reached_by(robot) for robot, goal in ended):
        return False
    return not (ended and any(goal.state is GoalState.WAITING for goal in site.wave_goals))


def _trips(site: Site, active: ActivePlan) -> Iterator[tuple[Goal, bool]]:
    """Yield each goal that has a robot, and whether that has arrived."""
    if active.plan is None:
        return
    snapshot, busy = active.plan.snapshot, site.delays
    poses = site.robots.located if site.map.frame == snapshot.frame and not site.map.problem else {}
    for trip in active.plan.result.assignments:
        if (goal := snapshot.records[trip.goal]).has_robot and not (goal.leg or site.is_sequenced(goal)):
            pose = None if trip.robot in busy else poses.get(trip.robot)
            off = math.dist(pose.position[:2], trip.path[-1]) if pose else math.inf
            if off > site.settings.arrival_distance:
                goal.near_since = None
            elif goal.near_since is None:
                goal.near_since = site.time.now
            yield goal, _is_confirmed(goal, site)


def _is_confirmed(goal: Goal, site: Site) -> bool:
    if goal.near_since is None:
        return False
    if not site.time.stamp:  # no clock has been heard, so no time will pass
        return True
    return site.time.now - goal.near_since >= CONFIRM_SECONDS and site.robots[goal.robot].jumps.origin is None

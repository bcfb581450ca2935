"""The work: goals, the paths to them, tours, and whatever of it does not get on."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bap_certifier.fleet.active_plan import ActivePlan
from bap_certifier.fleet.goal import Goal, GoalState
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.job import JobRecord, JobState
from bap_certifier.scene import figures
from bap_certifier.scene.figures import Figure, Form, Level, pale, segments, stamped
from bap_certifier.scene.labels import Label, Rank
from bap_certifier.scene.robots import ShownRobot
from bap_certifier.scene.tally import Tally
from bap_certifier.scene.viewport import Viewport

_LEAST_SIDE = 11  # pixels, of a goal
_MOST_GIVEN_UP = 20  # the latest of them are drawn
_MOST_STOPS = 2000  # of all tours together
_MOST_HINDERED = 20  # jobs that get a label; a pause of the fleet holds up every one
_CUT_OFF = (GoalState.UNREACHABLE, GoalState.BLOCKED)
_CROSS = np.array([(-1, -1), (1, 1), (-1, 1), (1, -1)])
_DIAMOND = np.array([(1, 0), (0, 1), (-1, 0), (1, 0), (-1, 0), (0, -1)])


class ShownGoal(NamedTuple):
    """A goal as it is drawn, with the `reason` why it has no robot. None gets to one that is `cut_off`."""

    goal: Goal
    reached: bool = False
    reason: str = ""
    cut_off: bool = False


def shown_goals(site: Site, robots: Mapping[str, ShownRobot], tally: Tally) -> list[ShownGoal]:
    """Return the open goals and legs, those lately given up, and those on which robots still stand."""

    def is_reached(goal: Goal, slack: float = 1.0) -> bool:
        place = robots[goal.robot].place if goal.robot in robots else None
        near = slack * site.settings.arrival_distance
        return place is not None and math.dist(place[:2], goal.point or goal.pose.position[:2]) <= near

    shown = [
        ShownGoal(goal, goal.has_robot and is_reached(goal))
        if goal.robot
        else ShownGoal(goal, reason=goal.reason, cut_off=goal.state in _CUT_OFF)
        for goal in site.goals.by_name.values()
    ]
    drawn_otherwise = {
        leg for job in site.jobs.open.values() if job.goal or job.reason for leg in job.legs.values()
    }
    shown += [ShownGoal(leg) for leg in site.goals.legs.values() if leg not in drawn_otherwise]
    shown += [ShownGoal(goal, reached=True) for goal in tally.arrivals.values() if is_reached(goal, slack=2)]
    given_up = list(tally.given_up.items())[-_MOST_GIVEN_UP:]
    shown += [ShownGoal(goal, reason=why, cut_off=True) for goal, why in given_up]
    return [each for each in shown if each.goal.pose.frame == site.map.frame]


def goal_figures(
    goals: list[ShownGoal], robots: Mapping[str, ShownRobot], usual_radius: float, view: Viewport
) -> Iterator[Figure | Label]:
    """Yield each goal as a square that fits its robot, with its label. One that is cut off is crossed out."""
    for number, (goal, reached, reason, cut_off) in enumerate(goals):
        radius = robots[goal.robot].radius if goal.robot in robots else usual_radius
        side, place = max(2 * radius, _LEAST_SIDE * view.pixel), goal.pose.planar
        colour = figures.RED if cut_off else figures.GREEN if goal.robot or not reason else figures.GREY
        fill = pale(colour, 0.75 if reached else 0.35)
        yield Figure("goals", number, Form.SQUARE, Level.GOAL, fill, side, place)
        if cut_off:
            yield _cross("goals/unserved", number, place, side / 2, view)
        rank = Rank.TROUBLE if cut_off else Rank.DETAIL if goal.leg or reason else Rank.GOAL
        word = ": given up" if goal.state is GoalState.GIVEN_UP else ": unserved" * bool(reason)
        yield Label("goals", number, place, side / 2, rank, colour, goal.name + word, reason)


def path_figures(active: ActivePlan, frame: str, view: Viewport) -> Iterator[Figure]:
    """Yield the active plan's paths to goals that are still open, with the costliest as the bottleneck."""
    if (plan := active.plan) is None or plan.snapshot.frame != frame:
        return
    pairs, under_way, thin = plan.result.assignments, active.robots_with_paths, pale(figures.BLUE, 0.6)
    costliest = max(pairs, key=lambda each: each.cost, default=None)
    for number, each in enumerate(pairs):
        if each.robot in under_way and plan.snapshot.records[each.goal].is_open:
            group, level, colour, pixels = (
                ("bottleneck", Level.BOTTLENECK, figures.ORANGE, 3)
                if each is costliest
                else ("paths", Level.PATH, thin, 1.5)
            )
            yield Figure(group, number, Form.LINE, level, colour, pixels * view.pixel, points=each.path)


def tour_figures(site: Site, robots: Mapping[str, ShownRobot], view: Viewport) -> Iterator[Figure]:
    """Yield the stops that robots have yet to visit, joined by straight lines in the order of each tour."""
    tours = {robot: tour for robot, tour in site.jobs.tours.items() if tour}
    lines, stops, colour = [], [], pale(figures.PURPLE, 0.45)
    for robot, tour in tours.items():
        ahead = (stop.pose.position[:2] for job in tour for stop in job.stops[job.next_stop :])
        line = list(itertools.islice(ahead, max(_MOST_STOPS // len(tours), 2)))
        stops += [(*stop, 0.0) for stop in line]
        leg = site.goals.legs.get(robot)  # a path leads there already
        start = leg.pose.position if leg else robots[robot].place if robot in robots else None
        if start and start[:2] not in line:
            line.insert(0, start[:2])
        lines.append(segments(np.reshape(line, (-1, 2))))
    if stops:
        marks = stamped(_DIAMOND, np.array(stops), 4 * view.pixel)
        yield Figure("tours", 0, Form.TRIANGLES, Level.SIGN, pale(figures.PURPLE, 0.7), points=marks)
        if len(ends := np.vstack(lines)):
            yield Figure("tours", 1, Form.SEGMENTS, Level.TOUR, colour, view.pixel, points=ends)


def hindered_jobs(site: Site) -> list[JobRecord]:
    """Return the jobs that do not get on, the blocked first. A goal without a robot speaks for its job."""
    jobs = (job for job in site.jobs.open.values() if job.reason and (job.robot or not job.goal))
    return sorted(jobs, key=lambda job: job.state is not JobState.BLOCKED)


def job_figures(jobs: list[JobRecord], view: Viewport) -> Iterator[Figure | Label]:
    """Yield a cross on the next stop of each of these jobs, and a label that says why it does not get on."""
    radius = _LEAST_SIDE * view.pixel / 2
    for number, job in enumerate(jobs):
        place = job.stops[job.next_stop].pose.planar
        title = f"{job.name}: {'blocked' if job.state is JobState.BLOCKED else 'held up'}"
        yield _cross("jobs", number, place, radius, view)
        if number < _MOST_HINDERED:
            yield Label("jobs", number, place, radius, Rank.TROUBLE, figures.RED, title, job.reason)


def _cross(group: str, number: int, place: tuple[float, ...], radius: float, view: Viewport) -> Figure:
    ends = place[:2] + radius * _CROSS
    return Figure(group, number, Form.SEGMENTS, Level.SIGN, figures.RED, 2.5 * view.pixel, points=ends)

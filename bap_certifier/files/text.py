"""Results as text for a terminal."""

import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.files.disk import printable
from bap_certifier.jobs import Job
from bap_certifier.result import LeftOver, Result, Snap
from bap_certifier.tour_result import TourResult
from bap_certifier.traffic.schedule import Schedule


def result_table(result: Result) -> str:
    """Return who goes where, what was left over or moved, and the verdict."""
    sections = [_assignments(result), _remarks(result), _rounds(result)]
    if result.intervals is not None and result.assignments:
        sections.append(_intervals(result, *result.intervals))
    return joined_sections([*sections, _verdict(result)])


def tours_table(result: TourResult, jobs: Mapping[str, Job]) -> str:
    """Return each robot's tour with a line for each stop, what was left over or moved, and the verdict."""
    idle = [robot for robot, visits in result.tours.items() if not visits]
    remarks = [f"Idle: {', '.join(idle)}"] * bool(idle)
    remarks += [*lines_by_reason("Unserved", result.unserved_jobs), *_moved(result.snapped, "stop of")]
    verdict = [f"Note: {note}" for note in result.notes]
    summary = f"{len(jobs) - len(result.unserved_jobs)} of {len(jobs)} jobs planned"
    if ends := [visits[-1].leave for visits in result.tours.values() if visits]:
        summary += f"; the last ends at {max(ends):.3f} s, if robots do not hinder each other"
    return joined_sections([_visits(result, jobs), remarks, [*verdict, f"{summary}.", result.verdict]])


def _visits(result: TourResult, jobs: Mapping[str, Job]) -> list[str]:
    """Return a table of all visits. A job's cost stands at its last stop."""
    rows, marks = [["robot", "job", "stop", "length (m)", "arrive (s)", "leave (s)", "cost (s)"]], [""]
    for robot, visits in result.tours.items():
        for visit in visits:
            job = jobs[visit.job]
            metres = np.linalg.norm(np.diff(visit.path, axis=0), axis=1).sum()
            cost = f"{visit.leave - job.due_time:.3f}" * (visit.stop == len(job.stops) - 1)
            numbers = (f"{number:.3f}" for number in (metres, visit.arrive, visit.leave))
            rows.append([robot, visit.job, str(visit.stop), *numbers, cost])
            marks.append("  <- bottleneck" * (cost == f"{result.bottleneck.upper:.3f}"))
    return [line + mark for line, mark in zip(aligned(rows, names=2), marks, strict=True) if len(rows) > 1]


def joined_sections(sections: Iterable[Iterable[str]]) -> str:
    """Return sections of lines as printable text, with a blank line between those that are not empty."""
    blocks = ("".join(printable(line) + "\n" for line in section) for section in sections)
    return "\n".join(filter(None, blocks))


def _assignments(result: Result) -> Iterator[str]:
    if not result.assignments:
        return
    timed = result.unit == "s"
    specs = {name: own for name, own in (("radius (m)", result.radii), ("delay (s)", result.delays)) if own}
    rows = [["robot", "goal", *specs, "length (m)", "at least (m)", *["time (s)"] * timed]]
    for each in result.assignments:
        numbers = [
            *(own[each.robot] for own in specs.values()),
            each.length,
            each.lower,
            *[each.cost] * timed,
        ]
        rows.append([each.robot, each.goal, *(f"{number:.3f}" for number in numbers)])
    if result.schedule is None:
        largest = max(each.cost for each in result.assignments)
        marks = ["  <- bottleneck" * (each.cost == largest) for each in result.assignments]
    else:
        timings = [_timing(result, result.schedule, each.robot) for each in result.assignments]
        rows = [row + more for row, more in zip(rows, [["wait (s)", "arrival (s)"], *timings], strict=True)]
        marks = ["  <- last" * (arrival == f"{result.schedule.makespan:.3f}") for _, arrival in timings]
    yield from (line + mark for line, mark in zip(aligned(rows, names=2), ["", *marks], strict=True))


def _timing(result: Result, schedule: Schedule, robot: str) -> list[str]:
    """Return a robot's wait and arrival as cells. A delay has its own column, and is not a wait."""
    if any(each.name == robot for each in schedule.held):
        return ["-", "held"]
    wait = max(0.0, schedule.wait(robot) - result.delays.get(robot, 0.0))
    return [f"{wait:.3f}", f"{schedule.trajectories[robot][-1, 0]:.3f}"]


def _held_and_making_way(result: Result, schedule: Schedule) -> Iterator[str]:
    yield from (f"Held ({each.reason}): {each.name}" for each in schedule.held)
    for each in (*result.idle_robots, *schedule.held):
        way = schedule.trajectories[each.name][:, 1:]
        if metres := np.linalg.norm(np.diff(way, axis=0), axis=1).sum():
            yield f"Makes way: {each.name}, by {metres:.3f} m to ({way[-1, 0]:.3f}, {way[-1, 1]:.3f})"


def _remarks(result: Result) -> Iterator[str]:
    yield from lines_by_reason("Idle", result.idle_robots)
    yield from lines_by_reason("Unserved", result.unserved_goals)
    if result.schedule is not None:
        yield from _held_and_making_way(result, result.schedule)
    yield from _moved(result.snapped, "goal")


def lines_by_reason(heading: str, left_over: Iterable[LeftOver]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for each in left_over:
        by_reason.setdefault(each.reason, []).append(each.name)
    return [f"{heading} ({reason}): {', '.join(names)}" for reason, names in by_reason.items()]


def _moved(snaps: Iterable[Snap], word_for_goal: str) -> Iterator[str]:
    for snap in snaps:
        kind = word_for_goal if snap.kind == "goal" else snap.kind
        point = ", ".join(f"{value:.3f}" for value in snap.moved_to)
        yield f"Moved clear of an obstacle: {kind} {snap.name}, by {snap.distance:.3f} m to ({point})"


def _rounds(result: Result) -> list[str]:
    """Return a table of the roadmap's rounds, like the paper's Table II; no lines for other methods."""
    if not any("dispersion" in each.details for each in result.iterations):
        return []
    names = list(dict.fromkeys(name for each in result.iterations for name in each.details))
    rows = [["round", *names, f"gap ({result.unit})", "seconds"]]
    for index, each in enumerate(result.iterations, 1):
        details = [_figure(each.details[name]) if name in each.details else "" for name in names]
        rows.append([str(index), *details, _figure(each.gap), f"{each.seconds:.3f}"])
    return aligned(rows, names=0)


def _intervals(result: Result, lower: Floats, upper: Floats) -> list[str]:
    assigned = {(each.robot, each.goal) for each in result.assignments}
    rows = [["", *(f"{goal} " for goal in result.goals)]]
    for robot, lows, highs in zip(result.robots, lower, upper, strict=True):
        marks = ["*" if (robot, goal) in assigned else " " for goal in result.goals]
        rows.append(
            [robot, *(_interval(*ends) + mark for *ends, mark in zip(lows, highs, marks, strict=True))]
        )
    heading = f"Allowable costs in {result.unit}: within these, the assignment (*) stays optimal."
    return [heading, *aligned(rows, names=1)]


def _interval(low: float, high: float) -> str:
    if low == math.inf:
        return "no path"
    opening = "[" if math.isfinite(low) else "("
    return f"{opening}{low:.3f}, {high:.3f}" + ("]" if math.isfinite(high) else ")")


def _verdict(result: Result) -> Iterator[str]:
    unit, bottleneck = result.unit, result.bottleneck
    verb = "served" if result.schedule is None or result.schedule.complete else "assigned"
    served = f"{len(result.assignments)} of {len(result.goals)} goals {verb}"
    seconds = sum(each.seconds for each in result.iterations)
    yield from (f"Note: {note}" for note in result.notes)
    if not result.assignments:
        undecided = np.isfinite(result.lower_bounds).any()
        yield f"NOT CERTIFIED: {served}, but paths may exist." if undecided else f"INFEASIBLE: {served}."
        return
    yield (
        f"Bottleneck {bottleneck.upper:.3f} {unit}; the optimum is at least {bottleneck.lower:.3f} {unit}. "
        f"{served} in {seconds:.3f} s of planning."
    )
    if result.certified:
        by = f" by more than {result.gap:.3g} {unit}" * (result.gap >= 5e-4)
        yield f"CERTIFIED: no assignment serves more goals, or as many with a smaller bottleneck{by}."
    elif math.isfinite(result.gap):
        yield f"NOT CERTIFIED: the bottleneck exceeds the optimum by at most {result.gap:.3g} {unit}."
    else:
        yield "NOT CERTIFIED: the bounds do not limit how much better another assignment could be."
    if result.schedule is not None:
        yield _schedule_verdict(result.schedule, len(result.assignments))


def _schedule_verdict(schedule: Schedule, assigned: int) -> str:
    if not schedule.complete:
        arriving = f"{assigned - len(schedule.held)} of the {assigned} assigned"
        return f"INCOMPLETE: no two robots collide, but only {arriving} will arrive."
    facts = f"no two robots collide, the last arrives at {schedule.makespan:.3f} s"
    excess = schedule.makespan - schedule.lower
    if schedule.optimal:
        by = f" by more than {excess:.3g} s" * (excess >= 5e-4)
        return f"PROVEN FASTEST: {facts}, and no plan is faster{by}."
    if excess <= 0:
        return f"NOT PROVEN FASTEST: {facts}, but another plan may serve more goals."
    share = f" ({excess / schedule.lower:.1%})" if schedule.lower > 0 else ""
    return f"NOT PROVEN FASTEST: {facts}, at most {excess:.3g} s{share} later than in the best plan."


def _figure(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else f"{value:.4f}"


def aligned(rows: Sequence[Sequence[str]], names: int) -> list[str]:
    """Pad cells into columns: the first `names` to the left, the numbers to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(index: int, cell: str) -> str:
        padding = " " * (widths[index] - _width(cell))
        return cell + padding if index < names else padding + cell

    return ["  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in rows]


def _width(text: str) -> int:
    """Return a text's width in a terminal: East Asian characters take two columns, combining marks none."""
    visible = [c for c in text if unicodedata.category(c) not in ("Mn", "Me")]
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)

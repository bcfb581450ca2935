"""Shifts as text for a terminal."""

import math
from collections.abc import Iterator, Sequence

from bap_certifier.files.text import aligned, joined_sections, lines_by_reason
from bap_certifier.sim.shift import FORECAST_TOLERANCE, Shift

_MOST_LISTED = 5  # notes, and contacts
_NEARLY = 1.1  # times the best mean time, within which a smaller fleet is as good


def shift_table(shift: Shift) -> str:
    """Return how busy each robot was, the jobs that were not done, and the figures of the whole shift."""
    rows = [["robot", "jobs", "busy", "at stops"]]
    rows += [
        [robot, str(use.jobs), f"{use.busy:.0%}", f"{use.at_stops:.0%}"] for robot, use in shift.use.items()
    ]
    remarks = [
        *lines_by_reason("Not done", shift.unserved_jobs),
        *_first([f"Note: {n}" for n in shift.notes]),
    ]
    return joined_sections(
        [aligned(rows, names=1) if shift.use else [], remarks, [*_figures(shift), *_contacts(shift)]]
    )


def fleet_table(shifts: Sequence[Shift]) -> str:
    """Return a line for each fleet size, and the smallest fleet that does nearly as well as the best."""
    rows = [["robots", "done", "jobs/h", "mean (s)", "worst (s)", "bound (s)", "busy", "contacts"]]
    remarks = []
    for shift in shifts:
        figures = shift.figures
        numbers = (figures.jobs_per_hour, figures.mean_time, figures.worst_time, shift.lower)
        cells = ["-" if each is None or math.isinf(each) else f"{each:.1f}" for each in numbers]
        rows.append(
            [
                str(len(shift.robots)),
                _done(shift),
                *cells,
                f"{figures.busy:.0%}",
                str(len(shift.contacts or ())),
            ]
        )
        remarks += lines_by_reason(f"Not done by {robots_text(len(shift.robots))}", shift.unserved_jobs)
    return joined_sections([aligned(rows, names=0), remarks, [_advice(shifts)]])


def shift_title(shift: Shift) -> str:
    """Return the title for a picture of a shift."""
    title, figures = f"{_done(shift)} jobs done by {robots_text(len(shift.use))}", shift.figures
    if figures.worst_time is None:
        return title
    return f"{title}: mean time {figures.mean_time:.1f} s, worst {figures.worst_time:.1f} s"


def robots_text(count: int) -> str:
    """Return a number of robots in words, such as `1 robot`."""
    return f"{count:,} robot" + "s" * (count != 1)


def _done(shift: Shift) -> str:
    return f"{shift.figures.jobs_done} of {shift.figures.jobs_done + len(shift.unserved_jobs)}"


def _figures(shift: Shift) -> Iterator[str]:
    figures = shift.figures
    rate = (
        f" in {figures.seconds:.1f} s: {figures.jobs_per_hour:.1f} an hour" if figures.jobs_per_hour else ""
    )
    yield f"{_done(shift)} jobs done{rate}."
    if (worst := figures.worst_time) is None:
        return
    yield f"Time from due to done: mean {figures.mean_time:.1f} s, worst {worst:.1f} s."
    if math.isfinite(shift.lower):
        share = f" ({worst / shift.lower - 1:.0%})" if shift.lower > 0 else ""
        yield (
            f"No plan has a worst time under {shift.lower:.1f} s, even knowing all jobs from the start; "
            f"this shift was {worst - shift.lower:.1f} s{share} over that."
        )
    if figures.good_forecasts is not None:
        yield (
            f"Expected ends: {figures.good_forecasts:.0%} were within {FORECAST_TOLERANCE:.0%} of the time "
            f"taken; the median error was {figures.forecast_error:.0%}."
        )


def _contacts(shift: Shift) -> list[str]:
    if shift.contacts is None:
        return []
    lines = [
        f"TOUCHED: {one} and {other} overlapped by {depth:.3f} m at {time:.1f} s."
        for (one, other), time, depth in shift.contacts
    ]
    return _first(lines) or ["No robots touched."]


def _advice(shifts: Sequence[Shift]) -> str:
    means = {
        len(s.robots): s.figures.mean_time for s in shifts if s.went_well and s.figures.mean_time is not None
    }
    if not means:
        return "No fleet did every job without a contact."
    best = min(means.values())
    enough = min(size for size, mean in means.items() if mean - best <= (_NEARLY - 1) * abs(best))
    more = " A larger fleet may do better still." * (enough == max(len(shift.robots) for shift in shifts))
    return (
        f"The smallest fleet within {_NEARLY - 1:.0%} of the best mean time has {robots_text(enough)}.{more}"
    )


def _first(lines: list[str]) -> list[str]:
    left = len(lines) - _MOST_LISTED
    return lines if left <= 0 else [*lines[:_MOST_LISTED], f"... and {left:,} more, which --json lists."]

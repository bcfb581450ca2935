"""The line above the map, with the verdict, the bottleneck and the work done, and the line below it."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.scene import figures
from bap_certifier.scene.figures import Colour, Figure
from bap_certifier.scene.labels import LINE, PADDING, plate_figures, text_figure
from bap_certifier.scene.lettering import shortened, text_width
from bap_certifier.scene.robots import ShownRobot
from bap_certifier.scene.tally import Tally
from bap_certifier.scene.viewport import BAND, Viewport
from bap_certifier.scene.work import ShownGoal, hindered_jobs

_TALLEST, _SMALLEST = 20, 14  # pixels: the headline shrinks before its verdict is shortened
_SHORTEST_VERDICT = 12.0  # heights of the line


def headline_figures(
    manager: FleetManager,
    tally: Tally,
    robots: Collection[ShownRobot],
    goals: Sequence[ShownGoal],
    view: Viewport,
) -> Iterator[Figure]:
    """Yield the line above the map. Its verdict is green only for a certificate."""
    verdict, bottleneck, colour = _verdict(manager, tally)
    troubles = Counter(each.condition.word for each in robots if each.trouble)
    fleet = _counted(f"{len(robots):,} robot{'s' * (len(robots) != 1)}", troubles)
    rest = " | ".join(filter(None, [bottleneck, _goals(manager, tally, goals), _jobs(manager, tally), fleet]))
    room = max(_room(view, _SMALLEST) - text_width(f" | {rest}"), _SHORTEST_VERDICT)
    line = f"{shortened(verdict, room)} | {rest}"
    height = int(min(max(_room(view, 1) / text_width(line), _SMALLEST), _TALLEST))
    yield from _line("status", line, view.height - BAND // 2, height, colour, view)


def footer_figures(robots: Collection[ShownRobot], view: Viewport) -> Iterator[Figure]:
    """Yield a line below the map for the robots that have no place on it, if there are any."""
    if unseen := [each for each in robots if each.place is None]:
        names = shortened(", ".join(each.name for each in unseen), _room(view, LINE) / 3)
        first = unseen[0]
        line = f"{names}: {first.condition.word}; {f'{first.name}: ' * (len(unseen) > 1)}{first.trouble}"
        yield from _line("robots/unseen", line, BAND // 2, LINE, first.condition.value, view)


def _verdict(manager: FleetManager, tally: Tally) -> tuple[str, str, Colour]:
    """Return the verdict, the bottleneck that it is about, and its colour."""
    site, active, plan = manager.site, manager.active, manager.active.plan
    if problem := site.map.problem or site.robots.problem or site.goals.problem * bool(site.goals.revision):
        return f"Cannot plan: {problem}", "", figures.RED
    if not (site.goals.by_name or site.jobs.open):
        if tally.last_plan and tally.last_plan.result.certified:
            return "Finished; the last plan was certified", _bottleneck(tally.last_plan), figures.GREEN
        return "Ready", "", figures.INK
    if active.failure:
        return f"Cannot plan: {active.failure}", "", figures.RED
    if site.jobs.open:  # the flag then speaks only of the next legs
        tours = manager.jobs.sequencer.bottleneck
        if tours is None or not math.isfinite(tours.upper - tours.lower):
            return "No tours yet", "", figures.INK
        gap = max(tours.upper - tours.lower, 0.0)
        return f"Last tours: gap {gap:.3g} s", f"bottleneck {tours.upper:.1f} s", figures.INK
    if plan and active.certified:
        fastest = plan.result.schedule is not None and plan.result.schedule.optimal
        return "Certified" + ", and proven fastest" * fastest, _bottleneck(plan), figures.GREEN
    if plan is None or active.status != plan.summary:
        return f"No certificate: {active.status}", "", figures.ORANGE
    gap = plan.result.gap
    verdict = "No certificate" + f", gap {gap:.3g} {plan.result.unit}" * (0 < gap < math.inf)
    return verdict, _bottleneck(plan), figures.ORANGE


def _bottleneck(plan: Plan) -> str:
    result = plan.result
    return f"bottleneck {result.bottleneck.upper:.2f} {result.unit}" if result.assignments else ""


def _goals(manager: FleetManager, tally: Tally, shown: Sequence[ShownGoal]) -> str:
    still_open = [each for each in shown if each.goal.is_open and not each.goal.leg]
    given_up = len(tally.given_up)
    if not (total := tally.reached + given_up + len(manager.site.goals.by_name)):
        return ""
    reached = tally.reached + sum(each.reached for each in still_open)
    counts = {"unserved": sum(bool(each.reason) for each in still_open), "given up": given_up}
    return _counted(f"{reached:,} of {total:,} goals reached", counts)


def _jobs(manager: FleetManager, tally: Tally) -> str:
    site = manager.site
    if not (total := tally.done + tally.cancelled + sum(not job.goal for job in site.jobs.open.values())):
        return ""
    counts = {"held up": len(hindered_jobs(site)), "cancelled": tally.cancelled}
    return _counted(f"{tally.done:,} of {total:,} jobs done", counts)


def _counted(first: str, counts: dict[str, int]) -> str:
    return ", ".join([first, *(f"{count:,} {word}" for word, count in counts.items() if count)])


def _room(view: Viewport, height: int) -> float:
    """Return the width that a line of this height in pixels may have, in those heights."""
    return (view.width - 6 * PADDING) / height


def _line(group: str, text: str, up: int, height: int, colour: Colour, view: Viewport) -> Iterator[Figure]:
    text, middle = shortened(text, _room(view, height)), view.width // 2
    across, tall = math.ceil(height * text_width(text) / 2) + 2 * PADDING, height // 2 + 2
    yield text_figure(group, 0, text, view.to_metres(middle, up), colour, height * view.pixel)
    yield from plate_figures(
        group, 1, [(middle - across, up - tall, middle + across, up + tall)], colour, view
    )

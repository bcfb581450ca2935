"""The fleet's memory of blockages: what is added, and when it is forgotten."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Mask
from bap_certifier.fleet.blockage import Blockage
from bap_certifier.fleet.execution.tracker import RobotTracker
from bap_certifier.fleet.goal import GoalState
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.replanner import Replanner
from bap_certifier.fleet.sensing.costmaps import Costmaps, Sighting
from bap_certifier.fleet.sensing.halts import Halts
from bap_certifier.fleet.warnings import ActiveWarnings

_MOST_BLOCKAGES = 200  # beyond which those that were seen longest ago are forgotten
_NEW = 2.5  # cells from all known ones, beyond which a hit is more than the jitter of a pose


class BlockageMemory:
    """The part of the manager that decides which blockages the map has.

    Attributes:
        costmaps: Takes the robots' local costmaps.
    """

    def __init__(self, site: Site, replanner: Replanner, warnings: ActiveWarnings) -> None:
        self._site, self._replanner, self._warnings = site, replanner, warnings
        self._halts, self.costmaps = Halts(site), Costmaps(site)

    def step(
        self, trackers: Mapping[str, RobotTracker], reports: Mapping[str, str], jobs_cut_off: bool
    ) -> None:
        """Bring the map's blockages up to date, and ask for a plan where that calls for one.

        Args:
            reports: What the robots that cannot drive say of themselves.
            jobs_cut_off: Whether blockages bar every way to some job that has no robot.
        """
        site = self._site
        if site.map.problem:
            return
        goals = (*site.goals.by_name.values(), *site.goals.legs.values()) if site.map.blockages else ()
        cut_off = jobs_cut_off or any(goal.state is GoalState.BLOCKED for goal in goals)
        if site.map.block(self._present(trackers, reports, cut_off)):
            self._replanner.map_changed("a blockage has come or gone")
            if cut_off:
                self._replanner.demand()
        self._warnings.update("blockages", [str(each) for each in site.map.blockages])
        self._warnings.update("costmaps", list(self.costmaps.problems.values()))

    def _present(
        self, trackers: Mapping[str, RobotTracker], reports: Mapping[str, str], work_is_cut_off: bool
    ) -> tuple[Blockage, ...]:
        """Return the blockages as of now. One whose cells have not changed is the same object as before."""
        site = self._site
        blockages = [each for each in site.map.blockages if self._holds(each, work_is_cut_off)]
        for sighting in self.costmaps.look():
            blockages = self._after(sighting, blockages)
        blockages += list(self._halts.inferred(trackers, reports, blockages))
        if not (blockages and site.settings.blockage_timeout):
            return ()
        if len(blockages) > _MOST_BLOCKAGES:
            blockages = sorted(blockages, key=lambda each: each.seen_at)[-_MOST_BLOCKAGES:]
        return self._clear_of_robots_and_goals(blockages)

    def _holds(self, blockage: Blockage, work_is_cut_off: bool) -> bool:
        """Tell whether a blockage is still remembered. To forget one early is to try its way again."""
        settings, unseen = self._site.settings, self._site.time.now - blockage.seen_at
        retry = (
            settings.stall_limit
            if blockage.inferred
            else max(settings.recovery_timeout, settings.stall_limit)
        )
        return unseen < settings.blockage_timeout and not (work_is_cut_off and unseen >= retry)

    def _after(self, sighting: Sighting, blockages: list[Blockage]) -> list[Blockage]:
        """Return the blockages less what a robot sees to be gone, and with what it has newly seen."""
        site, view, now, kept = self._site, sighting.view, self._site.time.now, []
        for each in blockages:
            if not each.inferred and view.confirms(each.centres):
                each.seen_at = now
            # What has stopped a robot unseen may be glass, so a sensor does not overrule that at once.
            if each.inferred and now - each.seen_at < site.settings.recovery_timeout:
                kept.append(each)
            else:
                kept += _without(each, view.shows_free(each.centres))
        side, new = site.map.grid.resolution, sighting.lasting
        for each in kept:
            if not each.inferred and len(new):
                new = new[~_near(new, each.centres, _NEW * side)]
        if not len(new):
            return kept
        for index, each in enumerate(kept):
            if not each.inferred and _near(new, each.centres, 2 * site.settings.stray_limit).any():
                kept[index] = replace(each, centres=np.vstack([each.centres, new]), seen_at=now)
                return kept
        return [*kept, Blockage(centres=new, size=side, robot=sighting.robot, seen_at=now)]

    def _clear_of_robots_and_goals(self, blockages: list[Blockage]) -> tuple[Blockage, ...]:
        """Return the blockages less the floor under robots, and without a guess that would snap a goal."""
        site, kept = self._site, []
        robots = [pose.position[:2] for pose in site.robots.located.values()]
        goals = [each.pose for each in (*site.goals.by_name.values(), *site.goals.legs.values())]
        goals += [stop.pose for tour in site.jobs.tours.values() for job in tour[:2] for stop in job.stops]
        radii = site.radii.values() or [0.0]
        under_robots, at_goals = _tree(robots), _tree([pose.position[:2] for pose in goals])
        for each in blockages:
            gone = under_robots.query(each.centres)[0] < min(radii) / 2
            if each.inferred:
                gone |= at_goals.query(each.centres)[0] < max(radii) + each.size
            kept += _without(each, gone)
        return tuple(kept)


def _without(blockage: Blockage, gone: Mask) -> list[Blockage]:
    """Return what is left of a blockage without these of its cells, which may be nothing."""
    if not gone.any():
        return [blockage]
    return [] if gone.all() else [replace(blockage, centres=blockage.centres[~gone])]


def _tree(points: list[tuple[float, ...]]) -> cKDTree:
    return cKDTree(np.reshape(points, (-1, 2)))


def _near(points: Floats, others: Floats, metres: float) -> Mask:
    near: Mask = cKDTree(others).query(points, distance_upper_bound=metres)[0] < metres
    return near

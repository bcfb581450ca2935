"""The whole picture of a fleet."""

from collections.abc import Mapping

from bap_certifier.fleet.execution.progress import Clearance
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.scene.figures import Figure
from bap_certifier.scene.floor import blockage_figures, zone_figures
from bap_certifier.scene.headline import footer_figures, headline_figures
from bap_certifier.scene.labels import Label, label_figures, place_labels
from bap_certifier.scene.robots import Roll, clearance_figure, robot_figures, wait_figures
from bap_certifier.scene.tally import Tally
from bap_certifier.scene.viewport import Viewport
from bap_certifier.scene.work import (
    goal_figures,
    hindered_jobs,
    job_figures,
    path_figures,
    shown_goals,
    tour_figures,
)
from bap_certifier.world.grid import OccupancyGrid


class Scene:
    """The painter of a manager's fleet. It only reads the manager.

    Attributes:
        tally: Has to be given each of the manager's events, whether or not anything is drawn.
    """

    def __init__(self, manager: FleetManager) -> None:
        self._manager, self._roll = manager, Roll(manager)
        self._floor: tuple[OccupancyGrid, Viewport, list[Figure]] | None = None  # with its view and zones
        self.tally = Tally(manager)

    def draw(self, clearances: Mapping[str, Clearance | None]) -> list[Figure]:
        """Return the figures for the last step and its clearances; none until there is a map."""
        manager, site = self._manager, self._manager.site
        if not site.map.frame:
            return []
        grid = site.map.unblocked_world.grid
        if self._floor is None or self._floor[0] is not grid:
            self._floor = grid, Viewport.fitting(grid), list(zone_figures(grid))
        _, view, zones = self._floor
        self.tally.review()
        robots = self._roll.call()
        goals = shown_goals(site, robots, self.tally)
        cleared = clearance_figure(clearances.values(), view)
        parts: list[Figure | Label] = [
            *zones,
            *robot_figures(robots, view),
            *([cleared] if len(cleared.points) else []),
            *wait_figures(manager.executor.waits, robots, view),
            *blockage_figures(site.map.blockages, view),
            *goal_figures(goals, robots, site.map.options.safety_distance, view),
            *path_figures(manager.active, site.map.frame, view),
            *tour_figures(site, robots, view),
            *job_figures(hindered_jobs(site), view),
            *headline_figures(manager, self.tally, robots.values(), goals, view),
            *footer_figures(robots.values(), view),
        ]
        plates = place_labels([each for each in parts if isinstance(each, Label)], cleared.points, view)
        return [*(each for each in parts if isinstance(each, Figure)), *label_figures(plates, view)]

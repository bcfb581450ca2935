"""The stops of tours as the goals of a wave, so that the checks of snaps and lengths serve both."""

from collections.abc import Iterator
from dataclasses import replace
from math import dist

from bap_certifier.files import Scenario
from bap_certifier.options import Options
from bap_certifier.result import Snap
from bap_certifier.tour_result import TourResult
from bap_certifier.verify.by_radius import RadiusSubproblem, bodies_of, margin_radius, radii_of
from bap_certifier.verify.obstacles import ObstacleSet
from bap_certifier.verify.paths import point_text, same_point
from bap_certifier.verify.tours.workload import Workload


class SnappedStops:
    """The snaps of a result by radius. A stop has a safe point for each radius, at which its paths end.

    The result must have passed `order_faults` and `extent_faults`.

    Attributes:
        subproblems: One for each radius. Its goals are the workload's places.
        faults: A sentence for each stated snap that is of no stop, or is not where the paths end.
    """

    def __init__(
        self,
        scenario: Scenario,
        workload: Workload,
        result: TourResult,
        obstacles: ObstacleSet,
        options: Options,
    ) -> None:
        self._workload, self._result, self._obstacles = workload, result, obstacles
        self._radii = radii_of(scenario, options)
        self._snaps: dict[float, dict[int, Snap | None]] = {  # by place; None if it is visited where it is
            radius: {} for radius in sorted(set(self._radii.values()))
        }
        self._read_paths()
        self.faults = list(self._read_stated())
        goals = dict(zip(workload.labels, workload.places, strict=True))
        self.subproblems = []
        for radius, snaps in self._snaps.items():
            robots = {name: pose for name, pose in scenario.robots.items() if self._radii[name] == radius}
            of_robots = [snap for snap in result.snapped if snap.kind == "robot" and snap.name in robots]
            self.subproblems.append(
                RadiusSubproblem(
                    scenario=replace(scenario, robots=robots, goals=goals),
                    snapped=(*of_robots, *filter(None, snaps.values())),
                    stated=result.options,
                    obstacles=obstacles.for_radius(radius),
                    options=replace(options, safety_distance=radius),
                    rows=[row for row, name in enumerate(scenario.robots) if name in robots],
                    bodies=bodies_of(scenario, options, obstacles.dimension),
                )
            )

    def _read_paths(self) -> None:
        """Record for each radius where its first path to each place ends."""
        for robot, tour in self._result.tours.items():
            for visit in tour:
                place = self._workload.jobs[visit.job].stops[visit.stop]
                point, end = self._workload.places[place], tuple(visit.path[-1].tolist())
                label = self._workload.labels[place]
                snap = Snap(name=label, kind="goal", original=point, moved_to=end, distance=dist(point, end))
                self._snaps[self._radii[robot]].setdefault(place, None if same_point(point, end) else snap)

    def _read_stated(self) -> Iterator[str]:
        """Record the stated snaps of stops, and yield a fault for each that does not fit the paths."""
        places, stated = {point: index for index, point in enumerate(self._workload.places)}, set()
        for snap in self._result.snapped:
            if snap.kind == "robot":
                continue
            job, place = self._workload.jobs.get(snap.name), places.get(tuple(snap.original), -1)
            if job is None or place not in job.stops or not self._snaps:
                yield f"{snap.name} was moved from {point_text(snap.original)}, where it has no stop"
                continue
            stated.add(place)
            driven = [each for snaps in self._snaps.values() if (each := snaps.get(place))]
            radius = margin_radius(snap, list(self._snaps), self._obstacles)
            if place in self._snaps[radius] and not any(
                same_point(each.moved_to, snap.moved_to) for each in driven
            ):
                yield f"{snap.name} was moved to {point_text(snap.moved_to)}, but its paths end elsewhere"
            elif len(snap.moved_to) != len(snap.original) or not same_point(
                [snap.distance], [dist(snap.original, snap.moved_to)]
            ):
                yield f"{snap.name} was not moved by the stated {snap.distance:.6f} m"
            else:
                named = replace(snap, name=self._workload.labels[place], kind="goal")
                self._snaps[radius].setdefault(place, named)
        for snaps in self._snaps.values():
            for place, own in snaps.items():
                if own is not None and place not in stated:
                    end, stop = point_text(own.moved_to), point_text(own.original)
                    yield f"a path to the stop at {stop} ends at {end}, and no snap says so"

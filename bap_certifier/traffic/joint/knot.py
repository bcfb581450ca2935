"""A knot: a few robots on their roadmaps, of which one moves at a time."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.traffic.inputs import separation_slack
from bap_certifier.traffic.joint.roadmap import KnotRoadmap
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule

State: TypeAlias = tuple[int, ...]  # the place of each member
Move: TypeAlias = tuple[int, int]  # a member, and the place that it goes to

ANYWHERE = -1  # the goal of an idle member
# Work is in visits of a plain search to a vertex. Other steps count as the visits that take as long.
_WORK_TO_LAY = 300  # one vertex of a roadmap


class Knot:
    """Some robots of a fleet, called *members* and numbered from 0, among walls and fixed robots alone.

    Args:
        robots: The members' indices in the fleet.
        reach: The metres from the members' own paths that the roadmaps cover.

    Attributes:
        roadmaps: For each member. Those of one radius share one.
        start, goal: The members' places. An idle member's goal is `ANYWHERE`.
        separations: The metres that two members keep, unless they start nearer.
        fixed: For each member, the discs of the fixed robots near the roadmap.
    """

    def __init__(self, partial: PartialSchedule, robots: Sequence[int], reach: float) -> None:
        fleet = self.fleet = partial.fleet
        self.robots, self.radii = list(robots), fleet.radii[list(robots)]
        self.slack = separation_slack(fleet.radii)
        self.separations = self.radii[:, None] + self.radii - self.slack / 2
        starts, goals = fleet.snapped_starts[self.robots], partial.goals[self.robots]
        ends, busy = starts.copy(), goals != NO_GOAL
        ends[busy] = partial.goal_costs.ends(np.array(robots)[busy], goals[busy])
        paths = np.vstack([starts, ends, *(partial.track(robot).points for robot in robots)])
        by_radius = {
            radius: KnotRoadmap(
                fleet.planes[radius], radius, np.vstack([starts[own], ends[own]]), paths, reach
            )
            for radius in set(self.radii.tolist())
            for own in [self.radii == radius]
        }
        self.roadmaps = [by_radius[radius] for radius in self.radii.tolist()]
        self._distinct = list(by_radius.values())
        self.start: State = tuple(map(KnotRoadmap.place_at, self.roadmaps, starts))
        self.goal: State = tuple(
            np.where(busy, list(map(KnotRoadmap.place_at, self.roadmaps, ends)), ANYWHERE).tolist()
        )
        self.fixed = [
            np.column_stack([fleet.starts, fleet.separations(robot) + self.slack / 2])[partial.fixed]
            for robot in robots
        ]

    def __len__(self) -> int:
        return len(self.robots)

    @property
    def work(self) -> int:
        """The work of laying the roadmaps, and of all searches on them."""
        return sum(_WORK_TO_LAY * len(roadmap.points) + roadmap.graph.work for roadmap in self._distinct)

    def points(self, state: State) -> Floats:
        """Return where the members rest in a state."""
        return np.array([roadmap.points[place] for roadmap, place in zip(self.roadmaps, state, strict=True)])

    def reachable(self, member: int, state: State) -> Indices:
        """Return the places that a member can go to while the others rest."""
        roadmap = self.roadmaps[member]
        labels = roadmap.graph.components(self.discs(member, state), roadmap.places[state[member], None])
        return np.flatnonzero(labels[: len(roadmap.places)] == 0)

    def discs(self, member: int, state: State) -> Floats:
        """Return the discs that a member stays out of while the others rest.

        A robot that overlaps another comes no nearer to that one.
        """
        discs = np.empty((len(self), 3))
        discs[:, :2] = points = self.points(state)
        discs[:, 2] = np.minimum(
            self.separations[member], np.hypot(*(points - points[member]).T) * (1 - 1e-12)
        )
        return np.vstack([discs, self.fixed[member]]) if len(self.fixed[member]) else discs


def moved(state: State, move: Move) -> State:
    """Return the state after a move."""
    member, place = move
    return (*state[:member], place, *state[member + 1 :])

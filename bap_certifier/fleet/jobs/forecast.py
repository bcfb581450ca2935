"""When each job is expected to end, by the pace at which the fleet has driven, and its queues."""

import heapq
import math
from collections.abc import Iterator

from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.job import JobRecord
from bap_certifier.fleet.jobs.crew import Crew
from bap_certifier.fleet.jobs.pace import Pace

_DETOUR = 1.3  # a way over the straight line, where no path is known
_CHANGEOVER = (
    5  # padded radii that robots drive between one's leaving a stop and the next one's standing on it
)


class Forecast:
    """The part of the job runner that estimates times, and learns from those that were driven."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._pace = Pace()
        self._last_stops: dict[str, tuple[JobRecord, int]] = {}  # by robot
        self._queued: set[tuple[str, int]] = set()  # the jobs and stops whose robot has had to wait its turn

    def drive(self, job: JobRecord, index: int, crew: Crew) -> float:
        """Return the seconds that the job's robot has still to drive on its way to a stop."""
        robot, stop, leg = job.robot, job.stops[index].pose.position[:2], self._site.goals.legs.get(job.robot)
        left = crew.metres_left(robot) if leg and leg.has_robot else None
        if (cleared := crew.metres_on_clearance(robot, job.legs.get(index))) is not None:
            metres = cleared
        elif leg and left is not None and leg is job.legs.get(index):
            metres = left
        elif leg and left is not None and index in job.legs and (job.name, index) in self._queued:
            metres = math.dist(leg.pose.position[:2], stop) + left
        elif job.metres and (left is not None or index not in job.legs or not job.legs[index].has_robot):
            metres = job.metres[index]
        else:
            metres = _DETOUR * math.dist(crew.positions.get(robot, stop), stop)
        return self._pace.seconds(metres / crew.speed(robot))

    def note_queues(self) -> None:
        """Note which robots have been sent to a waiting place."""
        legs = self._site.goals.legs
        self._queued = {each for each in self._queued if each[0] in self._site.jobs.open}
        for robot, tour in self._site.jobs.tours.items():
            own = [(job, index, goal) for job in tour[:2] for index, goal in job.legs.items() if goal.is_open]
            if own and legs.get(robot) not in (None, *(goal for job in tour for goal in job.legs.values())):
                self._queued.add((own[-1][0].name, own[-1][1]))

    def learn(self, job: JobRecord, crew: Crew) -> None:
        """Take in the time of the leg that a job's robot has just ended."""
        index, (last, stop) = job.next_stop, self._last_stops.get(job.robot, (job, 0))
        self._last_stops[job.robot] = job, index
        left = max([job.started_at or 0.0, *(each.leave for each in last.visits[stop : stop + 1])])
        if job.metres and (job.name, index) not in self._queued:
            self._pace.learn(job.metres[index] / crew.speed(job.robot), self._site.time.stamp - left)

    def update(self, crew: Crew) -> None:
        """Set every job's expected end, by playing all tours forward. A stop serves one robot at a time."""
        site, now = self._site, self._site.time.now
        free_at: dict[tuple[float, ...], float] = {}  # by stop
        ahead = {
            robot: self._stops(robot, crew) for robot in site.jobs.tours if not crew.why_unavailable(robot)
        }
        arrivals: list[tuple[float, float, str, JobRecord, int]] = []  # when, and then the most urgent first

        def drive_on(robot: str, leaves: float) -> None:
            if (following := next(ahead[robot], None)) is not None:
                job, index, seconds = following
                heapq.heappush(arrivals, (max(leaves + seconds, job.release), job.due, robot, job, index))

        for job in site.jobs.open.values():
            job.expected_at = None
        for robot in ahead:
            leaves, tour = now + site.robots.delay(robot, now), site.jobs.tours[robot]
            if tour and tour[0].arrived_at is not None:
                free_at[tour[0].stops[tour[0].next_stop].pose.position] = leaves + _changeover(robot, crew)
                tour[0].expected_at = site.time.to_stamp(leaves)
            drive_on(robot, leaves)
        while arrivals:
            begins, due, robot, job, index = heapq.heappop(arrivals)
            stop = job.stops[index]
            if begins < (free := free_at.get(stop.pose.position, -math.inf)):
                heapq.heappush(arrivals, (free, due, robot, job, index))
                continue
            leaves = begins + stop.dwell
            free_at[stop.pose.position] = leaves + _changeover(robot, crew)
            job.expected_at = site.time.to_stamp(leaves)
            drive_on(robot, leaves)
        for job in site.jobs.open.values():
            if job.started_at is not None and job.first_expected_at is None:
                job.first_expected_at = job.expected_at

    def _stops(self, robot: str, crew: Crew) -> Iterator[tuple[JobRecord, int, float]]:
        """Yield the stops that a robot has yet to reach, each with the seconds to drive there."""
        last: tuple[float, ...] | None = None
        for job in self._site.jobs.tours[robot]:
            for index in range(job.next_stop + (job.arrived_at is not None), len(job.stops)):
                stop = job.stops[index].pose.position[:2]
                if last is None:
                    yield job, index, self.drive(job, index, crew)
                else:
                    metres = job.metres[index] if job.metres else _DETOUR * math.dist(last, stop)
                    yield job, index, self._pace.seconds(metres / crew.speed(robot))
                last = stop


def _changeover(robot: str, crew: Crew) -> float:
    """Return the seconds from this robot's leaving a stop until the next can stand on it."""
    return _CHANGEOVER * crew.padded_radius(robot) / crew.speed(robot)

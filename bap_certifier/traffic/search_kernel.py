# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, misc"
"""Safe interval path planning (SIPP), by Phillips and Likhachev: one robot's way among the reservations.

Time is continuous. A state is a place and one of its free intervals, and a leg is tested only once the
search wants to drive it.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bap_certifier.traffic.contact import Piece, Span
from cython.cimports.bap_certifier.traffic.reservations_kernel import Reservations, rest
from cython.cimports.bap_certifier.traffic.roads_kernel import Roads
from cython.cimports.bap_certifier.traffic.traffic_rows import PlaceRow, StationRow, Stop, StopRow
from cython.cimports.libc.math import INFINITY, hypot
from cython.cimports.libcpp.algorithm import sort
from cython.cimports.libcpp.queue import priority_queue
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector

State = cython.struct(
    place=cython.int,
    until=cython.double,  # when the place is taken next, and
    freed=cython.double,  # when that ends
    arrival=cython.double,
    parent=cython.int,
    departure=cython.double,  # from the parent
)
Step = cython.struct(state=cython.int, target=cython.int)


@cython.final
@cython.cclass
class Search:
    """The SIPP search, which finds a timed path for one robot after another and reuses its memory.

    Attributes:
        work: The legs tested so far, in all searches.
        detoured: Whether the last trajectory leaves the robot's own path.
    """

    work = cython.declare(cython.longlong, visibility="readonly")
    detoured = cython.declare(cython.bint, visibility="readonly")
    taken: Reservations
    roads: Roads
    ignored: cython.uchar[::1]
    robot: cython.int
    speed: cython.double
    release: cython.double
    deadline: cython.double
    margin: cython.double
    states: vector[State]
    first_state: vector[cython.int]  # of each place, or -1 before it is looked at
    steps: vector[Step]
    queue: priority_queue[pair[cython.double, cython.int]]
    spans: vector[pair[cython.double, cython.double]]

    def __init__(self, taken: Reservations) -> None:
        self.taken = taken

    def run(
        self,
        robot: cython.int,
        roads: Roads,
        speed: cython.double,
        window: tuple[float, float],
        margin: cython.double,
        ignored: cython.uchar[::1],
        effort: cython.longlong,
    ) -> Any:
        """Return rows of `Stop` from the first place to one where the robot can rest for ever, or None.

        Args:
            window: The time from which the robot may leave, and the time by which it must arrive.
            margin: Metres to keep from others beyond the least.
            ignored: For each other robot, whether to plan as if that robot made way.
            effort: The most legs to test.
        """
        self.robot, self.roads, self.speed, self.margin, self.ignored = robot, roads, speed, margin, ignored
        self.release, self.deadline = window
        with cython.nogil:
            end: cython.int = self.explore(self.work + effort)
        return None if end < 0 else self.stops(end)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explore(self, most_work: cython.longlong) -> cython.int:
        """Return the state in which the robot rests, or -1."""
        self.states.clear()
        self.steps.clear()
        self.queue = priority_queue[pair[cython.double, cython.int]]()
        self.first_state.assign(self.roads.places.shape[0], -1)
        if self.roads.goal >= 0 and not self.frees_in_time(self.roads.goal):
            return -1
        end: cython.int = self.arrive(0, 0, -1, 0)
        while end < 0 and not self.queue.empty() and self.work < most_work:
            step: Step = self.steps[self.queue.top().second]
            self.queue.pop()
            end = self.drive(step.state, step.target)
        return end

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def frees_in_time(self, place: cython.int) -> cython.bint:
        state: cython.int = self.state_at(place, self.deadline)
        return self.states[state].until == INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def arrive(
        self, place: cython.int, time: cython.double, parent: cython.int, departure: cython.double
    ) -> cython.int:
        """Record an arrival and queue the legs from there. Return its state if the robot can stay, or -1."""
        state: cython.int = self.state_at(place, time)
        if time > self.states[state].until or time >= self.states[state].arrival:
            return -1
        self.states[state].arrival, self.states[state].parent = time, parent
        self.states[state].departure = departure
        if self.roads.place(place).restful and self.states[state].until == INFINITY:
            return state
        self.roads.find_neighbours(place)
        target: cython.int
        for target in self.roads.neighbours:
            there: PlaceRow = self.roads.place(target)
            soonest: cython.double = max(time, self.release) + self.roads.metres(place, target) / self.speed
            if soonest + there.least / self.speed <= self.deadline:
                guess: cython.double = soonest + there.likely / self.speed
                self.queue.push(pair[cython.double, cython.int](-guess, self.steps.size()))
                self.steps.push_back(Step(state=state, target=target))
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def drive(self, state: cython.int, target: cython.int) -> cython.int:
        """Test a leg, and arrive by the first departure of each safe interval. Return as `arrive` does."""
        origin: cython.int = self.states[state].place
        seconds: cython.double = self.roads.metres(origin, target) / self.speed
        a: PlaceRow = self.roads.place(origin)
        b: PlaceRow = self.roads.place(target)
        departure: cython.double = max(self.states[state].arrival, self.release)
        last: cython.double = min(self.states[state].until, self.deadline - b.least / self.speed - seconds)
        if departure > last or self.is_useless(target, departure + seconds, last + seconds):
            return -1
        self.work += 1
        if not self.roads.is_open(origin, target):
            return -1
        move: Piece = rest(self.robot, a.x, a.y, 0, seconds)
        move.vx, move.vy, move.fuzz = (
            (b.x - a.x) / seconds,
            (b.y - a.y) / seconds,
            self.roads.fuzz(origin, target),
        )
        self.find_conflicts(cython.address(move), Span(departure, last + seconds))
        windows = cython.declare(vector[cython.double])  # set aside, since arriving changes `spans`
        index: cython.size_t
        for index in range(self.spans.size()):
            pad: cython.double = self.taken.rounding / 100 / self.speed
            if departure <= last and departure <= self.spans[index].first - pad:
                windows.push_back(departure)
            departure = max(departure, self.spans[index].second * (1 + 1e-15) + pad)
        if departure <= last and departure < INFINITY:
            windows.push_back(departure)
        for index in range(windows.size()):
            end: cython.int = self.arrive(target, windows[index] + seconds, state, windows[index])
            if end >= 0:
                return end
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_useless(self, place: cython.int, soonest: cython.double, latest: cython.double) -> cython.bint:
        """Tell whether every state open to an arrival between two times is reached as early already."""
        if self.first_state[place] < 0:
            return False
        state: cython.int = self.state_at(place, soonest)
        begins: cython.double = soonest
        while begins <= latest and begins < INFINITY:
            if begins <= self.states[state].until and self.states[state].arrival > begins + 1e-6:
                return False
            begins = self.states[state].freed
            state += 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_at(self, place: cython.int, time: cython.double) -> cython.int:
        """Return a place's first state whose `freed` is after a time. The place is free if `until` is too."""
        if self.first_state[place] < 0:
            self.add_states(place)
        state: cython.int = self.first_state[place]
        while self.states[state].freed <= time and self.states[state].freed < INFINITY:
            state += 1
        return state

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_states(self, place: cython.int) -> cython.void:
        here: PlaceRow = self.roads.place(place)
        start: PlaceRow = self.roads.place(0)
        soonest: cython.double = hypot(here.x - start.x, here.y - start.y) / self.speed
        latest: cython.double = INFINITY if here.restful else self.deadline - here.least / self.speed
        wait: Piece = rest(self.robot, here.x, here.y, 0, 0)
        self.find_conflicts(cython.address(wait), Span(soonest, latest))
        self.spans.push_back(pair[cython.double, cython.double](INFINITY, INFINITY))
        self.first_state[place] = self.states.size()
        index: cython.size_t
        for index in range(self.spans.size()):
            low: cython.double = self.spans[index].first
            high: cython.double = self.spans[index].second
            newest: cython.Py_ssize_t = self.states.size() - 1
            if index > 0 and low <= self.states[newest].freed:
                self.states[newest].freed = max(self.states[newest].freed, high)
            else:
                self.states.push_back(
                    State(place=place, until=low, freed=high, arrival=INFINITY, parent=-1, departure=0)
                )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_conflicts(self, move: cython.pointer(Piece), when: Span) -> cython.void:
        """Set `spans` to the times, in order, at which the move must not start."""
        self.taken.gather_near(move, self.margin, when)
        self.spans.clear()
        index: cython.int
        for index in self.taken.found:
            other: cython.pointer(Piece) = cython.address(self.taken.pieces[index])
            if other.fixed or not self.ignored[other.robot]:
                bad: Span = self.taken.conflict(move, other, self.margin)
                if bad.low <= bad.high:
                    self.spans.push_back(pair[cython.double, cython.double](bad.low, bad.high))
        sort(self.spans.begin(), self.spans.end())

    @cython.cfunc
    def stops(self, state: cython.int) -> object:
        """Return the rows of `Stop` up to a state, without stations passed on a straight stretch."""
        found = cython.declare(vector[Stop])
        self.detoured = False
        passing: cython.bint = False  # whether the robot goes straight on from the state in hand
        while True:
            now: State = self.states[state]
            here: PlaceRow = self.roads.place(now.place)
            stop: Stop = Stop(t=now.arrival, x=here.x, y=here.y, fuzz=0, first=0, last=0)
            if now.parent < 0:
                found.push_back(stop)
                break
            before: State = self.states[now.parent]
            on_path: cython.bint = self.roads.is_own(before.place, now.place)
            origin: StationRow = self.roads.station(before.place if on_path else 0)
            if (
                on_path
                and origin.waypoint >= 0
                and self.roads.station(now.place).waypoint > origin.waypoint + 1
            ):
                stop.first, stop.last = origin.waypoint, self.roads.station(now.place).waypoint
                stop.fuzz = self.roads.station(now.place).fuzz
            if not (passing and on_path):
                found.push_back(stop)
            if now.departure > before.arrival:
                here = self.roads.place(before.place)
                found.push_back(Stop(t=now.departure, x=here.x, y=here.y, fuzz=0, first=0, last=0))
            passing = on_path and origin.waypoint < 0 and now.departure == before.arrival
            self.detoured = self.detoured or not on_path
            state = now.parent
        table = np.empty((found.size(), cython.sizeof(Stop) // cython.sizeof(cython.double)))
        rows: cython.double[:, ::1] = table
        row: cython.Py_ssize_t
        for row in range(rows.shape[0]):
            cython.cast(StopRow, cython.address(rows[row, 0]))[0] = found[rows.shape[0] - 1 - row]
        return table

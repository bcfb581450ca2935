# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, misc"
"""Safe interval path planning (SIPP), by Phillips and Likhachev: one robot's way among the reservations.

Time is continuous. A state is a place and one of its free intervals, and a leg is tested only once the
search wants to drive it. Other robots may be soft obstacles, which can be driven through for a toll, as in
the SIPPS of Li, Chen, Harabor, Stuckey and Koenig, "MAPF-LNS2".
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
    until=cython.double,  # when the place is taken next, and
    freed=cython.double,  # when that ends
    free_labels=cython.int,  # the newest label that arrives by `until`, or -1
    taken_labels=cython.int,  # the newest that arrives later, and so on another robot
)
Label = cython.struct(  # one way to a state
    place=cython.int,
    until=cython.double,  # of the state
    arrival=cython.double,
    parent=cython.int,
    departure=cython.double,  # from the parent
    bill=cython.int,
    sibling=cython.int,  # the label before this one at the same state, or -1
    beaten=cython.bint,  # by a newer label
)
Bill = cython.struct(total=cython.double, robot=cython.int, rest=cython.int)  # a list of the tolls paid
Step = cython.struct(label=cython.int, target=cython.int)  # a target of -1 ends the search
Conflict = cython.struct(low=cython.double, high=cython.double, robot=cython.int)  # -1 for a fixed robot

_LEAST_GAIN = cython.declare(cython.double, 0.2)  # in longest legs: what a soft search's new label must gain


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
    tolls: cython.double[::1]
    soft: cython.bint
    least_gain: cython.double  # in seconds
    goal_freed: cython.double  # the time before which a soft search gains nothing by arriving
    robot: cython.int
    speed: cython.double
    release: cython.double
    deadline: cython.double
    margin: cython.double
    states: vector[State]
    first_state: vector[cython.int]  # of each place, or -1 before it is looked at
    labels: vector[Label]
    bills: vector[Bill]  # the first is the empty one
    conflicts: vector[Conflict]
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
        tolls: cython.double[::1],
        effort: cython.longlong,
        soft: cython.bint = False,
    ) -> Any:
        """Return rows of `Stop` from the first place to one where the robot can rest for ever, or None.

        Args:
            window: The time from which the robot may leave, and the time by which it must arrive.
            margin: Metres to keep from others beyond the least.
            tolls: For each other robot, the seconds that are worth losing to avoid that robot. With 0,
                the search plans as if that robot made way.
            effort: The most legs to test.
            soft: Whether tolls may be paid. If not, all robots with a toll are avoided.
        """
        self.robot, self.roads, self.speed, self.margin, self.tolls = robot, roads, speed, margin, tolls
        self.soft, self.least_gain = soft, _LEAST_GAIN * roads.reach / speed if soft else 0
        self.release, self.deadline = window
        with cython.nogil:
            end: cython.int = self.explore(self.work + effort)
            if end >= 0 and soft:
                self.straighten(end)
        return None if end < 0 else self.stops(end)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explore(self, most_work: cython.longlong) -> cython.int:
        """Return the label with which the robot rests, or -1."""
        self.states.clear()
        self.labels.clear()
        self.steps.clear()
        nothing: Bill = Bill(total=0, robot=-1, rest=0)  # Cython 3.0 cannot pass one that has no name
        self.bills.assign(1, nothing)
        self.queue = priority_queue[pair[cython.double, cython.int]]()
        self.first_state.assign(self.roads.places.shape[0], -1)
        self.goal_freed = 0
        if self.roads.goal >= 0:
            state: cython.int = self.state_at(self.roads.goal, self.deadline)
            if not self.soft and self.states[state].until < INFINITY:
                return -1
            if self.soft and state > self.first_state[self.roads.goal]:
                self.goal_freed = self.states[state - 1].freed
        end: cython.int = self.arrive(0, 0, -1, 0, 0)
        while end < 0 and not self.queue.empty() and self.work < most_work:
            step: Step = self.steps[self.queue.top().second]
            self.queue.pop()
            if step.target < 0:
                return step.label
            if not self.labels[step.label].beaten:
                end = self.drive(step.label, step.target)
        return end

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def arrive(
        self,
        place: cython.int,
        time: cython.double,
        parent: cython.int,
        departure: cython.double,
        bill: cython.int,
    ) -> cython.int:
        """Record an arrival and queue the steps from there. Return its label if the search is over, or -1."""
        state: cython.int = self.state_at(place, time)
        until: cython.double = self.states[state].until
        paid: cython.double = self.bills[bill].total
        if (time > until and not self.soft) or self.is_beaten(state, time, paid):
            return -1
        label: cython.int = self.labels.size()
        other: cython.int = self.newest_label(state, time)
        self.labels.push_back(Label(place, until, time, parent, departure, bill, other, False))
        if time > until:
            self.states[state].taken_labels = label
        else:
            self.states[state].free_labels = label
        while other >= 0:
            if self.labels[other].arrival >= time and self.bills[self.labels[other].bill].total >= paid:
                self.labels[other].beaten = True
            other = self.labels[other].sibling
        if self.roads.place(place).restful:
            if self.soft:
                self.queue_rest(label)
            elif until == INFINITY:
                return label
        self.queue_legs(label)
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def queue_rest(self, label: cython.int) -> cython.void:
        """Queue the end of a soft search, with the tolls of all robots that pass the place later."""
        now: Label = self.labels[label]
        wait: Piece = rest(self.robot, self.roads.place(now.place).x, self.roads.place(now.place).y, 0, 0)
        self.find_conflicts(cython.address(wait), Span(now.arrival, INFINITY))
        bill: cython.int = self.charge(now.bill, Span(now.arrival, INFINITY))
        if bill >= 0:
            self.enqueue(max(now.arrival, self.goal_freed) + self.bills[bill].total, label, -1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def queue_legs(self, label: cython.int) -> cython.void:
        now: Label = self.labels[label]
        paid: cython.double = self.bills[now.bill].total
        self.roads.find_neighbours(now.place)
        target: cython.int
        for target in self.roads.neighbours:
            there: PlaceRow = self.roads.place(target)
            metres: cython.double = self.roads.metres(now.place, target)
            if self.soft and metres > self.roads.reach and not self.roads.is_own(now.place, target):
                continue  # a whole floor has too many long legs
            soonest: cython.double = max(now.arrival, self.release) + metres / self.speed
            if soonest + there.least / self.speed <= self.deadline:
                useful: cython.double = max(soonest, self.goal_freed - there.least / self.speed)
                self.enqueue(useful + there.likely / self.speed + paid, label, target)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enqueue(self, guess: cython.double, label: cython.int, target: cython.int) -> cython.void:
        self.queue.push(pair[cython.double, cython.int](-guess, self.steps.size()))
        self.steps.push_back(Step(label=label, target=target))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def drive(self, label: cython.int, target: cython.int) -> cython.int:
        """Test a leg, and arrive by the first departure of each safe interval. Return as `arrive` does.

        A soft search also leaves at once, and pays for that.
        """
        now: Label = self.labels[label]
        origin: cython.int = now.place
        seconds: cython.double = self.roads.metres(origin, target) / self.speed
        a: PlaceRow = self.roads.place(origin)
        b: PlaceRow = self.roads.place(target)
        ready: cython.double = max(now.arrival, self.release)
        departure: cython.double = ready
        last: cython.double = min(now.until, self.deadline - b.least / self.speed - seconds)
        latest: cython.double = max(last, ready) if self.soft else last
        paid: cython.double = self.bills[now.bill].total
        if ready > latest or self.is_useless(target, ready + seconds, latest + seconds, paid):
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
        self.find_conflicts(cython.address(move), Span(ready, latest + seconds))
        pad: cython.double = self.taken.rounding / 100 / self.speed
        bill: cython.int = self.charge(now.bill, Span(ready, ready)) if self.soft else -1
        windows = cython.declare(vector[cython.double])  # set aside, since arriving changes `spans`
        index: cython.size_t
        for index in range(self.spans.size()):
            if departure <= last and departure <= self.spans[index].first - pad:
                windows.push_back(departure)
            departure = max(departure, self.spans[index].second * (1 + 1e-15) + pad)
        if departure <= last and departure < INFINITY:
            windows.push_back(departure)
        for index in range(windows.size()):
            end: cython.int = self.arrive(target, windows[index] + seconds, label, windows[index], now.bill)
            if end >= 0:
                return end
        return -1 if bill < 0 else self.arrive(target, ready + seconds, label, ready, bill)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def charge(self, bill: cython.int, when: Span) -> cython.int:
        """Return a bill with the tolls of the `conflicts` in a time, once for each robot, or -1."""
        conflict: Conflict
        for conflict in self.conflicts:
            if conflict.low < when.high and conflict.high > when.low:
                if conflict.robot < 0 or self.tolls[conflict.robot] == INFINITY:
                    return -1
                item: cython.int = bill
                while item > 0 and self.bills[item].robot != conflict.robot:
                    item = self.bills[item].rest
                if item == 0:
                    total: cython.double = self.bills[bill].total + self.tolls[conflict.robot]
                    self.bills.push_back(Bill(total=total, robot=conflict.robot, rest=bill))
                    bill = self.bills.size() - 1
        return bill

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def newest_label(self, state: cython.int, time: cython.double) -> cython.int:
        if time > self.states[state].until:
            return self.states[state].taken_labels
        return self.states[state].free_labels

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_beaten(self, state: cython.int, time: cython.double, paid: cython.double) -> cython.bint:
        """Tell whether a state is reached as early already, for no more tolls."""
        label: cython.int = self.newest_label(state, time)
        while label >= 0:
            known: Label = self.labels[label]
            if known.arrival <= time + self.least_gain and self.bills[known.bill].total <= paid:
                return True
            label = known.sibling
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_useless(
        self, place: cython.int, soonest: cython.double, latest: cython.double, paid: cython.double
    ) -> cython.bint:
        """Tell whether every arrival between two times is beaten already."""
        if self.first_state[place] < 0:
            return False
        state: cython.int = self.state_at(place, soonest)
        begins: cython.double = soonest
        while begins <= latest and begins < INFINITY:
            is_open: cython.bint = self.soft or begins <= self.states[state].until
            if is_open and not self.is_beaten(
                state, min(begins + 1e-6, max(begins, self.states[state].until)), paid
            ):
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
                self.states.push_back(State(until=low, freed=high, free_labels=-1, taken_labels=-1))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_conflicts(self, move: cython.pointer(Piece), when: Span) -> cython.void:
        """Set `spans` to the times, in order, at which the move must not start, and `conflicts` to why."""
        self.taken.gather_near(move, self.margin, when)
        self.spans.clear()
        self.conflicts.clear()
        index: cython.int
        for index in self.taken.found:
            other: cython.pointer(Piece) = cython.address(self.taken.pieces[index])
            if other.fixed or self.tolls[other.robot] > 0:
                bad: Span = self.taken.conflict(move, other, self.margin)
                if bad.low <= bad.high:
                    self.spans.push_back(pair[cython.double, cython.double](bad.low, bad.high))
                    self.conflicts.push_back(Conflict(bad.low, bad.high, -1 if other.fixed else other.robot))
        sort(self.spans.begin(), self.spans.end())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def straighten(self, label: cython.int) -> cython.void:
        """Cut the corners that a lattice leaves on the way to a label. The times stay, so speeds fall."""
        while self.labels[label].parent >= 0:
            corner: Label = self.labels[self.labels[label].parent]
            if corner.parent >= 0 and self.can_cut(corner, self.labels[label]):
                self.labels[label].parent, self.labels[label].departure = corner.parent, corner.departure
            else:
                label = self.labels[label].parent

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def can_cut(self, corner: Label, end: Label) -> cython.bint:
        """Tell whether one even move, clear of walls and robots, can replace the two legs at a corner."""
        origin: cython.int = self.labels[corner.parent].place
        on_path: cython.bint = self.roads.is_own(origin, corner.place) and self.roads.is_own(
            corner.place, end.place
        )
        if (
            on_path
            or origin < self.roads.railed
            or origin == end.place
            or self.roads.is_own(origin, end.place)
        ):
            return False
        if not self.roads.is_open(origin, end.place):
            return False
        a: PlaceRow = self.roads.place(origin)
        b: PlaceRow = self.roads.place(end.place)
        move: Piece = rest(self.robot, a.x, a.y, 0, end.arrival - corner.departure)
        move.vx, move.vy = (b.x - a.x) / move.end, (b.y - a.y) / move.end
        self.find_conflicts(cython.address(move), Span(corner.departure, end.arrival))
        conflict: Conflict
        for conflict in self.conflicts:
            if conflict.low <= corner.departure <= conflict.high:
                return False
        return True

    @cython.cfunc
    def stops(self, label: cython.int) -> object:
        """Return the rows of `Stop` up to a label, without stations passed on a straight stretch."""
        found = cython.declare(vector[Stop])
        self.detoured = False
        passing: cython.bint = False  # whether the robot goes straight on from the label in hand
        while True:
            now: Label = self.labels[label]
            here: PlaceRow = self.roads.place(now.place)
            stop: Stop = Stop(t=now.arrival, x=here.x, y=here.y, fuzz=0, first=0, last=0)
            if now.parent < 0:
                found.push_back(stop)
                break
            before: Label = self.labels[now.parent]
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
            label = now.parent
        table = np.empty((found.size(), cython.sizeof(Stop) // cython.sizeof(cython.double)))
        rows: cython.double[:, ::1] = table
        row: cython.Py_ssize_t
        for row in range(rows.shape[0]):
            cython.cast(StopRow, cython.address(rows[row, 0]))[0] = found[rows.shape[0] - 1 - row]
        return table

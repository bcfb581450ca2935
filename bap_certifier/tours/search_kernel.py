# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, operator, index"
"""Steps of ruin and recreate on a fleet's tours. `search.py` has the method, and sets its course."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, log
from cython.cimports.libcpp.vector import vector

_NO_WAY = cython.declare(cython.double, 1e9)  # metres in place of infinity, so that differences stay numbers
_ROUNDING = cython.declare(cython.double, 1e-9)  # seconds
_MEAN_RUIN = cython.declare(cython.double, 10)  # jobs that a step takes out
_LONGEST_STRING = cython.declare(cython.int, 10)
_BLINK = cython.declare(cython.double, 0.01)  # the chance of overlooking a place
_FEW_ROBOTS = cython.declare(cython.int, 6)  # up to so many, a job tries every tour
_NEAR_JOBS = cython.declare(cython.int, 10)  # with more, it mostly tries the tours of so many neighbours
_MOST_SHARES = cython.declare(cython.int, 20)  # or a large fleet would change much for a small gain
_STEPS_A_TARGET = cython.declare(cython.int, 16)

# A tour begins with a visit that stands for the robot's start. Times are in seconds.
Visit = cython.struct(
    job=cython.int,  # at the start, -1 less the robot
    run=cython.int,  # how many jobs from this one on follow each other without a wait
    wait=cython.double,  # and the wait that ends the run
    leg=cython.double,  # the drive to the job
    work=cython.double,  # from the job's beginning to its end
    end=cython.double,
    before=cython.double,  # the largest cost up to here
    # After an arrival at time t, the largest cost from here on is max(t + tail, forced).
    tail=cython.double,
    forced=cython.double,
)
Totals = cython.struct(cost=cython.double, driving=cython.double, ends=cython.double, changes=cython.int)
Place = cython.struct(robot=cython.int, after=cython.int, energy=cython.double)
# A tour's energy is the weighted sum of its totals. Of its cost, only the excess over a target counts.
Weights = cython.struct(
    driving=cython.double,
    ends=cython.double,
    changes=cython.double,
    excess=cython.double,
    excess_squared=cython.double,
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _larger(a: cython.double, b: cython.double) -> cython.double:
    return a if a > b else b


@cython.final
@cython.cclass
class Annealer:
    """The present tours of a search, and the best so far. Not for several threads at once.

    Args:
        problem: A `TourProblem` with at least one job.
        allowed: Jobs by robots, 1 where the robot can do the job. Every job has such a robot.
        neighbours: By job, that job and then the ones most related to it.
        first_there: By job, the robot that would end it soonest if it had no other.
        previous: The orders from which changes are counted. They may lack jobs, but have none forbidden.
    """

    delays: cython.double[::1]
    paces: cython.double[::1]  # seconds a metre
    sizes: cython.int[::1]
    to_first: cython.double[:, ::1]
    between: cython.double[:, :, ::1]
    towards: cython.double[:, :, ::1]  # `between` transposed, so that an insertion reads two rows
    within: cython.double[:, ::1]
    dwells: cython.double[::1]
    releases: cython.double[::1]
    dues: cython.double[::1]
    allowed: cython.uchar[:, ::1]
    neighbours: cython.int[:, ::1]
    first_there: cython.int[::1]
    robots: cython.int
    jobs: cython.int

    old_robot: vector[cython.int]  # by job, in the previous orders; -1 for a new job
    old_leader: vector[cython.int]  # and the `job` of the visit before it

    tours: vector[vector[Visit]]
    totals: vector[Totals]
    robot_of: vector[cython.int]  # by job; a job that is taken out keeps its last robot
    place_of: vector[cython.int]
    pending: vector[cython.int]  # the jobs that are in no tour
    keys: vector[cython.double]

    touched: vector[cython.int]  # the robots whose tours this step has changed
    is_touched: vector[cython.int]
    saved: vector[vector[Visit]]  # their tours before the step
    saved_totals: vector[Totals]
    tried: vector[cython.longlong]  # by robot, the last insertion that tried its tour
    insertions: cython.longlong

    weights: Weights
    target: cython.double
    worst: cython.int  # the robot with the largest cost
    state: cython.ulonglong

    best: vector[vector[Visit]]
    best_score: cython.double
    best_bottleneck = cython.declare(cython.double, visibility="readonly")

    def __init__(
        self,
        problem: object,
        allowed: np.ndarray,
        neighbours: np.ndarray,
        first_there: np.ndarray,
        previous: list,
    ) -> None:
        self.delays, self.paces = (
            np.array(problem.delays, np.float64),
            1 / np.array(problem.speeds, np.float64),
        )
        self.sizes, self.first_there = np.array(problem.sizes, np.intc), np.array(first_there, np.intc)
        self.to_first = problem.to_first.astype(np.float64, order="C")
        self.between = problem.between.astype(np.float64, order="C", copy=False).clip(max=_NO_WAY)
        self.towards = np.ascontiguousarray(np.swapaxes(self.between, 1, 2))
        self.within = problem.within.astype(np.float64, order="C")
        self.dwells, self.dues = np.array(problem.dwells, np.float64), np.array(problem.dues, np.float64)
        self.releases = np.array(problem.releases, np.float64)
        self.allowed = np.array(allowed, np.uint8, order="C")
        self.neighbours = np.array(neighbours, np.intc, order="C")
        self.jobs, self.robots = len(allowed), len(previous)
        self.old_robot.assign(self.jobs, -1)
        self.old_leader.resize(self.jobs)
        for robot, order in enumerate(previous):
            for leader, job in zip([-1 - robot, *order], order, strict=False):
                self.old_robot[job], self.old_leader[job] = robot, leader
        self.tours.resize(self.robots)
        self.totals.resize(self.robots)
        self.saved.resize(self.robots)
        self.saved_totals.resize(self.robots)
        self.is_touched.resize(self.robots)
        self.tried.resize(self.robots)
        self.robot_of.resize(self.jobs)
        self.place_of.resize(self.jobs)
        self.state = 0x9E3779B97F4A7C15
        self.resume(previous)

    def resume(self, orders: list) -> None:
        """Make these orders the present tours."""
        visit = cython.declare(Visit)
        robot: cython.int
        for robot in range(self.robots):
            self.tours[robot].clear()
            for job in [-1 - robot, *orders[robot]]:
                visit.job = job
                self.tours[robot].push_back(visit)
            self.retime(robot)

    def complete(self, jobs: list, weights: dict, floor: cython.double) -> None:
        """Put the missing jobs, in turn, each where it adds least energy. The result is the first best."""
        job: cython.int
        self.weights, self.target = weights, _larger(floor, self.bottleneck())
        self.pending = jobs
        with cython.nogil:
            for job in self.pending:
                self.insert(job, True, 0)
        self.best, self.best_bottleneck = self.tours, self.bottleneck()
        self.settle(True)

    def best_orders(self) -> list[list[int]]:
        """Return each robot's jobs in the best tours so far."""
        return [[visit.job for visit in tour][1:] for tour in self.best]

    def legs(self) -> list[float]:
        """Return the seconds of driving to each job in the best tours."""
        return [visit.leg for tour in self.best for visit in tour if visit.job >= 0]

    def shorten(
        self,
        steps: cython.int,
        temperature: cython.double,
        weights: dict,
        band: cython.double,
        floor: cython.double,
    ) -> None:
        """Take steps that press on the tours within `band` seconds of the bottleneck, until `floor` is met.

        The best tours are those of the least bottleneck, once their changes are charged for.
        """
        step: cython.int
        self.weights = weights
        with cython.nogil:
            for step in range(steps):
                if step % _STEPS_A_TARGET == 0:
                    self.target = self.bottleneck() - band
                if self.step(temperature):
                    self.keep_if_best(self.charged_bottleneck())
                    if self.best_bottleneck <= floor:
                        break

    def tidy(self, steps: cython.int, temperature: cython.double, weights: dict, cap: cython.double) -> None:
        """Take steps with `cap` as the target. The best tours are those of least energy within the cap."""
        self.weights, self.target = weights, cap + _ROUNDING
        with cython.nogil:
            for _ in range(steps):
                if self.step(temperature) and self.bottleneck() <= self.target:
                    self.keep_if_best(self.total_energy())

    def score_as_shortened(self, weights: dict) -> None:
        """Score the best tours, which must be the present ones, as `shorten` does."""
        self.weights = weights
        self.best_score = self.charged_bottleneck()

    def score_as_tidied(self, weights: dict) -> None:
        """Score the best tours, which must be the present ones, as `tidy` does."""
        self.weights, self.target = weights, INFINITY
        self.best_score = self.total_energy()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def total_energy(self) -> cython.double:
        total: cython.double = 0
        for totals in self.totals:
            total += self.energy(totals)
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_if_best(self, score: cython.double) -> cython.void:
        if score < self.best_score - _ROUNDING:
            self.best = self.tours
            self.best_score, self.best_bottleneck = score, self.bottleneck()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, temperature: cython.double) -> cython.bint:
        """Ruin and recreate the tours around one job, and return whether the change was accepted."""
        job: cython.int = self.below(self.jobs)
        if self.random() < 0.1 and self.tours[self.worst].size() > 1:
            job = self.tours[self.worst][1 + self.below(self.tours[self.worst].size() - 1)].job
        if self.random() < 0.3:
            self.reconnect(job)
        self.ruin(job)
        self.sort_pending()
        everywhere: cython.bint = self.robots <= _FEW_ROBOTS or self.random() < 0.03
        limit: cython.double = -temperature * log(1 - self.random())
        left: cython.int = self.pending.size()
        for job in self.pending:
            self.insert(job, everywhere, _BLINK)
            left -= 1
            if self.rise() >= limit + left * self.weights.changes:  # a job that is put back may undo a change
                self.settle(False)
                return False
        self.settle(True)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def rise(self) -> cython.double:
        """Return the energy that this step has added so far."""
        total: cython.double = 0
        robot: cython.int
        for robot in self.touched:
            total += self.energy(self.totals[robot]) - self.energy(self.saved_totals[robot])
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reconnect(self, job: cython.int) -> cython.void:
        """Reverse a part of the job's tour, or exchange its tail for another's. No string is that long."""
        other: cython.int = self.neighbours[job, self.below(min(self.neighbours.shape[1], _NEAR_JOBS))]
        one: cython.int = self.robot_of[job]
        two: cython.int = self.robot_of[other]
        cut: cython.int = self.place_of[job] + 1
        other_cut: cython.int = self.place_of[other]
        at: cython.int
        if self.random() < 0.2:  # a robot takes the tail from its start
            two, other_cut = self.first_there[job] if self.random() < 0.5 else self.below(self.robots), 1
            cut = cut - 1 if self.random() < 0.5 else 1
        self.touch(one)
        self.touch(two)
        if one == two:
            if other_cut < cut:
                cut, other_cut = other_cut, cut - 2
            if self.random() < 0.3:
                other_cut = self.tours[one].size() - 1
            for at in range(cut, other_cut + 1):
                self.tours[one][at] = self.saved[one][cut + other_cut - at]
        else:
            self.tours[one].resize(cut)
            self.tours[two].resize(other_cut)
            self.append_tail(one, two, other_cut)
            self.append_tail(two, one, cut)
            self.retime(two)
        self.retime(one)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def append_tail(self, robot: cython.int, giver: cython.int, first: cython.int) -> cython.void:
        """Add the jobs of the giver's saved tour from a place on. Those that are forbidden become pending."""
        at: cython.int
        for at in range(first, cython.cast(cython.int, self.saved[giver].size())):
            job: cython.int = self.saved[giver][at].job
            if self.allowed[job, robot]:
                self.tours[robot].push_back(self.saved[giver][at])
            else:
                self.pending.push_back(job)
                self.place_of[job] = 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ruin(self, seed: cython.int) -> cython.void:
        """Take a string of jobs out of each of a few tours that pass near the seed."""
        longest: cython.int = min(_LONGEST_STRING, self.jobs // self.robots + 1)
        strings: cython.int = 1 + cython.cast(
            cython.int, self.random() * (4 * _MEAN_RUIN / (1 + longest) - 1)
        )
        scattered: cython.bint = self.random() < 0.1  # tours far apart may have to trade work, too
        rank: cython.int
        self.insertions += 1
        for rank in range(self.neighbours.shape[1]):
            job: cython.int = self.below(self.jobs) if scattered and rank else self.neighbours[seed, rank]
            robot: cython.int = self.robot_of[job]
            if self.place_of[job] and self.tried[robot] != self.insertions:
                self.tried[robot] = self.insertions
                self.remove_string(robot, self.place_of[job], longest)
                strings -= 1
                if strings == 0:
                    break

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def remove_string(self, robot: cython.int, around: cython.int, longest: cython.int) -> cython.void:
        """Make consecutive jobs around a place pending. Half of the time, some in their middle stay."""
        self.touch(robot)
        count: cython.int = self.tours[robot].size() - 1
        taken: cython.int = 1 + self.below(min(count, longest))
        spared: cython.int = 0
        if 1 < taken < count and self.random() < 0.5:
            spared = 1 + self.below(count - taken)
        lowest: cython.int = max(1, around - taken - spared + 1)
        first: cython.int = lowest + self.below(min(around, count - taken - spared + 1) - lowest + 1)
        gap: cython.int = first + 1 + self.below(taken - 1)
        kept: cython.int = first
        at: cython.int
        for at in range(first, count + 1):
            if at >= first + taken + spared or gap <= at < gap + spared:
                self.tours[robot][kept] = self.tours[robot][at]
                kept += 1
            else:
                self.pending.push_back(self.tours[robot][at].job)
        self.tours[robot].resize(kept)
        self.retime(robot)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sort_pending(self) -> cython.void:
        """Order the pending jobs at random, or by how late they would be alone, one way or the other."""
        rule: cython.double = self.random()
        at: cython.int
        self.keys.resize(self.pending.size())
        for at in range(cython.cast(cython.int, self.pending.size())):
            job: cython.int = self.pending[at]
            key: cython.double = self.random()
            if rule > 0.6:
                robot: cython.int = self.first_there[job]
                key = self.to_first[robot, job] * self.paces[robot] + self.work(robot, job) - self.dues[job]
                key = key if rule > 0.9 else -key
            to: cython.int = at
            while to and self.keys[to - 1] > key:
                self.keys[to], self.pending[to] = self.keys[to - 1], self.pending[to - 1]
                to -= 1
            self.keys[to], self.pending[to] = key, job

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def insert(self, job: cython.int, everywhere: cython.bint, blink: cython.double) -> cython.void:
        """Put a job where it adds least energy, in any tour or in those that are likely to suit it."""
        place = cython.declare(Place)
        visit = cython.declare(Visit)
        robot: cython.int
        rank: cython.int
        place.robot, place.after, place.energy = self.first_there[job], 0, INFINITY
        self.insertions += 1
        if everywhere:
            for robot in range(self.robots):
                self.try_tour(job, robot, blink, cython.address(place))
        else:
            for rank in range(min(self.neighbours.shape[1], _NEAR_JOBS)):
                self.try_tour(job, self.robot_of[self.neighbours[job, rank]], blink, cython.address(place))
            self.try_tour(job, self.first_there[job], blink, cython.address(place))
            self.try_tour(job, self.touched[self.below(self.touched.size())], blink, cython.address(place))
        self.touch(place.robot)
        visit.job = job
        self.tours[place.robot].insert(self.tours[place.robot].begin() + place.after + 1, visit)
        self.retime(place.robot)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def try_tour(
        self, job: cython.int, robot: cython.int, blink: cython.double, best: cython.pointer(Place)
    ) -> cython.void:
        """Note any place in the robot's tour that is better for the job than `best`."""
        if self.tried[robot] == self.insertions or not self.allowed[job, robot]:
            return
        self.tried[robot] = self.insertions
        tour: cython.pointer(Visit) = self.tours[robot].data()
        count: cython.int = self.tours[robot].size() - 1
        inward: cython.p_double = cython.address(self.towards[self.sizes[robot], job, 0])
        outward: cython.p_double = cython.address(self.between[self.sizes[robot], job, 0])
        pace: cython.double = self.paces[robot]
        work: cython.double = self.work(robot, job)
        release: cython.double = self.releases[job]
        due: cython.double = self.dues[job]
        weights: Weights = self.weights
        base: cython.double = self.penalty(self.totals[robot].cost)
        at: cython.int
        for at in range(count + 1):
            later: cython.pointer(Visit) = tour + at + 1
            leg: cython.double = pace * (inward[tour[at].job] if at else self.to_first[robot, job])
            onward: cython.double = pace * outward[later.job] if at < count else 0
            energy: cython.double = weights.driving * (leg + onward - later.leg if at < count else leg)
            if energy >= best.energy + weights.changes:  # the further terms can take off one change at most
                continue
            end: cython.double = _larger(tour[at].end + leg, release) + work
            cost: cython.double = _larger(tour[at].before, end - due)
            if at < count:
                cost = _larger(cost, _larger(end + onward + later.tail, later.forced))
            energy += self.penalty(cost) - base
            if energy >= best.energy + weights.changes:
                continue
            ends: cython.double = end - release
            changes: cython.int = self.changed(job, robot, tour[at].job)
            if at < count:
                # The sum of ends is estimated here: only the first wait that follows absorbs the shift.
                shift: cython.double = _larger(end + onward + later.work - later.end, 0)
                ends += shift * later.run + _larger(shift - later.wait, 0) * (count - at - later.run)
                changes += self.changed(later.job, robot, job) - self.changed(later.job, robot, tour[at].job)
            energy += weights.ends * ends + weights.changes * changes
            if energy < best.energy and self.random() >= blink:
                best.robot, best.after, best.energy = robot, at, energy

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def retime(self, robot: cython.int) -> cython.void:
        """Work out a tour's visits and totals from its jobs."""
        tour: cython.pointer(Visit) = self.tours[robot].data()
        count: cython.int = self.tours[robot].size() - 1
        size: cython.int = self.sizes[robot]
        totals: Totals = Totals(-INFINITY, 0, 0, 0)
        now: cython.double = self.delays[robot]
        visit: cython.pointer(Visit)
        at: cython.int
        tour.end, tour.before = now, -INFINITY
        for at in range(1, count + 1):
            visit = tour + at
            job: cython.int = visit.job
            leader: cython.int = tour[at - 1].job
            metres: cython.double = self.between[size, leader, job] if at > 1 else self.to_first[robot, job]
            visit.leg, visit.work = metres * self.paces[robot], self.work(robot, job)
            now = _larger(now + visit.leg, self.releases[job]) + visit.work
            totals.cost = _larger(totals.cost, now - self.dues[job])
            totals.driving += visit.leg
            totals.ends += now - self.releases[job]
            totals.changes += self.changed(job, robot, leader)
            visit.end, visit.before = now, totals.cost
            self.robot_of[job], self.place_of[job] = robot, at
        self.totals[robot] = totals
        tail: cython.double = -INFINITY
        forced: cython.double = -INFINITY
        wait: cython.double = 0
        run: cython.int = 1
        for at in range(count, 0, -1):
            visit = tour + at
            tail = visit.work + _larger(-self.dues[visit.job], tail)
            forced = _larger(self.releases[visit.job] + tail, forced)
            visit.tail, visit.forced, visit.run, visit.wait = tail, forced, run, wait
            tail += visit.leg
            run += 1
            early: cython.double = self.releases[visit.job] - tour[at - 1].end - visit.leg
            if early > 0:
                run, wait = 1, early

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def touch(self, robot: cython.int) -> cython.void:
        """Save a tour before this step's first change to it."""
        if not self.is_touched[robot]:
            self.is_touched[robot] = True
            self.touched.push_back(robot)
            self.saved[robot] = self.tours[robot]
            self.saved_totals[robot] = self.totals[robot]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def settle(self, accepted: cython.bint) -> cython.void:
        """End a step, and undo its changes unless they are accepted."""
        robot: cython.int
        at: cython.int
        for robot in self.touched:
            self.is_touched[robot] = False
            if not accepted:
                self.tours[robot].swap(self.saved[robot])
                self.totals[robot] = self.saved_totals[robot]
                for at in range(1, cython.cast(cython.int, self.tours[robot].size())):
                    job: cython.int = self.tours[robot][at].job
                    self.robot_of[job], self.place_of[job] = robot, at
        self.touched.clear()
        self.pending.clear()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bottleneck(self) -> cython.double:
        """Return the largest cost in the present tours, and note whose it is."""
        robot: cython.int
        for robot in range(self.robots):
            if self.totals[robot].cost > self.totals[self.worst].cost:
                self.worst = robot
        return self.totals[self.worst].cost

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def charged_bottleneck(self) -> cython.double:
        """Return the bottleneck plus one robot's share of the price of all changes."""
        count: cython.int = 0
        robot: cython.int
        for robot in range(self.robots):
            count += self.totals[robot].changes
        return self.bottleneck() + self.weights.changes * count / min(self.robots, _MOST_SHARES)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def changed(self, job: cython.int, robot: cython.int, leader: cython.int) -> cython.int:
        """Count one change for an old job that has another robot, and one if it follows another job."""
        if self.old_robot[job] < 0:
            return 0
        return (self.old_robot[job] != robot) + (self.old_leader[job] != leader)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def work(self, robot: cython.int, job: cython.int) -> cython.double:
        return self.dwells[job] + self.within[self.sizes[robot], job] * self.paces[robot]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def penalty(self, cost: cython.double) -> cython.double:
        excess: cython.double = _larger(cost - self.target, 0)
        return excess * (self.weights.excess + excess * self.weights.excess_squared)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def energy(self, totals: Totals) -> cython.double:
        return (
            self.penalty(totals.cost)
            + self.weights.driving * totals.driving
            + self.weights.ends * totals.ends
            + self.weights.changes * totals.changes
        )

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def random(self) -> cython.double:
        """Return a number from 0 up to 1, by Marsaglia's xorshift."""
        self.state ^= self.state << 13
        self.state ^= self.state >> 7
        self.state ^= self.state << 17
        return cython.cast(cython.longlong, self.state >> 11) / 9007199254740992.0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def below(self, count: cython.int) -> cython.int:
        return cython.cast(cython.int, self.random() * count)

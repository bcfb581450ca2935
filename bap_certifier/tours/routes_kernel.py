# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, operator"
"""The labelling search for the ng-routes that collect the most, from their last job back to their first.

The routes are those of Baldacci, Mingozzi and Roberti, "New Route Relaxation and Pricing Strategies for the
Vehicle Routing Problem".
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libcpp.queue import priority_queue
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector

_ROUGH_REACH = cython.declare(cython.int, 20)  # jobs that a rough search tries in front of each

# The end of a route: its first job, the latest time to begin that, the sum collected, a bit for each
# neighbour that it remembers, the label that follows, and how many jobs have been tried in front of it.
Label = cython.struct(
    job=cython.int,
    latest=cython.double,
    collected=cython.double,
    memory=cython.int,
    following=cython.int,
    tried=cython.int,
)


@cython.final
@cython.cclass
class RouteSearch:
    """A search for robots that differ only in where and when they start. All times are in seconds.

    Labels are settled from the latest to the earliest, so one is dominated exactly if a settled label at its
    job has collected as much with a subset of its memory. A table answers that in one look.
    """

    steps: cython.double[:, ::1]  # [j, i]: from beginning job i to arriving at job j
    nearest: cython.int[:, ::1]  # each row of `steps`, in rising order
    last_begins: cython.double[::1]  # when each job must begin to cost nothing
    earliest: cython.double[::1]  # and when it can
    neighbours: cython.int[:, ::1]
    prices: cython.double[::1]
    bits: vector[cython.int]  # [j, i]: job i's bit in a memory at job j, or 0
    most: vector[cython.double]  # by job and memory
    labels: vector[Label]
    queue: priority_queue[pair[cython.double, cython.int]]  # a label to settle, or its complement to extend
    queued: pair[cython.double, cython.int]
    settled: vector[cython.int]
    count: cython.int
    width: cython.int
    limit: cython.double
    rough: cython.bint

    def __init__(
        self,
        steps: cython.double[:, ::1],
        nearest: cython.int[:, ::1],
        last_begins: cython.double[::1],
        earliest: cython.double[::1],
    ) -> None:
        self.steps, self.nearest, self.last_begins, self.earliest = steps, nearest, last_begins, earliest
        self.count = steps.shape[0]

    def run(
        self,
        prices: cython.double[::1],
        neighbours: cython.int[:, ::1],
        limit: cython.double,
        rough: cython.bint,
        most_labels: cython.size_t,
    ) -> int:
        """Find the routes with no cost over `limit`, and return the number of labels made.

        The search is complete if that is under `most_labels`, unless it is `rough`. A rough search tries
        only near jobs, and compares labels whatever they remember. Short rows of `neighbours` end in -1.
        """
        job: cython.int
        at: cython.int
        self.prices, self.neighbours, self.limit, self.rough = prices, neighbours, limit, rough
        self.width = 0 if rough else neighbours.shape[1]
        with cython.nogil:
            self.labels.clear()
            self.settled.clear()
            self.most.assign(self.count << self.width, -INFINITY)
            self.bits.assign(self.count * self.count, 0)
            for job in range(self.count):
                for at in range(neighbours.shape[1]):
                    if neighbours[job, at] >= 0:
                        self.bits[job * self.count + neighbours[job, at]] = 1 << at
                if self.last_begins[job] + limit >= self.earliest[job]:
                    self.offer(Label(job, self.last_begins[job] + limit, prices[job], 0, -1, 0))
            while not self.queue.empty():
                at = self.queue.top().second
                self.queue.pop()
                if self.labels.size() >= most_labels:
                    continue
                if at < 0:
                    self.extend(~at)
                else:
                    self.settle(at)
        return self.labels.size()

    def best(
        self, arrivals: cython.double[::1], collected: cython.double[::1], found: cython.int[::1]
    ) -> None:
        """Fill in, by first job, the most that a robot with these `arrivals` collects, and the label."""
        at: cython.int
        label: Label
        collected[:] = -INFINITY
        for at in self.settled:
            label = self.labels[at]
            if arrivals[label.job] <= label.latest and label.collected > collected[label.job]:
                collected[label.job], found[label.job] = label.collected, at

    def route(self, at: cython.int, arrivals: cython.double[::1]) -> tuple[list[int], float]:
        """Return a label's jobs in turn, and their largest cost for a robot with these `arrivals`."""
        job: cython.int = self.labels[at].job
        now: cython.double = arrivals[job]
        cost: cython.double = -INFINITY
        jobs = []
        while True:
            jobs.append(job)
            now = max(now, self.earliest[job])
            cost = max(cost, now - self.last_begins[job])
            at = self.labels[at].following
            if at < 0:
                return jobs, cost
            now += self.steps[self.labels[at].job, job]
            job = self.labels[at].job

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def entry(self, job: cython.int, memory: cython.int) -> cython.int:
        return job if self.rough else job << self.width | memory

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enqueue(self, time: cython.double, entry: cython.int) -> cython.void:
        self.queued.first, self.queued.second = time, entry
        self.queue.push(self.queued)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def offer(self, label: Label) -> cython.void:
        self.enqueue(label.latest, self.labels.size())
        self.labels.push_back(label)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def settle(self, at: cython.int) -> cython.void:
        label: Label = self.labels[at]
        entry: cython.int = self.entry(label.job, label.memory)
        if label.collected > self.most[entry]:
            self.record(entry, 0, label.collected)
            self.settled.push_back(at)
            self.extend(at)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def record(self, entry: cython.int, first_bit: cython.int, collected: cython.double) -> cython.void:
        """Raise an entry of `most`, and those of the memories that have further bits from `first_bit` on."""
        bit: cython.int
        self.most[entry] = collected
        for bit in range(first_bit, self.width):
            if self.neighbours[entry >> self.width, bit] < 0:
                return
            if self.most[entry | 1 << bit] < collected:
                self.record(entry | 1 << bit, bit + 1, collected)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def extend(self, at: cython.int) -> cython.void:
        """Put the nearest job that is worth it in front of a label, and come back later for the others.

        By then more labels are settled, so most of the far jobs never enter the queue.
        """
        label: Label = self.labels[at]
        rank: cython.int
        job: cython.int
        bit: cython.int
        memory: cython.int
        time: cython.double
        latest: cython.double
        collected: cython.double
        for rank in range(label.tried, min(self.count, _ROUGH_REACH) if self.rough else self.count):
            job = self.nearest[label.job, rank]
            collected = label.collected + self.prices[job]
            if collected <= self.most[job << self.width]:
                continue
            time = label.latest - self.steps[label.job, job]
            latest = min(time, self.last_begins[job] + self.limit)
            if latest < self.earliest[job] or job == label.job:
                continue
            if label.memory & self.bits[label.job * self.count + job]:
                continue
            memory = self.bits[job * self.count + label.job]
            bit = 0
            while label.memory >> bit:
                if label.memory >> bit & 1:
                    memory |= self.bits[job * self.count + self.neighbours[label.job, bit]]
                bit += 1
            if collected > self.most[self.entry(job, memory)]:
                self.offer(Label(job, latest, collected, memory, at, 0))
                self.labels[at].tried = rank + 1
                self.enqueue(time, ~at)
                return

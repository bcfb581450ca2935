# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, operator"
"""The matching of least sum, by shortest augmenting paths over the allowed pairs alone."""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libcpp.vector import vector

_WORK_PER_CHECK = cython.declare(cython.long, 500_000)  # pairs read: a millisecond or two

_AUCTIONS = cython.declare(cython.int, 4)
_BIDS_A_ROW = cython.declare(cython.int, 16)  # after which an auction is given up

Row = cython.struct(columns=cython.p_int, weights=cython.p_double, count=cython.int)
Queued = cython.struct(distance=cython.double, column=cython.int)


@cython.final
@cython.cclass
class Cheapest:
    """A solver for the matching of least sum, with a price (a dual variable) for every column.

    At those prices, each matched row has the column that is cheapest for that row.
    """

    blocks: list  # keeps alive what `rows` points into
    rows: vector[Row]
    column_of: vector[cython.int]
    row_of: vector[cython.int]
    price: vector[cython.double]
    paid: vector[cython.double]  # per row, the weight of its pair
    distance: vector[cython.double]  # per column, from the present root; -inf once that is settled
    parent: vector[cython.int]  # per column, the row from which it is that near
    step: vector[cython.double]  # and the weight of that pair
    place: vector[cython.int]  # per column, in the heap
    heap: vector[Queued]
    settled: vector[Queued]
    work: cython.long

    def __init__(self, columns: cython.int) -> None:
        self.blocks = []
        self.row_of.assign(columns, -1)
        self.price.resize(columns)
        self.parent.resize(columns)
        self.step.resize(columns)
        self.place.resize(columns)

    def add(self, counts: cython.int[::1], columns: cython.int[::1], weights: cython.double[::1]) -> None:
        """Add rows: how many pairs each has, and the columns and the weights of those, row after row."""
        self.blocks.append((columns, weights))
        at: cython.int = 0
        row: cython.int
        for row in range(counts.shape[0]):
            self.rows.push_back(Row(cython.address(columns[at]), cython.address(weights[at]), counts[row]))
            at += counts[row]

    def solve(self, check: object) -> list[int]:
        """Return each row's column, or -1 if it can have none. `check` may end long work by raising."""
        row: cython.int = 0
        count: cython.int = self.rows.size()
        self.column_of.assign(count, -1)
        self.paid.resize(count)
        if self.rows.size() == self.price.size():  # a column that is to stay free would have to cost nothing
            self.guess_prices(check)
        while True:
            with cython.nogil:
                self.work = 0
                while row < count and self.work < _WORK_PER_CHECK:
                    self.augment(row)
                    row += 1
            if row == count:
                return self.column_of
            check()

    def guess_prices(self, check: object) -> None:
        """Set first prices by auctions with shrinking steps.

        Any prices give the least sum; good ones soon.
        """
        waiting = cython.declare(vector[cython.int])
        count: cython.int = self.rows.size()
        scale: cython.double = 0  # by how much two of a row's weights differ, on average
        auction: cython.int
        for pairs in self.rows:
            if pairs.count:
                scale += fabs(pairs.weights[0] - pairs.weights[pairs.count // 2]) / count
        for auction in range(_AUCTIONS):
            step: cython.double = scale / (4 << 2 * auction)
            bids: cython.int = 0
            waiting = list(range(count))
            while bids < min(waiting.size(), _BIDS_A_ROW * count):
                with cython.nogil:
                    self.work = 0
                    while bids < min(waiting.size(), _BIDS_A_ROW * count) and self.work < _WORK_PER_CHECK:
                        if (outbid := self.bid(waiting[bids], step, scale)) >= 0:
                            waiting.push_back(outbid)
                        bids += 1
                if self.work >= _WORK_PER_CHECK:
                    check()
            self.row_of.assign(count, -1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bid(self, row: cython.int, step: cython.double, most: cython.double) -> cython.int:
        """Give a row its cheapest column and raise that price. Return the outbid row, or -1."""
        pairs: Row = self.rows[row]
        price: cython.p_double = self.price.data()
        least: cython.double = INFINITY
        second: cython.double = INFINITY
        best: cython.int = -1
        at: cython.int
        self.work += pairs.count + 20
        for at in range(pairs.count):
            cost: cython.double = pairs.weights[at] + price[pairs.columns[at]]
            second = min(second, max(least, cost))
            best = at if cost < least else best
            least = min(least, cost)
        if best < 0:
            return -1
        best = pairs.columns[best]
        price[best] += min(second - least, most) + step
        self.row_of[best], row = row, self.row_of[best]
        return row

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def augment(self, root: cython.int) -> cython.void:
        """Match one more row by Dijkstra's algorithm up to the nearest free column, and raise prices."""
        end: Queued = Queued(INFINITY, -1)
        at: cython.size_t
        self.distance.assign(self.price.size(), INFINITY)
        self.work += self.price.size() // 8
        self.heap.clear()
        self.settled.clear()
        self.relax(root, 0, cython.address(end))
        while not self.heap.empty() and self.heap[0].distance < end.distance:
            nearest: Queued = self.pop()
            self.settled.push_back(nearest)
            self.distance[nearest.column] = -INFINITY
            row: cython.int = self.row_of[nearest.column]
            self.relax(
                row, nearest.distance - self.paid[row] - self.price[nearest.column], cython.address(end)
            )
        column: cython.int = end.column
        if column < 0:
            return
        for at in range(self.settled.size()):
            self.price[self.settled[at].column] += end.distance - self.settled[at].distance
        while column >= 0:
            row = self.parent[column]
            self.row_of[column], self.paid[row] = row, self.step[column]
            self.column_of[row], column = column, self.column_of[row]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def relax(self, row: cython.int, offset: cython.double, end: cython.pointer(Queued)) -> cython.void:
        pairs: Row = self.rows[row]
        price: cython.p_double = self.price.data()
        known: cython.p_double = self.distance.data()
        at: cython.int
        self.work += pairs.count + 20
        for at in range(pairs.count):
            column: cython.int = pairs.columns[at]
            distance: cython.double = offset + pairs.weights[at] + price[column]
            if distance < min(known[column], end.distance):
                if self.row_of[column] < 0:
                    end[0] = Queued(distance, column)
                elif known[column] == INFINITY:
                    self.heap.push_back(Queued(distance, column))
                    self.rise(self.heap.size() - 1, Queued(distance, column))
                else:
                    self.rise(self.place[column], Queued(distance, column))
                known[column], self.parent[column], self.step[column] = distance, row, pairs.weights[at]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def rise(self, at: cython.int, entry: Queued) -> cython.void:
        while at and self.heap[(at - 1) // 2].distance > entry.distance:
            self.put(at, self.heap[(at - 1) // 2])
            at = (at - 1) // 2
        self.put(at, entry)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def pop(self) -> Queued:
        """Take the nearest off the heap: its hole sinks to the bottom, where the last entry starts."""
        nearest: Queued = self.heap[0]
        last: cython.int = self.heap.size() - 1
        at: cython.int = 0
        while 2 * at + 1 < last:
            child: cython.int = 2 * at + 1
            child += self.heap[child + 1].distance < self.heap[child].distance
            self.put(at, self.heap[child])
            at = child
        if at < last:
            self.rise(at, self.heap[last])
        self.heap.pop_back()
        return nearest

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def put(self, at: cython.int, entry: Queued) -> cython.void:
        self.heap[at], self.place[entry.column] = entry, at

# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, operator"
"""Bottleneck augmenting paths. Few pairs are near the bottleneck, so trees grow over sets of bits."""

import cython
from cython.cimports.bap_certifier.assignment.bits import Word, lowest_bit
from cython.cimports.libc.math import INFINITY
from cython.cimports.libcpp.vector import vector

_WORK_PER_CHECK = cython.declare(cython.long, 1_000_000)  # weights and words read: a millisecond or two


@cython.final
@cython.cclass
class Matching:
    """A matching of rows to columns that grows along the paths whose largest weight is least.

    Args:
        spare: The number of dummy columns after the real ones. Any row can have one at no cost.
        check: A function that is called now and then in long work, and may end the work by raising.
    """

    weights: cython.double[:, ::1]
    check: object
    work: cython.long
    columns: cython.int
    words: cython.int  # in a set of columns
    least: cython.double  # of the finite weights, roughly
    level: cython.double  # the threshold: no matched pair weighs more
    near: vector[Word]  # per row, the columns up to a cap, somewhat above the level
    within: vector[Word]  # per row, those that were up to the level when it last looked
    due: vector[cython.double]  # per row, no near column that is not within weighs less
    column_of: vector[cython.int]
    row_of: vector[cython.int]
    free: vector[Word]
    alive: vector[Word]  # the columns of no tree that found nothing: only they can be on a path
    tree: vector[cython.int]  # its rows, in the order in which they joined
    outside: vector[Word]  # the columns that it has not reached
    front: vector[Word]  # those that it reaches next
    label: vector[cython.double]  # per column outside, the least weight from its first `labelled` rows
    labelled: cython.size_t
    banned: cython.int  # the column that its root may not have, or -1

    def __init__(self, weights: cython.double[:, ::1], spare: cython.int, check: object) -> None:
        rows: cython.int = weights.shape[0]
        column: cython.int
        self.weights, self.check, self.banned = weights, check, -1
        self.columns = weights.shape[1] + spare
        self.words = (self.columns + 63) // 64
        self.near.resize(rows * self.words)
        self.within.resize(rows * self.words)
        self.column_of.assign(rows, -1)
        self.row_of.assign(self.columns, -1)
        self.front.resize(self.words)
        self.free.resize(self.words)
        for column in range(self.columns):
            self.free[column // 64] |= _bit(column)
        self.alive = self.free

    def fill(self, least: cython.double, level: cython.double) -> tuple[list[int], float]:
        """Match every row that can be, by weights up to `level` if possible. `least` gives their scale.

        Return each row's column or -1, and the level that was needed.
        """
        row: cython.int
        word: cython.int
        self.least, self.level = least, level
        with cython.nogil:
            self.widen(level)
            for row in range(self.weights.shape[0]):
                needed: cython.double = self.augment(row)
                if needed < INFINITY:
                    self.level = needed
                else:
                    for word in range(self.words):
                        self.alive[word] &= self.outside[word]
                self.spend(self.columns // 4)
        return self.column_of, self.level

    def detour(self, row: cython.int) -> float:
        """Return the least level, from the present one up, at which `row` can do without its column."""
        column: cython.int = self.column_of[row]
        self.banned = column
        self.free[column // 64] |= _bit(column)
        try:
            with cython.nogil:
                self.spend(self.columns)
                level: cython.double = self.augment(row)
            return level
        finally:
            self.banned = -1
            self.free[column // 64] &= ~_bit(column)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=True)
    def augment(self, root: cython.int) -> cython.double:
        """Grow a tree from `root` to a free column, raising the level only when stuck; inf if there is none.

        The path is applied unless a column is banned.
        """
        level: cython.double = self.level
        scanned: cython.size_t = 0
        word: cython.int
        self.tree.assign(1, root)
        self.outside = self.alive
        self.forget_labels()
        while True:
            if scanned == self.tree.size():
                level = self.next_level()
                if level == INFINITY:
                    return INFINITY
            if level == self.level:
                self.front_by_bits(scanned)
            else:
                self.front_by_labels(level)
            scanned = self.tree.size()
            if (end := self.best_free()) >= 0:
                if self.banned < 0:
                    self.flip(end, level)
                return level
            for word in range(self.words):
                bits: Word = self.front[word]
                self.outside[word] &= ~bits
                while bits:
                    self.tree.push_back(self.row_of[64 * word + lowest_bit(bits)])
                    bits &= bits - 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def front_by_bits(self, first: cython.size_t) -> cython.int:
        """Find what the tree's rows from `first` on reach at the matching's own level."""
        words: cython.int = self.words
        front: cython.pointer(Word) = self.front.data()
        at: cython.size_t
        word: cython.int
        self.front.assign(words, 0)
        for at in range(first, self.tree.size()):
            row: cython.int = self.tree[at]
            within: cython.pointer(Word) = cython.address(self.within[row * words])
            if self.due[row] <= self.level:
                self.catch_up(row)
            for word in range(words):
                front[word] |= within[word]
            self.spend(words)
        for word in range(words):
            front[word] &= self.outside[word]
        if first == 0 and self.banned >= 0:
            front[self.banned // 64] &= ~_bit(self.banned)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def catch_up(self, row: cython.int) -> cython.void:
        """Bring a row's columns that are `within` up to the level."""
        level: cython.double = self.level
        due: cython.double = INFINITY
        word: cython.int
        for word in range(self.words):
            bits: Word = self.near[row * self.words + word] & ~self.within[row * self.words + word]
            while bits:
                column: cython.int = 64 * word + lowest_bit(bits)
                if (weight := self.weight(row, column)) <= level:
                    self.within[row * self.words + word] |= _bit(column)
                else:
                    due = min(due, weight)
                bits &= bits - 1
                self.work += 4
        self.due[row] = due

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def front_by_labels(self, level: cython.double) -> cython.int:
        column: cython.int
        self.label_from_tree(self.outside.data())
        self.front.assign(self.words, 0)
        for column in range(self.columns):
            if self.label[column] <= level:
                self.front[column // 64] |= _bit(column) & self.outside[column // 64]
        return self.spend(2 * self.columns)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-2)
    def best_free(self) -> cython.int:
        """Return the front's free column of least weight, or -1. If there is one, the tree is done."""
        found: Word = 0
        word: cython.int
        for word in range(self.words):
            found |= self.front[word] & self.free[word]
        if not found:
            return -1
        for word in range(self.words):
            self.front[word] &= self.free[word]
        self.label_from_tree(self.front.data())
        return self.least_labelled(self.front.data())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=True)
    def next_level(self) -> cython.double:
        """Return the least weight from the tree to a column outside it."""
        self.label_from_tree(self.outside.data())
        if (best := self.least_labelled(self.outside.data())) >= 0:
            return self.label[best]
        label: cython.p_double = self.label.data()
        real: cython.int = self.weights.shape[1]
        at: cython.size_t
        column: cython.int
        for at in range(self.tree.size()):  # nothing is near, so read the whole rows
            weights: cython.p_double = cython.address(self.weights[self.tree[at], 0])
            for column in range(real):  # so plain that it is vectorised
                label[column] = min(label[column], weights[column])
            if at == 0 and self.banned >= 0:
                label[self.banned] = INFINITY
            self.spend(real // 2)
        best = self.least_labelled(self.outside.data())
        level: cython.double = label[best] if best >= 0 else INFINITY
        if level < INFINITY:
            self.widen(level)
            self.forget_labels()
        return level

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def widen(self, level: cython.double) -> cython.int:
        """Put the cap above this level, so that the whole matrix seldom has to be read again."""
        cap: cython.double = level + (level - self.least) * 0.75
        cap = cap if level <= cap < INFINITY else level
        self.due.assign(self.weights.shape[0], -INFINITY)
        real: cython.int = self.weights.shape[1]
        row: cython.int
        byte: cython.int
        column: cython.int
        for row in range(self.weights.shape[0]):
            weights: cython.p_double = cython.address(self.weights[row, 0])
            near: cython.pointer(Word) = cython.address(self.near[row * self.words])
            for byte in range(real // 8):
                bits: Word = 0
                for column in range(8):  # unrolled, with no branch
                    bits |= cython.cast(Word, weights[8 * byte + column] <= cap) << column
                near[byte >> 3] |= bits << 8 * (byte & 7)
            for column in range(real - real % 8, self.columns):
                near[column // 64] |= _bit(column) * (self.weight(row, column) <= cap)
            self.spend(self.columns)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def forget_labels(self) -> cython.void:
        self.label.assign(self.columns, INFINITY)
        self.labelled = 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def label_from_tree(self, wanted: cython.pointer(Word)) -> cython.int:
        """Bring the labels of these columns up to date. Weights over the cap count as infinite."""
        word: cython.int
        while self.labelled < self.tree.size():
            row: cython.int = self.tree[self.labelled]
            for word in range(self.words):
                bits: Word = self.near[row * self.words + word] & wanted[word]
                while bits:
                    column: cython.int = 64 * word + lowest_bit(bits)
                    if self.labelled or column != self.banned:
                        self.label[column] = min(self.label[column], self.weight(row, column))
                    bits &= bits - 1
                    self.work += 2
            self.labelled += 1
            self.spend(self.words)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def least_labelled(self, among: cython.pointer(Word)) -> cython.int:
        """Return the first of these columns with the least finite label, or -1."""
        best: cython.int = -1
        least: cython.double = INFINITY
        word: cython.int
        for word in range(self.words):
            bits: Word = among[word]
            while bits:
                column: cython.int = 64 * word + lowest_bit(bits)
                if self.label[column] < least:
                    best, least = column, self.label[column]
                bits &= bits - 1
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def flip(self, column: cython.int, level: cython.double) -> cython.void:
        """Give a free column to the tree's first row that can take it, and so on back to the root."""
        self.free[column // 64] &= ~_bit(column)
        while column >= 0:
            row: cython.p_int = self.tree.data()
            while (
                not self.near[row[0] * self.words + column // 64] & _bit(column)
                or self.weight(row[0], column) > level
            ):
                row += 1
            self.row_of[column] = row[0]
            self.column_of[row[0]], column = column, self.column_of[row[0]]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def weight(self, row: cython.int, column: cython.int) -> cython.double:
        return self.weights[row, column] if column < self.weights.shape[1] else -INFINITY

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def spend(self, work: cython.long) -> cython.int:
        self.work += work
        if self.work > _WORK_PER_CHECK:
            self.work = 0
            with cython.gil:
                self.check()
        return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _bit(column: cython.int) -> Word:
    return cython.cast(Word, 1) << (column & 63)

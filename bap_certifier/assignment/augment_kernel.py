# mypy: disable-error-code="valid-type"
"""Bottleneck augmenting paths on a dense matrix."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY


@cython.final
@cython.cclass
class Matching:
    """A matching of rows to columns that grows along the paths whose largest weight is least."""

    weights: cython.double[:, ::1]
    column_of: cython.int[::1]
    row_of: cython.int[::1]
    label: cython.double[::1]  # per column, the least weight from a row in the tree; -inf once in it
    tree: cython.int[::1]  # its rows, in the order in which they joined

    def __init__(self, weights: np.ndarray) -> None:
        rows, columns = weights.shape
        self.weights = weights
        self.column_of = np.full(rows, -1, np.intc)
        self.row_of = np.full(columns, -1, np.intc)
        self.label = np.empty(columns)
        self.tree = np.empty(rows + 1, np.intc)

    def columns(self) -> np.ndarray:
        """Return each row's column, or -1."""
        return np.array(self.column_of)

    def fill(self, level: cython.double) -> float:
        """Match every row that can be, by weights up to `level` if possible; return the level needed."""
        row: cython.int
        needed: cython.double
        with cython.nogil:
            for row in range(self.weights.shape[0]):
                needed = self.augment(row, level, True)
                if needed < INFINITY:
                    level = needed
        return level

    def detour(self, row: cython.int, level: cython.double) -> float:
        """Return the level, from `level` up, at which `row` could do without its present column."""
        column: cython.int = self.column_of[row]
        weight: cython.double = self.weights[row, column]
        with cython.nogil:
            self.weights[row, column] = INFINITY
            self.row_of[column] = -1
            level = self.augment(row, level, False)
            self.row_of[column] = row
            self.weights[row, column] = weight
        return level

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def augment(self, root: cython.int, level: cython.double, apply: cython.bint) -> cython.double:
        """Grow a tree from `root` to a free column, raising `level` only when stuck; inf if there is none."""
        columns: cython.int = self.weights.shape[1]
        label: cython.p_double = cython.address(self.label[0])
        weights: cython.p_double
        column: cython.int
        at: cython.int
        free: cython.int = -1
        scanned: cython.int = 0
        size: cython.int = 1
        for column in range(columns):
            label[column] = INFINITY
        self.tree[0] = root
        while free < 0:
            if scanned == size:
                level = self.least_label()
                if level == INFINITY:
                    return INFINITY
            for at in range(scanned, size):
                weights = cython.address(self.weights[self.tree[at], 0])
                for column in range(columns):  # where the time goes; so plain that it is vectorised
                    label[column] = min(label[column], weights[column])
            scanned = size
            for column in range(columns):
                if -INFINITY < label[column] <= level:
                    if self.row_of[column] >= 0:
                        self.tree[size] = self.row_of[column]
                        size += 1
                        label[column] = -INFINITY
                    elif free < 0 or label[column] < label[free]:
                        free = column
        if apply:
            self.flip(free, level)
        return level

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def least_label(self) -> cython.double:
        least: cython.double = INFINITY
        column: cython.int
        for column in range(self.label.shape[0]):
            if -INFINITY < self.label[column] < least:
                least = self.label[column]
        return least

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def flip(self, column: cython.int, level: cython.double) -> cython.void:
        """Give a free column to the tree's first row that can take it, and so on back to the root."""
        while column >= 0:
            at: cython.int = 0
            while self.weights[self.tree[at], column] > level:
                at += 1
            self.row_of[column] = self.tree[at]
            self.column_of[self.tree[at]], column = column, self.column_of[self.tree[at]]

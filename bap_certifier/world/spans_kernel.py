# distutils: language = c++
# mypy: disable-error-code="attr-defined"
"""What is left of an interval when others are taken from it."""

import cython


@cython.final
@cython.cclass
class Spans:
    """Disjoint closed intervals. `ends` holds the start and the end of each, in rising order."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reset(self, low: cython.double, high: cython.double) -> cython.void:
        self.ends.resize(2)
        self.ends[0], self.ends[1] = low, high

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def meets(self, low: cython.double, high: cython.double) -> cython.bint:
        """Whether any of the closed interval is left."""
        i: cython.size_t = 0
        while i < self.ends.size() and self.ends[i + 1] < low:
            i += 2
        return i < self.ends.size() and self.ends[i] <= high

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def remove(self, low: cython.double, high: cython.double) -> cython.void:
        """Take away the open interval."""
        if not low < high:
            return
        count: cython.int = self.ends.size()
        first: cython.int = 0
        while first < count and self.ends[first] <= low:
            first += 1
        last: cython.int = first
        while last < count and self.ends[last] < high:
            last += 1
        self.ends.erase(self.ends.begin() + first, self.ends.begin() + last)
        if last % 2:  # an odd place lies within a span, which then gets a new end there
            self.ends.insert(self.ends.begin() + first, high)
        if first % 2:
            self.ends.insert(self.ends.begin() + first, low)

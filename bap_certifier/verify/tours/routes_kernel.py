# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, operator"
"""The checker's own labelling search over ng-routes, from their last job to their first."""

import cython
import numpy as np
from cython.cimports.libcpp.pair import pair
from cython.cimports.libcpp.queue import priority_queue
from cython.cimports.libcpp.vector import vector

_MEMORY_BITS = cython.declare(cython.int, 12)
_SLOTS = cython.declare(cython.int, 1024)  # of time, in which waiting labels are compared


def undominated_routes(
    steps: cython.double[:, ::1],
    earliest: cython.double[::1],
    latest: cython.double[::1],
    prices: cython.double[::1],
    bits: cython.int[:, ::1],
    most: cython.size_t,
) -> np.ndarray | None:
    """Return rows of a route's first job, its latest start and its sum; None past `most` labels.

    Labels are settled latest first, so a settled label starts no sooner than any that is still to come.

    Args:
        steps: At `[j, i]`, the seconds from the start of job `i` to the start of `j`, if `j` is next.
        earliest, latest: When each job may start. No window is empty.
        prices: All are positive.
        bits: At `[j, i]`, the bit for `i` in the memory at `j`, or 0 if it is no neighbour.
    """
    count: cython.int = prices.shape[0]
    states: cython.int = 2 * max(int(np.max(bits)), 1)
    # By job and memory, the best sum of a settled label that remembers nothing more.
    settled: cython.double[:, ::1] = np.zeros((count, states))
    # By job and slot, the best sum of a label that remembers nothing and starts in a later slot.
    later: cython.double[:, ::1] = np.zeros((count, _SLOTS + 1))
    origin: cython.double = np.min(earliest)
    scale: cython.double = _SLOTS / max(np.max(latest) - origin, 1.0)
    # The start; then the sum, and the job and the memory in one number.
    waiting = cython.declare(priority_queue[pair[cython.double, pair[cython.double, cython.int]]])
    label = cython.declare(pair[cython.double, pair[cython.double, cython.int]])
    remembered = cython.declare(vector[cython.int])
    found = cython.declare(vector[cython.double])
    job: cython.int
    before: cython.int
    other: cython.int
    memory: cython.int
    kept: cython.int
    slot: cython.int
    index: cython.size_t
    start: cython.double
    total: cython.double
    with cython.nogil:
        for job in range(count):
            label.first, label.second.first, label.second.second = (
                latest[job],
                prices[job],
                job << _MEMORY_BITS,
            )
            waiting.push(label)
        while not waiting.empty() and waiting.size() <= most and found.size() <= 3 * most:
            label = waiting.top()
            waiting.pop()
            start, total = label.first, label.second.first
            job, memory = label.second.second >> _MEMORY_BITS, label.second.second & (states - 1)
            if settled[job, memory] >= total:
                continue
            found.push_back(job)
            found.push_back(start)
            found.push_back(total)
            kept = memory
            while kept < states:  # every superset of the memory
                settled[job, kept] = max(settled[job, kept], total)
                kept = (kept + 1) | memory
            remembered.assign(1, job)
            for other in range(count):
                if bits[job, other] & memory:
                    remembered.push_back(other)
            for before in range(count):
                label.first = min(latest[before], start - steps[job, before])
                if before == job or bits[job, before] & memory or label.first < earliest[before]:
                    continue
                label.second.first = total + prices[before]
                slot = min(cython.cast(cython.int, (label.first - origin) * scale), _SLOTS)
                if later[before, slot] >= label.second.first:
                    continue
                kept = 0
                for index in range(remembered.size()):
                    kept |= bits[before, remembered[index]]
                if settled[before, kept] >= label.second.first:
                    continue
                label.second.second = before << _MEMORY_BITS | kept
                waiting.push(label)
                while kept == 0 and slot > 0 and later[before, slot - 1] < label.second.first:
                    slot -= 1
                    later[before, slot] = label.second.first
    if not waiting.empty():
        return None
    rows: cython.double[::1] = np.empty(found.size())
    for index in range(found.size()):
        rows[index] = found[index]
    return np.asarray(rows).reshape(-1, 3)

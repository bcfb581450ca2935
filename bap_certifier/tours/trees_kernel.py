# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, operator"
"""Trees of shortest ways and minimum spanning trees, on a dense matrix of jobs."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libcpp.vector import vector


def settle(
    begins: cython.double[::1],
    between: cython.double[:, ::1],
    speed: cython.double,
    services: cython.double[::1],
    releases: cython.double[::1],
) -> None:
    """Lower the time at which each job `begins` to the earliest by way of other jobs (Dijkstra).

    No way leads through a job whose service takes for ever, or to one that is never released.
    """
    count: cython.int = begins.shape[0]
    waiting = cython.declare(vector[cython.int])
    job: cython.int
    other: cython.int
    at: cython.size_t
    nearest: cython.size_t
    free: cython.double
    with cython.nogil:
        for job in range(count):
            if services[job] < INFINITY:
                waiting.push_back(job)
        while not waiting.empty():
            nearest = 0
            for at in range(waiting.size()):
                if begins[waiting[at]] < begins[waiting[nearest]]:
                    nearest = at
            job = waiting[nearest]
            waiting[nearest] = waiting.back()
            waiting.pop_back()
            free = begins[job] + services[job]
            for other in range(count):
                begins[other] = min(begins[other], max(free + between[job, other] / speed, releases[other]))


def span(
    gaps: cython.double[:, ::1],
    reverse: cython.double[:, ::1],
    roots: cython.double[::1],
    enter: cython.double[::1],
    leave: cython.double[::1],
    parents: cython.int[::1],
) -> float:
    """Return the weight of a minimum spanning tree (Prim), and fill in each job's parent; the root is -1.

    An edge weighs the less of its two directions, each with the charges for leaving and entering.
    `reverse` is `gaps` transposed, and `roots` has the weights of the root's edges.
    """
    count: cython.int = roots.shape[0]
    waiting = cython.declare(vector[cython.int])
    weights = cython.declare(vector[cython.double])
    job: cython.int
    other: cython.int
    at: cython.size_t
    nearest: cython.size_t = 0
    weight: cython.double
    least: cython.double
    total: cython.double = 0.0
    with cython.nogil:
        for job in range(count):
            waiting.push_back(job)
            weights.push_back(roots[job])
            parents[job] = -1
            if roots[job] < roots[nearest]:
                nearest = job
        while not waiting.empty():
            job = waiting[nearest]
            total += weights[job]
            waiting.erase(waiting.begin() + nearest)
            nearest, least = 0, INFINITY
            for at in range(waiting.size()):
                other = waiting[at]
                weight = min(
                    gaps[job, other] + leave[job] + enter[other],
                    reverse[job, other] + leave[other] + enter[job],
                )
                if weight < weights[other]:
                    weights[other], parents[other] = weight, job
                if weights[other] < least:
                    nearest, least = at, weights[other]
    return total

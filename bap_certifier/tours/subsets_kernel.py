# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, operator"
"""Dynamic programmes over the subsets of a few jobs. A set of jobs is a number with a bit for each."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libcpp.vector import vector

Label = cython.struct(end=cython.double, value=cython.double, route=cython.ulonglong)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _offer(front: cython.pointer(vector[Label]), label: Label) -> cython.void:
    """Add a label to a Pareto front, unless one there is as early and as good."""
    at: cython.size_t = 0
    while at < front.size():
        if front[0][at].end <= label.end and front[0][at].value <= label.value:
            return
        if label.end <= front[0][at].end and label.value <= front[0][at].value:
            front[0][at] = front.back()
            front.pop_back()
        else:
            at += 1
    front.push_back(label)


def best_routes(
    arrivals: cython.double[::1],
    travel: cython.double[:, ::1],
    services: cython.double[::1],
    releases: cython.double[::1],
    dues: cython.double[::1],
    limit: cython.double,
    summed: cython.bint,
    values: cython.double[::1],
    routes: cython.ulonglong[::1],
) -> None:
    """Fill in one robot's best route for each set of jobs, among those with no cost over `limit`.

    A route's value is its largest cost, or the sum of its costs if `summed`, and infinite if there is no
    route. Each hexadecimal digit of a route is a job plus one. All times are in seconds.
    """
    count: cython.int = arrivals.shape[0]
    fronts = cython.declare(vector[vector[Label]])  # by set and last job
    label: Label
    done: cython.int
    last: cython.int
    job: cython.int
    at: cython.size_t
    end: cython.double
    cost: cython.double
    with cython.nogil:
        fronts.resize(max(count, 1) << count)
        fronts[0].push_back(Label(0.0, 0.0 if summed else -INFINITY, 0))
        for done in range(1 << count):
            values[done] = INFINITY
            for last in range(count):
                for at in range(fronts[done * count + last].size()):
                    label = fronts[done * count + last][at]
                    if label.value < values[done]:
                        values[done], routes[done] = label.value, label.route
                    for job in range(count):
                        if done >> job & 1:
                            continue
                        end = label.end + travel[last, job] if done else arrivals[job]
                        end = max(end, releases[job]) + services[job]
                        cost = end - dues[job]
                        if cost <= limit and cost < INFINITY:
                            cost = label.value + cost if summed else max(label.value, cost)
                            _offer(
                                cython.address(fronts[(done | 1 << job) * count + job]),
                                Label(end, cost, label.route * 16 + job + 1),
                            )


def share_out(
    before: cython.double[::1],
    values: cython.double[::1],
    summed: cython.bint,
    after: cython.double[::1],
    shares: cython.ushort[::1],
) -> None:
    """Fill in the best value of each set of jobs once one more robot helps, and that robot's share of it."""
    everything: cython.int = before.shape[0] - 1
    share: cython.int
    rest: cython.int
    value: cython.double
    with cython.nogil:
        after[:] = INFINITY
        for share in range(everything + 1):
            rest = everything ^ share
            while values[share] < INFINITY:
                value = before[rest] + values[share] if summed else max(before[rest], values[share])
                if value < after[rest | share]:
                    after[rest | share], shares[rest | share] = value, share
                if not rest:
                    break
                rest = (rest - 1) & ~share

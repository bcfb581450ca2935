# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined"
"""The choice of stations: the places on a path at which its robot may wait."""

import cython
import numpy as np
from cython.cimports.bap_certifier.traffic.traffic_rows import Station, StationRow
from cython.cimports.libc.math import ceil, hypot
from cython.cimports.libcpp.vector import vector

_CURVE_SHARE = cython.declare(cython.double, 0.3)  # of the spacing, that one leg may take of a curve


def stations(path: cython.double[:, ::1], along: cython.double[::1], spacing: cython.double) -> np.ndarray:
    """Return rows of `Station`, at most `spacing` apart.

    A curve's many waypoints become a few legs, each with the distance by which it is wrong. The first
    and the last segment stay exact, since a robot may start or end touching another.
    """
    found = cython.declare(vector[Station])
    found.push_back(Station(x=path[0, 0], y=path[0, 1], along=0, fuzz=0, waypoint=0))
    final: cython.Py_ssize_t = path.shape[0] - 1
    start: cython.Py_ssize_t = 0
    at: cython.Py_ssize_t
    while start < final:
        end: cython.Py_ssize_t = start + 1
        while start > 0 and end + 1 < final and along[end + 1] - along[start] <= _CURVE_SHARE * spacing:
            end += 1
        metres: cython.double = along[end] - along[start]
        x: cython.double = path[start, 0]
        y: cython.double = path[start, 1]
        dx: cython.double = path[end, 0] - x
        dy: cython.double = path[end, 1] - y
        fuzz: cython.double = 0
        for at in range(start + 1, end):
            share: cython.double = (along[at] - along[start]) / metres
            fuzz = max(fuzz, hypot(x + share * dx - path[at, 0], y + share * dy - path[at, 1]))
        parts: cython.Py_ssize_t = cython.cast(cython.Py_ssize_t, ceil(metres / spacing))
        for at in range(1, parts):
            share = cython.cast(cython.double, at) / parts
            found.push_back(
                Station(
                    x=x + share * dx,
                    y=y + share * dy,
                    along=along[start] + share * metres,
                    fuzz=0,
                    waypoint=-1,
                )
            )
        found.push_back(Station(x=path[end, 0], y=path[end, 1], along=along[end], fuzz=fuzz, waypoint=end))
        start = end
    table = np.empty((found.size(), cython.sizeof(Station) // cython.sizeof(cython.double)))
    rows: cython.double[:, ::1] = table
    for at in range(rows.shape[0]):
        cython.cast(StationRow, cython.address(rows[at, 0]))[0] = found[at]
    return table

# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, misc"
"""The loops round the search: distances on the roadmap, the order of a plan's moves, and their times."""

import cython
import numpy as np
from cython.cimports.bap_certifier.traffic.contact import Piece, Span
from cython.cimports.bap_certifier.traffic.reservations_kernel import Reservations, rest
from cython.cimports.libc.math import INFINITY, hypot
from cython.cimports.libcpp.vector import vector


def spread_distances(
    edges: tuple[np.ndarray, np.ndarray, np.ndarray], layer: cython.int, distances: cython.float[::1]
) -> None:
    """Replace the infinite distances by the metres to the nearest vertex whose distance is 0.

    Edges are about equally long, so a plain queue corrects few labels, and beats Dijkstra's heap.
    """
    first: cython.int[::1] = edges[0]
    heads: cython.int[::1] = edges[1]
    lengths: cython.float[::1] = edges[2]
    queue = cython.declare(vector[cython.int])
    queued = cython.declare(vector[cython.char])
    vertex: cython.int
    edge: cython.int
    done: cython.size_t = 0
    with cython.nogil:
        queued.resize(distances.shape[0])
        for vertex in range(distances.shape[0]):
            if distances[vertex] == 0:
                queue.push_back(vertex)
        while done < queue.size():
            vertex = queue[done]
            queued[vertex] = False
            done += 1
            for edge in range(first[layer + vertex], first[layer + vertex + 1]):
                metres: cython.float = distances[vertex] + lengths[edge]
                if metres * 1.00001 < distances[heads[edge]]:
                    distances[heads[edge]] = metres
                    if not queued[heads[edge]]:
                        queued[heads[edge]] = True
                        queue.push_back(heads[edge])


def in_sequence(plan: cython.int[:, ::1], vertices: cython.int) -> np.ndarray:
    """Return a plan's moves as rows of robot, tail and head, in an order in which every head is empty."""
    table = np.empty((np.count_nonzero(np.diff(plan, axis=0)), 3), np.intc)
    moves: cython.int[:, ::1] = table
    occupant: cython.int[::1] = np.full(vertices, -1, np.intc)
    chain = cython.declare(vector[cython.int])
    count: cython.int = 0
    step: cython.int
    leader: cython.int
    robot: cython.int
    for robot in range(plan.shape[1]):
        occupant[plan[0, robot]] = robot
    for step in range(1, plan.shape[0]):
        for leader in range(plan.shape[1]):
            robot = leader
            while robot >= 0 and occupant[plan[step, robot]] != robot:
                chain.push_back(robot)
                robot = occupant[plan[step, robot]]
            while not chain.empty():
                robot = chain.back()
                chain.pop_back()
                occupant[plan[step - 1, robot]], occupant[plan[step, robot]] = -1, robot
                moves[count, 0] = robot
                moves[count, 1], moves[count, 2] = plan[step - 1, robot], plan[step, robot]
                count += 1
    return table


def without_loops(moves: cython.int[:, ::1], robots: cython.int, vertices: cython.int) -> np.ndarray:
    """Return the moves without the round trips from vertices to which no other robot came meanwhile."""
    mask = np.ones(moves.shape[0], np.uint8)
    kept: cython.uchar[::1] = mask
    left_by: cython.int[::1] = np.full(vertices, -1, np.intc)  # the last move from each vertex
    trails = cython.declare(vector[vector[cython.int]])  # each robot's moves that are kept
    trails.resize(robots)
    move: cython.int
    for move in range(moves.shape[0]):
        robot: cython.int = moves[move, 0]
        left_by[moves[move, 1]] = move
        trails[robot].push_back(move)
        outset: cython.int = left_by[moves[move, 2]]
        if outset >= 0 and moves[outset, 0] == robot and kept[outset]:
            while kept[outset]:
                kept[trails[robot].back()] = False
                trails[robot].pop_back()
    return np.asarray(moves)[mask.view(bool)]


def time_legs(
    taken: Reservations,
    robots: cython.int[::1],
    legs: cython.double[:, ::1],
    speeds: cython.double[::1],
    ready: cython.double[::1],
) -> np.ndarray:
    """Return each leg's departure and arrival: the earliest that pass every place after all earlier legs.

    Args:
        taken: The earlier legs. These are added.
        legs: Rows of x0, y0, x1, y1.
        ready: By robot, the time from which it can leave. This is kept up to date.
    """
    table = np.empty((legs.shape[0], 2))
    times: cython.double[:, ::1] = table
    row: cython.int
    index: cython.int
    with cython.nogil:
        for row in range(legs.shape[0]):
            robot: cython.int = robots[row]
            dx: cython.double = legs[row, 2] - legs[row, 0]
            dy: cython.double = legs[row, 3] - legs[row, 1]
            seconds: cython.double = hypot(dx, dy) / speeds[robot]
            move: Piece = rest(robot, legs[row, 0], legs[row, 1], 0, seconds)
            move.vx, move.vy = dx / seconds, dy / seconds
            departure: cython.double = ready[robot]
            taken.gather_near(cython.address(move), 0, Span(departure, INFINITY))
            for index in taken.found:
                if taken.pieces[index].end > departure:
                    bad: Span = taken.conflict(cython.address(move), cython.address(taken.pieces[index]), 0)
                    departure = max(departure, bad.high)
            move.start, move.end = departure, departure + seconds
            taken.enter(move)
            times[row, 0], times[row, 1], ready[robot] = move.start, move.end, move.end
    return table

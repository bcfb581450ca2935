"""OR-Tools routing on a round of goals, with the longest tour as its objective."""

import importlib.util
import math
import time

import numpy as np

from bap_certifier.tours.problem import TourProblem

_UNITS = 1000  # to the metre, since the peer needs integers
_SPAN_WEIGHT = 100  # of the longest tour, against 1 for all driving


def is_installed() -> bool:
    return importlib.util.find_spec("ortools") is not None


def route(problem: TourProblem, seconds: float) -> list[list[int]]:
    """Return the tours of least bottleneck that guided local search meets in so much processor time."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    robots, goals = problem.to_first.shape
    end = goals + robots  # the nodes are the goals, the starts, and an end that costs nothing to reach
    metres = np.zeros((end + 1, end + 1))
    metres[:end, :goals] = np.vstack([problem.between[0], problem.to_first])
    nodes = pywrapcp.RoutingIndexManager(end + 1, robots, list(range(goals, end)), [end] * robots)
    model = pywrapcp.RoutingModel(nodes)
    lengths = np.rint(metres * _UNITS).astype(int)
    transit = model.RegisterTransitMatrix(lengths.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    model.AddDimension(transit, 0, int(lengths.max()) * goals, True, "driven")
    driven = model.GetDimensionOrDie("driven")
    driven.SetGlobalSpanCostCoefficient(_SPAN_WEIGHT)
    totals = [driven.CumulVar(model.End(robot)) for robot in range(robots)]
    least, best = math.inf, []

    def tour(robot: int) -> list[int]:
        order, index = [], model.Start(robot)
        while not model.IsEnd(index := model.NextVar(index).Value()):
            order.append(nodes.IndexToNode(index))
        return order

    def note_solution() -> None:
        nonlocal least, best
        if (longest := max(total.Min() for total in totals)) < least:
            least, best = longest, [tour(robot) for robot in range(robots)]
        if time.process_time() > deadline:
            model.CancelSearch()

    model.AddAtSolutionCallback(note_solution)
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromSeconds(math.ceil(20 * seconds))  # by the clock, in case solutions stop coming
    deadline = time.process_time() + seconds
    model.SolveWithParameters(parameters)
    return best

"""Checks of the reasons for which jobs are unserved. A file keeps only the sentence of each."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from bap_certifier.reasons import ReasonCode, left_over
from bap_certifier.tour_result import TourResult
from bap_certifier.verify.obstacles import ROUNDING, ObstacleSet
from bap_certifier.verify.tours.bound import BoundChecker
from bap_certifier.verify.tours.workload import JobTerms, Workload


def unserved_faults(result: TourResult, doable: Collection[str], *, exact: bool) -> Iterator[str]:
    """Yield a fault for each unserved job that a robot may be able to do, unless the result admits that.

    Args:
        exact: Whether the solve found exact lengths, so that it cannot have missed a path.
    """
    may_admit = not exact and not result.certified and result.gap == np.inf
    for each in result.unserved_jobs:
        if each.name in doable and not (may_admit and _says(each.reason, ReasonCode.NO_PATH_FOUND)):
            yield f"it is not shown that nobody can do {each.name}: the bounds leave an allowed robot a way"


def reason_faults(
    workload: Workload, result: TourResult, obstacles: ObstacleSet, checker: BoundChecker
) -> Iterator[str]:
    """Yield a fault for each reason that says something false of a stop or of the allowed robots."""
    for each in result.unserved_jobs:
        if not _is_true(each.reason, workload.jobs[each.name], workload, obstacles, checker):
            yield f"the reason for which {each.name} is unserved is false: {each.reason:.80}"


def _is_true(
    reason: str, job: JobTerms, workload: Workload, obstacles: ObstacleSet, checker: BoundChecker
) -> bool:
    if reason == "no robot is allowed":
        return not job.allowed
    if _says(reason, ReasonCode.ALLOWED_LEFT_OUT):
        return all(("robot", name) in checker.left_out for name in job.allowed)
    stop = 0
    if numbered := re.match(r"stop ([0-9]{1,9}) is ", reason):
        stop, reason = int(numbered[1]), reason[numbered.end() :]
    if stop >= len(job.stops):
        return False
    point = np.array([workload.places[job.stops[stop]]], float)
    is_left_out = ("goal", workload.labels[job.stops[stop]]) in checker.left_out or not workload.speeds
    if _says(reason, ReasonCode.OFF_MAP):
        return not obstacles.within_bounds(point, margin=-ROUNDING)
    if _says(reason, ReasonCode.IN_OBSTACLE) or _says(reason, ReasonCode.IN_ZONE):
        return is_left_out and obstacles.clearance(point)[0] <= ROUNDING
    return is_left_out or not _says(reason, ReasonCode.NO_SAFE_POINT)


def _says(reason: str, code: ReasonCode) -> bool:
    return reason.startswith(left_over("", code).reason)

"""The whole check of a plan of tours: what is proved, what is taken on trust, and what is wrong."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bap_certifier.files import Scenario
from bap_certifier.options import Options
from bap_certifier.tour_result import TourResult
from bap_certifier.verify.claims import Audit, clearance_text, has_exact_paths, setting_faults
from bap_certifier.verify.legs import leg_faults
from bap_certifier.verify.lengths import source_of
from bap_certifier.verify.obstacles import ObstacleSet
from bap_certifier.verify.paths import snap_faults
from bap_certifier.verify.tours.bound import BoundChecker, BoundFindings
from bap_certifier.verify.tours.plan import extent_faults, order_faults, route_faults, same_time, time_faults
from bap_certifier.verify.tours.stops import SnappedStops
from bap_certifier.verify.tours.unserved import reason_faults, unserved_faults
from bap_certifier.verify.tours.witnesses import MalformedProof, Witness, read_witness
from bap_certifier.verify.tours.workload import Workload
from bap_certifier.verify.zones import zoned_map


def audit_tours(scenario: Scenario, result: TourResult) -> Audit:
    """Check every claim of `result` under the scenario's own options, never under the result's.

    Raises:
        LimitError: If the world is too large to work out the lengths in.
    """
    options = Options.from_mapping(scenario.options)
    if faults := tuple(setting_faults(scenario, result.options, options)):
        return Audit(faults=faults)
    if scenario.keepout is not None:
        scenario = replace(scenario, world=zoned_map(scenario.keepout, options.occupied_threshold))
    obstacles = ObstacleSet(scenario.world, options)
    workload = Workload(scenario, obstacles.dimension)
    with np.errstate(over="ignore", invalid="ignore"):  # a file may hold any number; wild ones fail below
        if faults := tuple(order_faults(workload, result)) or tuple(extent_faults(result, obstacles)):
            return Audit(faults=faults)
        stops = SnappedStops(scenario, workload, result, obstacles, options)
        if faults := (
            (*stops.faults, *(fault for each in stops.subproblems for fault in snap_faults(each)))
            or tuple(fault for each in stops.subproblems for fault in route_faults(each, workload, result))
            or (*leg_faults(scenario, result.snapped, obstacles, options), *time_faults(workload, result))
        ):
            return Audit(faults=faults)

    unserved = {each.name for each in result.unserved_jobs}
    served = [name for name in workload.jobs if name not in unserved]
    try:
        witness = read_witness(result.proof, served, list(scenario.robots))
    except MalformedProof as error:
        return Audit(faults=(f"its proof is malformed: {error}",))
    if faults := tuple(_verdict_faults(result, witness, options.tolerance)):
        return Audit(faults=faults)
    checker = BoundChecker(workload, stops.subproblems)
    if checker.misplaced:
        return Audit(faults=tuple(checker.misplaced))
    if faults := tuple(reason_faults(workload, result, obstacles, checker)):
        return Audit(faults=faults)
    findings = checker.check(witness, unserved)
    exact = has_exact_paths(result.options, options, obstacles) and not result.interrupted
    if faults := (*filter(None, [findings.fault]), *unserved_faults(result, findings.doable, exact=exact)):
        return Audit(faults=faults)
    return Audit(
        proved=(
            *(_proved_of_plan(scenario, result, options, len(served)) if served else ()),
            *_proved_of_bound(result, witness, findings, len(served)),
        ),
        trusted=tuple(_trusted(findings, checker.trusted_poses)),
        unproved=tuple(_unproved(result, findings, len(served))),
    )


def _verdict_faults(result: TourResult, witness: Witness, tolerance: float) -> Iterator[str]:
    """Yield a fault if `lower`, `gap` or `certified` does not follow from the bound in the proof."""
    lower, upper = result.bottleneck.lower, result.bottleneck.upper
    gap = max(upper - lower, 0.0)
    if not any(result.tours.values()):
        if result.certified or max(lower, upper) != -math.inf:
            yield "it has a bottleneck or a certificate, but does no job"
    elif not (lower <= upper or same_time(lower, upper)):
        yield f"bottleneck.lower, {lower:.6f} s, is false: the plan itself has {upper:.6f} s"
    elif not lower <= witness.bound:
        yield f"bottleneck.lower is {lower:.6f} s, but its proof is of {witness.bound:.6f} s"
    elif result.gap != math.inf and not same_time(result.gap, gap):
        yield f"the gap is {gap:.6f} s, not the stated {result.gap:.6f} s"
    elif result.certified and gap > tolerance and not same_time(gap, tolerance):
        yield f"it is certified, but its gap of {gap:.6f} s exceeds the tolerance of {tolerance:g} s"


def _proved_of_plan(scenario: Scenario, result: TourResult, options: Options, served: int) -> Iterator[str]:
    paths = sum(map(len, result.tours.values()))
    yield f"Every served job ({served}) is done once, in one go, in order and by an allowed robot."
    yield f"Every path ({paths}) leads on to its stop, and keeps {clearance_text(scenario, options)}."
    yield f"Every time follows from the paths, and the largest cost is {result.bottleneck.upper:.3f} s."


def _proved_of_bound(
    result: TourResult, witness: Witness, findings: BoundFindings, served: int
) -> Iterator[str]:
    if result.snapped:
        yield f"Every snapped pose ({len(result.snapped)}) moves straight to safety, within snap_distance."
    if impossible := len(result.unserved_jobs) - len(findings.doable):
        yield f"No allowed robot can do {impossible} of the {served + len(result.unserved_jobs)} jobs."
    if bounded := served and result.bottleneck.lower > -math.inf:
        lower, optimal = result.bottleneck.lower, ", so this one is optimal" * result.certified
        yield f"By {witness.argument}, no plan has a bottleneck below {lower:.3f} s{optimal}."
    if (bounded or impossible) and all(each.independent for each in findings.lengths):
        yield f"The lengths come from {source_of(findings.lengths)}, with none of the planner's code."


def _trusted(findings: BoundFindings, poses: int) -> Iterator[str]:
    if not all(each.independent for each in findings.lengths):
        yield f"That {source_of(findings.lengths)} is right: it was run again for the lengths."
    if poses:
        yield f"That the planner rightly snaps or refuses the poses ({poses}) left to it."


def _unproved(result: TourResult, findings: BoundFindings, served: int) -> Iterator[str]:
    if findings.doable:
        yield f"That the jobs for which no path was found ({len(findings.doable)}) cannot be done."
    if served and not result.certified:
        yield "That the plan is optimal: the result is not certified, and does not claim to be."
    if served and len(result.tours) > 1:
        yield "That the robots keep clear of each other: the times are for robots that are not hindered."

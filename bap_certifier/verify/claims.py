"""The whole check of a result: what is proved, what is taken on trust, and what is wrong."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from bap_certifier.files import Scenario
from bap_certifier.options import Options
from bap_certifier.result import Result
from bap_certifier.traffic.schedule import Schedule
from bap_certifier.verify.by_radius import radii_of, split_by_radius
from bap_certifier.verify.legs import leg_faults
from bap_certifier.verify.obstacles import ObstacleSet
from bap_certifier.verify.optimality import PairCosts
from bap_certifier.verify.paths import CHORD_CUT, path_faults, snap_faults
from bap_certifier.verify.proof import Proof, prove
from bap_certifier.verify.schedules import OVERLAP, schedule_faults
from bap_certifier.verify.zones import zoned_map
from bap_certifier.world.grid import OccupancyGrid


@dataclass(frozen=True, kw_only=True)
class Audit:
    """The findings of `audit`, as sentences. A result is accepted if there are no `faults`.

    Attributes:
        faults: The claims that do not hold. If there are any, the other three are empty.
        proved: The claims that hold.
        trusted: The parts of the planner that the proof needed.
        unproved: What the result does not claim, or the check does not read.
    """

    faults: tuple[str, ...] = ()
    proved: tuple[str, ...] = ()
    trusted: tuple[str, ...] = ()
    unproved: tuple[str, ...] = ()


def audit(scenario: Scenario, result: Result) -> Audit:
    """Check every claim of `result` under the scenario's own options, never under the result's.

    Raises:
        LimitError: If the world is too large to work out the bounds in.
    """
    options = Options.from_mapping(scenario.options)
    faults = (
        *setting_faults(scenario, result.options, options),
        *_form_faults(scenario, result),
        *_name_faults(scenario, result),
    )
    if faults := faults or tuple(_robot_spec_faults(scenario, result, options)):
        return Audit(faults=faults)  # the result answers another question, so nothing else can be compared
    if scenario.keepout is not None:
        scenario = replace(scenario, world=zoned_map(scenario.keepout, options.occupied_threshold))
    obstacles = ObstacleSet(scenario.world, options)
    costs = PairCosts(result, scenario.speeds, scenario.delays, scenario.allowed)
    with np.errstate(over="ignore", invalid="ignore"):  # a file may hold any number; wild ones fail below
        subproblems = split_by_radius(scenario, result, obstacles, options)
        faults = (*chain(*map(snap_faults, subproblems), *map(path_faults, subproblems)), *costs.faults())
        faults = faults or tuple(leg_faults(scenario, result.snapped, obstacles, options))
        if result.schedule is not None and not faults:
            faults = tuple(schedule_faults(scenario, result, result.schedule, obstacles, options))
    if faults:
        return Audit(faults=faults)
    proof = prove(
        result,
        subproblems,
        costs,
        options.tolerance,
        exact=has_exact_paths(result.options, options, obstacles),
    )
    if proof.faults:
        return Audit(faults=proof.faults)
    return Audit(
        proved=tuple(_proved(scenario, result, options, proof)),
        trusted=tuple(_trusted(proof)),
        unproved=tuple(_unproved(result, proof)),
    )


def has_exact_paths(stated: Mapping[str, Any], options: Options, obstacles: ObstacleSet) -> bool:
    """Tell whether the tangent method was to find the paths. Other methods certify pairs with longer ones."""
    method = stated.get("method", "auto") if options.method == "auto" else options.method
    return obstacles.dimension == 2 and method in ("auto", "tangent")


def setting_faults(scenario: Scenario, solved_with: Mapping[str, Any], options: Options) -> Iterator[str]:
    """Yield a fault for each setting that is not the scenario's, since a certificate depends on them."""
    names = ["safety_distance", "separation", "snap_distance", "snap_blocked"]
    if isinstance(scenario.world, OccupancyGrid):
        names += ["occupied_threshold", "unknown_is_free"]
    asked, stated = vars(replace(options)), {"snap_blocked": False, "separation": 0.0, **solved_with}
    for settings in (asked, stated):
        if settings.get("snap_distance") is None and not scenario.radii:  # or unset is each robot's own
            settings["snap_distance"] = options.safety_distance
    for name in names:
        if stated.get(name) != asked[name]:
            yield f"it was solved with {name} {stated.get(name)!r:.40}, but the scenario has {asked[name]}"


def _form_faults(scenario: Scenario, result: Result) -> Iterator[str]:
    """Yield a fault if a schedule that was asked for is missing, or the costs are in the wrong unit."""
    if scenario.options.get("coordinate") and result.schedule is None:
        yield "it has no schedule, but the scenario has coordinate"
    timed = "speeds" if scenario.speeds is not None else "delays" if scenario.delays else None
    if (result.unit == "s") != bool(timed):
        yield f"its costs are in {result.unit}, but the scenario has {timed or 'no speeds or delays'}"


def _robot_spec_faults(scenario: Scenario, result: Result, options: Options) -> Iterator[str]:
    """Yield a fault for each stated radius or delay that is not the scenario's.

    No other check uses the stated ones, but whoever reads the result does.
    """
    for what, unit, usual, asked, stated in (
        ("radius", "m", options.safety_distance, scenario.radii or {}, result.radii),
        ("delay", "s", 0.0, scenario.delays or {}, result.delays),
    ):
        for name in scenario.robots:
            if (own := stated.get(name, usual)) != (true := asked.get(name, usual)):
                yield f"it gives {name} the {what} {own} {unit}, but the scenario has {true} {unit}"


def _name_faults(scenario: Scenario, result: Result) -> Iterator[str]:
    """Yield a fault for each name that is missing, repeated or unknown, and for a wrong status."""
    pairs = result.assignments
    for kind, given, listed, assigned, left in (
        ("robot", scenario.robots, result.robots, [each.robot for each in pairs], result.idle_robots),
        ("goal", scenario.goals, result.goals, [each.goal for each in pairs], result.unserved_goals),
    ):
        if fault := first_mismatch(kind, given, listed):
            yield f"{fault} the result's {kind}s"
        elif fault := first_mismatch(kind, given, [*assigned, *(each.name for each in left)]):
            yield f"{fault} the assigned and left-over {kind}s"
        moved = [snap.name for snap in result.snapped if snap.kind == kind]
        if fault := first_mismatch(kind, given.keys() & moved, moved):
            yield f"{fault} the snapped {kind}s"
    if result.schedule is not None:
        held = [each.name for each in result.schedule.held]
        if fault := first_mismatch("robot", scenario.robots, result.schedule.trajectories):
            yield f"{fault} the trajectories"
        elif strays := sorted(set(held) - {each.robot for each in pairs}):
            yield f"robot {strays[0]} is held, but has no goal"
        elif fault := first_mismatch("robot", set(held), held):
            yield f"{fault} the held robots"
    fitting = {"infeasible" if not pairs else "complete" if len(pairs) == len(scenario.goals) else "partial"}
    if not pairs and np.isfinite(result.lower_bounds).any():
        fitting.add("partial")  # paths may exist; stored results of release 1 call that infeasible too
    if result.status not in fitting:
        yield f"its status is {result.status}, but it serves {len(pairs)} of {len(scenario.goals)} goals"


def first_mismatch(kind: str, expected: Iterable[str], found: Iterable[str]) -> str | None:
    """Return the start of a sentence about the first name that is missing, repeated or unknown."""
    wanted, seen = Counter(iter(expected)), Counter(iter(found))  # of a mapping, the keys
    for name in seen - wanted:
        return f"{kind} {name} is " + ("repeated in" if name in wanted else "not in the scenario, but in")
    for name in wanted - seen:
        return f"{kind} {name} is missing from"
    return None


def _proved(scenario: Scenario, result: Result, options: Options, proof: Proof) -> Iterator[str]:
    served, unit = len(result.assignments), result.unit
    if served:
        yield f"Every path ({served}) joins its robot to its goal, and has its stated length and cost."
        yield f"Every path keeps {clearance_text(scenario, options)}."
        if scenario.allowed:
            yield "Every robot is allowed to take its goal."
    if result.snapped:
        yield f"Every snapped pose ({len(result.snapped)}) moves straight to safety, within snap_distance."
    if proof.most_served == served:
        yield f"No assignment serves more than {served} of {len(result.goals)} goals."
    if served and (result.certified or result.gap < math.inf):
        gap = min(result.gap, options.tolerance) if result.certified else result.gap
        by = f" by more than {gap:.3g} {unit}" * (gap > 0)
        yield f"None that serves as many has a smaller bottleneck{by}."
    if result.schedule is not None:
        yield from _proved_of_schedule(result.schedule, served)
        if scenario.delays:
            yield "No robot moves before its delay is over."
    if proof.bounds.independent and (served or not proof.most_served):
        yield f"The lower bounds come from {proof.bounds.source}, with none of the planner's code."


def clearance_text(scenario: Scenario, options: Options) -> str:
    """Return the clearance that paths must keep, as words."""
    radii = radii_of(scenario, options).values()
    least, most = min(radii), max(radii)
    room = f"{least:g} m" if least == most else f"its robot's radius ({least:g} to {most:g} m)"
    avoided = "obstacles" if scenario.keepout is None else "obstacles and keep-out zones"
    return f"{room} from {avoided}, to {1000 * CHORD_CUT:g} mm"


def _proved_of_schedule(schedule: Schedule, served: int) -> Iterator[str]:
    count = len(schedule.trajectories)
    yield f"Every trajectory ({count}) starts at its robot's pose, and keeps to its speed and off obstacles."
    if schedule.separation:
        room = f"{schedule.separation:g} m beyond their radii"
        yield f"Every two robots keep {room}, to {1000 * OVERLAP:g} mm, unless they start nearer."
        yield "Two that start nearer come no nearer still, and keep that room once they have it."
    else:
        yield f"No two robots ever overlap, to {1000 * OVERLAP:g} mm, unless they start so."
        yield "Two that start overlapping come no nearer, and stay apart once they have parted."
    if not served:
        return
    if schedule.complete:
        yield f"Every assigned robot drives its path, and the last arrives at {schedule.makespan:.3f} s."
    else:
        yield f"Every assigned robot drives its path to the end, but for those held ({len(schedule.held)})."
    fastest = ", so this one is the fastest" * schedule.optimal
    yield f"No schedule that serves as many ends before {schedule.lower:.3f} s{fastest}."


def _trusted(proof: Proof) -> Iterator[str]:
    if not proof.bounds.independent:
        yield f"That {proof.bounds.source} is right: it was run again on the scenario for the lower bounds."
    if proof.trusted_poses:
        yield f"That the planner rightly snaps or refuses the poses ({proof.trusted_poses}) left to it."


def _unproved(result: Result, proof: Proof) -> Iterator[str]:
    if result.status == "infeasible" and proof.most_served:
        yield "That no goal can be served: the result's own bounds leave that open, whatever its status says."
    if not result.certified and (result.assignments or proof.most_served):
        yield "That the assignment is optimal: the result is not certified, and does not claim to be."
    if proof.loose:
        yield "That shorter paths for the same pairs would not lower the bottleneck: its method is not exact."
    if result.schedule is not None and result.assignments and not result.schedule.optimal:
        claim = "the schedule is the fastest" if result.schedule.complete else "the held robots cannot arrive"
        yield f"That {claim}: the result does not claim a proof."
    if result.intervals is not None:
        yield "The allowable intervals, which this check does not read."

"""The messages of bap_certifier_interfaces, to and from plain values. That package is optional."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.fleet.dispatch import Dispatch, DispatchProgress
from bap_certifier.fleet.mission import Mission
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.fleet.pose import Pose
from bap_certifier.robot_specs import speeds_by_robot
from bap_certifier.ros.messages import cdr
from bap_certifier.ros.messages.conversions import (
    named_pose_from_ros,
    path_to_ros,
    plan_header,
    point_to_ros,
    time_to_ros,
)

try:
    from bap_certifier_interfaces import msg, srv

    BUILT = True
except ImportError:
    BUILT = False

try:
    from bap_certifier_interfaces import action

    UP_TO_DATE = hasattr(srv, "AssignMixed")
except ImportError:  # as in a build of release 1
    UP_TO_DATE = False

HAS_JOBS = UP_TO_DATE and hasattr(srv, "SubmitJobs")  # not in a build of release 2


def mission_from_ros(request: srv.Assign.Request | srv.AssignMixed.Request, now: float) -> Mission:
    """Read a request that has arrived `now`, or raise `InputError`."""
    robots = _named_poses(request.robots, "robot", limits.ROBOTS)
    given = {name: each.speed for name, each in zip(robots, request.robots, strict=True) if each.speed}
    speeds = speeds_by_robot(given, list(given))  # the other robots' may come from the parameter
    specs = {} if isinstance(request, srv.Assign.Request) else _constraints(request)
    goals = _named_poses(request.goals, "goal", limits.GOALS)
    return Mission(goals=goals, robots=robots, speeds=speeds, received=now, **specs)


def dispatch_from_ros(request: action.Dispatch.Goal, now: float) -> Mission:
    """Read the mission of a dispatch that has arrived `now`, or raise `InputError`."""
    return Mission(
        goals=_named_poses(request.goals, "goal", limits.GOALS), received=now, **_constraints(request)
    )


def assignment_to_ros(plan: Plan, *, paths: bool = True) -> msg.Assignment:
    """Return the whole plan as one message, with its paths or with empty ones."""
    message = _without_poses(plan)
    if paths:
        add_paths(message, plan)
    return message


def add_paths(message: msg.Assignment, plan: Plan) -> None:
    """Give the plan's message its paths. That is slow, so keep it off the executor's thread."""
    for pair in message.pairs:
        pair.path = path_to_ros(message.header, plan.paths[pair.robot])


def assignment_to_bytes(plan: Plan) -> bytes:
    """Return the same message serialized, which is far quicker."""
    message = _without_poses(plan)
    return cdr.serialize(message, [plan.paths[pair.robot] for pair in message.pairs])


def feedback_to_ros(dispatch: Dispatch, progress: DispatchProgress) -> action.Dispatch.Feedback:
    """Return how a dispatch stands."""
    message = action.Dispatch.Feedback(
        status=progress.status,
        under_way=[
            msg.Trip(
                robot=robot,
                goal=goal,
                waits_for=progress.waits.get(robot, ""),
                delay=progress.delays.get(robot, 0.0),
            )
            for goal, robot in progress.trips.items()
        ],
        reached=_arrivals(dispatch),
        waiting=_left_over(progress.waiting),
        stuck=_left_over(progress.stuck),
        certified=bool(progress.certified),
    )
    if schedule := progress.schedule:
        message.makespan, message.lower = float(schedule.makespan), float(schedule.lower)
        message.optimal = bool(schedule.optimal)
    return message


def result_to_ros(dispatch: Dispatch) -> action.Dispatch.Result:
    """Return how a dispatch has ended."""
    return action.Dispatch.Result(
        success=dispatch.success,
        message=dispatch.outcome,
        reached=_arrivals(dispatch),
        unreached=_left_over(dispatch.unreached),
    )


def refusal_to_ros(request: action.Dispatch.Goal, cause: str) -> action.Dispatch.Result:
    """Return the result of a dispatch that could not be read. Too many goals are not listed."""
    goals = request.goals if len(request.goals) <= limits.GOALS else ()
    names = (each.name or f"goal_{index}" for index, each in enumerate(goals))
    return action.Dispatch.Result(message=cause, unreached=_left_over(dict.fromkeys(names, cause)))


def _constraints(request: srv.AssignMixed.Request | action.Dispatch.Goal) -> dict[str, Any]:
    return {
        "radii": _once("radii", ((each.robot, each.metres) for each in request.radii)),
        "delays": _once("delays", ((each.robot, each.seconds) for each in request.delays)),
        "allowed": _once("allowed", ((each.goal, tuple(each.robots)) for each in request.allowed)),
    }


def _arrivals(dispatch: Dispatch) -> list[msg.Arrival]:
    return [
        msg.Arrival(goal=goal.name, robot=goal.robot, stamp=time_to_ros(goal.reached_at))
        for goal in dispatch.reached
    ]


def _left_over(reasons: Mapping[str, str]) -> list[msg.LeftOver]:
    return [msg.LeftOver(name=name, reason=reason) for name, reason in reasons.items()]


def _once(what: str, entries: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    values = {}
    for name, value in entries:
        if name in values:
            raise InputError(f"{what}: {name!r} is listed twice")
        values[name] = value
    return values


def _named_poses(items: Sequence[Any], kind: str, limit: int) -> dict[str, Pose]:
    limits.require_within(len(items), limit, f"{kind}s")
    poses = {}
    for index, item in enumerate(items):
        name = item.name or f"{kind}_{index}"
        if name in poses:
            raise InputError(f"two {kind}s are named {name!r}")
        poses[name] = named_pose_from_ros(repr(name), item.pose.header, item.pose.pose)
    return poses


def _without_poses(plan: Plan) -> msg.Assignment:
    result, header = plan.result, plan_header(plan)
    pairs = [
        msg.Pair(
            robot=each.robot,
            goal=each.goal,
            length=float(each.length),
            lower=float(each.lower),
            cost=float(each.cost),
        )
        for each in result.assignments
    ]
    for pair in pairs:
        pair.path.header = header
    snapped = [
        msg.Snap(
            name=each.name,
            kind=each.kind,
            original=point_to_ros(each.original),
            moved_to=point_to_ros(each.moved_to),
            distance=float(each.distance),
        )
        for each in result.snapped
    ]
    return msg.Assignment(
        header=header,
        status=result.status,
        certified=bool(result.certified),
        gap=float(result.gap),
        bottleneck_lower=float(result.bottleneck.lower),
        bottleneck_upper=float(result.bottleneck.upper),
        unit=result.unit,
        pairs=pairs,
        idle_robots=[msg.LeftOver(name=each.name, reason=each.reason) for each in result.idle_robots],
        unserved_goals=[msg.LeftOver(name=each.name, reason=each.reason) for each in result.unserved_goals],
        snapped=snapped,
        notes=list(result.notes),
    )

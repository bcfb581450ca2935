"""The messages of bap_certifier_interfaces, to and from plain values. That package is optional."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.ros.inputs.state import Mission
from bap_certifier.ros.messages import cdr
from bap_certifier.ros.messages.conversions import named_pose_from_ros, path_to_ros, point_to_ros
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.planning.plan import Plan
from bap_certifier.speeds import speeds_by_robot

try:
    from bap_certifier_interfaces import msg, srv

    BUILT = True
except ImportError:
    BUILT = False


def mission_from_ros(request: srv.Assign.Request) -> Mission:
    """Read a request, or raise `InputError`."""
    robots = _named_poses(request.robots, "robot", limits.ROBOTS)
    given = {name: each.speed for name, each in zip(robots, request.robots, strict=True) if each.speed}
    speeds = speeds_by_robot(given, list(given))  # the other robots' may come from the parameter
    return Mission(_named_poses(request.goals, "goal", limits.GOALS), robots, speeds)


def assignment_to_ros(plan: Plan, *, paths: bool = True) -> msg.Assignment:
    """Return the whole plan as one message, with its paths or with empty ones."""
    message = _without_poses(plan)
    if paths:
        for pair in message.pairs:
            pair.path = path_to_ros(plan.header, plan.paths[pair.robot])
    return message


def assignment_to_bytes(plan: Plan) -> bytes:
    """Return the same message serialized, which is far quicker."""
    message = _without_poses(plan)
    return cdr.serialize(message, [plan.paths[pair.robot] for pair in message.pairs])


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
    result = plan.result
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
        pair.path.header = plan.header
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
        header=plan.header,
        status=result.status,
        certified=bool(result.certified),
        gap=float(result.gap),
        bottleneck_lower=float(result.bottleneck.lower),
        bottleneck_upper=float(result.bottleneck.upper),
        unit=result.unit,
        pairs=pairs,
        idle_robots=[msg.LeftOver(**vars(each)) for each in result.idle_robots],
        unserved_goals=[msg.LeftOver(**vars(each)) for each in result.unserved_goals],
        snapped=snapped,
        notes=list(result.notes),
    )

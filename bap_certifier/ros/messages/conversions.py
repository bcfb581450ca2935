"""Stock messages to plain values, and back. Every `*_from_ros` raises `InputError` for a bad message."""

import array
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry_msgs
from nav_msgs import msg as nav_msgs
from std_msgs.msg import Header

from bap_certifier import limits
from bap_certifier.arrays import Floats
from bap_certifier.errors import InputError
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.fleet.pose import Pose
from bap_certifier.world.grid import OccupancyGrid

# The message for each `pose_type` but tf.
POSE_MESSAGES = {
    "pose_with_covariance": geometry_msgs.PoseWithCovarianceStamped,
    "pose": geometry_msgs.PoseStamped,
    "odometry": nav_msgs.Odometry,
}
_MOST_TILT = 1e-3  # of a quaternion's x and y together; about a tenth of a degree
_ROUNDING = 1e-4  # m², by which AMCL's variance may fall below 0 while all its particles are in one place
_INSCRIBED, _LETHAL = 99, 100  # a costmap's values, as an occupancy grid


def frame_from_ros(header: Header) -> str:
    """Return the frame's name, without the leading slash of ROS 1."""
    if frame := header.frame_id.removeprefix("/"):
        return frame
    raise InputError("header.frame_id is empty; name the frame, such as 'map'")


def time_to_ros(seconds: float) -> Time:
    """Convert a reading of the node's clock."""
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def plan_header(plan: Plan) -> Header:
    """Return the header of a plan's messages: the map's frame, and the time of the plan's inputs."""
    return Header(frame_id=plan.snapshot.frame, stamp=time_to_ros(plan.snapshot.stamp))


def pose_from_ros(header: Header, pose: geometry_msgs.Pose) -> Pose:
    """Convert a pose. An all-zero quaternion, which is what unset fields give, reads as the identity."""
    return _pose(header, pose.position, pose.orientation)


def robot_pose_from_ros(message: Any) -> Pose:
    """Convert a message of any of the `POSE_MESSAGES`."""
    bare = isinstance(message, geometry_msgs.PoseStamped)
    return pose_from_ros(message.header, message.pose if bare else message.pose.pose)


def position_error(covariance: Sequence[float]) -> float:
    """Return the metres of a position's standard deviation in its worst direction; infinite for nonsense."""
    xx, xy, yy = (float(covariance[at]) for at in (0, 1, 7))
    variance = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return math.sqrt(max(variance, 0.0)) if variance >= -_ROUNDING else math.inf


def pose_to_ros(x: float, y: float, yaw: float = 0.0) -> geometry_msgs.Pose:
    """Return a pose in the plane, from metres and radians."""
    return _placed(geometry_msgs.Pose(), x, y, yaw)


def point_to_ros(point: Sequence[float]) -> geometry_msgs.Point:
    """Return a point in the plane."""
    return geometry_msgs.Point(x=float(point[0]), y=float(point[1]))


def transform_from_ros(message: geometry_msgs.TransformStamped) -> Pose:
    """Return where the child frame lies in its parent."""
    return _pose(message.header, message.transform.translation, message.transform.rotation)


def poses_from_ros(message: geometry_msgs.PoseArray, kind: str, limit: int) -> dict[str, Pose]:
    """Return at most `limit` poses, named `<kind>_0`, `<kind>_1` and so on. No poses need no frame."""
    limits.require_within(len(message.poses), limit, f"{kind}s")
    if message.poses:
        frame_from_ros(message.header)
    names = [f"{kind}_{index}" for index in range(len(message.poses))]
    poses = zip(names, message.poses, strict=True)
    return {name: named_pose_from_ros(name, message.header, pose) for name, pose in poses}


def poses_to_ros(header: Header, poses: Iterable[Sequence[float]]) -> geometry_msgs.PoseArray:
    """Convert rows of `x, y` or `x, y, yaw`."""
    return geometry_msgs.PoseArray(header=header, poses=[pose_to_ros(*pose) for pose in poses])


def named_pose_from_ros(name: str, header: Header, pose: geometry_msgs.Pose) -> Pose:
    """Like `pose_from_ros`, but an error says whose pose it is."""
    try:
        return pose_from_ros(header, pose)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def path_to_ros(header: Header, poses: Floats) -> nav_msgs.Path:
    """Convert rows of `x, y, yaw`. To publish a path, `cdr.serialize` is far quicker."""
    stamped = [geometry_msgs.PoseStamped(header=header) for _ in poses]
    for each, row in zip(stamped, poses.tolist(), strict=True):
        _placed(each.pose, *row)  # a message makes its own pose even when it is given one
    return nav_msgs.Path(header=header, poses=stamped)


def grid_from_ros(message: nav_msgs.OccupancyGrid) -> tuple[OccupancyGrid, str]:
    """Return the grid and its frame."""
    info, frame = message.info, frame_from_ros(message.header)
    if len(message.data) != info.width * info.height:
        raise InputError(
            f"data has {len(message.data)} cells, not width x height, {info.width} x {info.height}"
        )
    origin = named_pose_from_ros("origin", message.header, info.origin)
    if math.hypot(*origin.orientation[:2]) > _MOST_TILT:
        raise InputError("origin: the map is tilted out of the plane of its frame")
    cells = np.asarray(message.data, dtype=np.int8).reshape(info.height, info.width)
    resolution = float(str(np.float32(info.resolution)))  # the 0.05 that was meant, not 0.0500000007
    return OccupancyGrid(cells, resolution, origin.planar), frame


def grid_to_ros(header: Header, grid: OccupancyGrid) -> nav_msgs.OccupancyGrid:
    """Convert a grid as map_server would."""
    height, width = grid.data.shape
    origin = pose_to_ros(*grid.origin)
    info = nav_msgs.MapMetaData(resolution=grid.resolution, width=width, height=height, origin=origin)
    return nav_msgs.OccupancyGrid(header=header, info=info, data=array.array("b", grid.data.tobytes()))


def origin_warnings(grid: OccupancyGrid) -> list[str]:
    """Return a sentence if Nav2 lays this map or mask elsewhere than its origin says."""
    if abs(yaw := grid.origin[2]) <= 1e-6:
        return []
    return [f"the origin's yaw of {yaw:g} rad is applied; Nav2's costmaps ignore it and will disagree"]


def grid_warnings(grid: OccupancyGrid, occupied_threshold: int) -> list[str]:
    """Return a sentence for each way in which this grid is probably not read as its publisher meant."""
    found = origin_warnings(grid)
    highest = int(grid.data.max())
    if 0 < highest < occupied_threshold:
        found.append(
            f"no cell reaches occupied_threshold, {occupied_threshold}, so no wall is seen; "
            f"Cartographer's walls stay below {_LETHAL}, and need a lower threshold"
        )
    if occupied_threshold <= _INSCRIBED and highest == _LETHAL and _looks_inflated(grid):
        found.append(
            "this looks like a costmap, whose inflation would be added to safety_distance; "
            f"set occupied_threshold to {_LETHAL}, or use the plain map"
        )
    return found


def _looks_inflated(grid: OccupancyGrid) -> bool:
    """In a costmap, inscribed cells enclose the lethal ones, so few of those border on a lower cost."""
    lethal = grid.data[:, :-1] == _LETHAL
    beside = grid.data[:, 1:][lethal]
    inscribed = np.count_nonzero(beside == _INSCRIBED)
    return bool(inscribed > np.count_nonzero((beside >= 0) & (beside < _INSCRIBED)))


def _placed(pose: geometry_msgs.Pose, x: float, y: float, yaw: float) -> geometry_msgs.Pose:
    position, turn = pose.position, pose.orientation
    position.x, position.y = float(x), float(y)
    turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return pose


def _pose(
    header: Header, point: geometry_msgs.Point | geometry_msgs.Vector3, turn: geometry_msgs.Quaternion
) -> Pose:
    position, quaternion = (point.x, point.y, point.z), (turn.x, turn.y, turn.z, turn.w)
    if not all(abs(value) <= limits.COORDINATE for value in position):
        raise InputError(f"the position must be finite and within {limits.COORDINATE:g} m, got {position}")
    norm = math.hypot(*quaternion)
    if not math.isfinite(norm):
        raise InputError(f"the orientation must be finite, got {quaternion}")
    orientation = tuple(value / norm for value in quaternion) if norm > 1e-12 else (0.0, 0.0, 0.0, 1.0)
    return Pose(frame_from_ros(header), position, orientation, header.stamp.sec + header.stamp.nanosec * 1e-9)

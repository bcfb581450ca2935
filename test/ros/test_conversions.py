import array
import math
from contextlib import suppress

import numpy as np
import pytest
import shapely
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from nav_msgs import msg as nav_msgs
from rclpy.serialization import deserialize_message, serialize_message
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from bap_certifier import Certifier, InputError, LimitError, OccupancyGrid
from bap_certifier.fleet.planning.dense_paths import dense_path
from bap_certifier.ros.messages import cdr, conversions

MAP = Header(frame_id="map")

numbers = st.floats(-10, 10) | st.floats()
names = st.text(st.characters(min_codepoint=1, max_codepoint=0xD7FF), max_size=12)
headers = st.builds(Header, frame_id=st.just("map") | names)
points = st.builds(Point, x=numbers, y=numbers, z=numbers)
turns = st.builds(Quaternion, z=numbers, w=numbers) | st.builds(Quaternion, x=numbers, y=numbers, w=numbers)
poses = st.builds(Pose, position=points, orientation=turns)


def rows(columns, least=0):
    return arrays(float, st.tuples(st.integers(least, 5), st.just(columns)), elements=st.floats(-3, 3))


@st.composite
def grids(draw):
    width, height = draw(st.integers(0, 4)), draw(st.integers(0, 4))
    size = draw(st.just(width * height) | st.integers(0, 20))
    resolution = draw(st.just(0.5) | st.floats(width=32))
    info = nav_msgs.MapMetaData(width=width, height=height, resolution=resolution, origin=draw(poses))
    data = array.array("b", draw(st.binary(min_size=size, max_size=size)))
    return nav_msgs.OccupancyGrid(header=draw(headers), info=info, data=data)


@given(grids())
def test_any_grid_is_refused_by_name_or_can_be_planned_on(message):
    with suppress(InputError):
        grid, frame = conversions.grid_from_ros(message)
        assert frame and grid.data.ravel().tolist() == list(message.data)
        conversions.grid_warnings(grid, 65)
        Certifier(grid, safety_distance=0.1).solve([grid.origin[:2]], [(1, 1)])


@given(st.builds(PoseArray, header=headers, poses=st.lists(poses, max_size=3)))
def test_any_poses_are_refused_by_name_or_are_finite(message):
    with suppress(InputError):
        for pose in conversions.poses_from_ros(message, "goal", 10).values():
            assert pose.frame and np.isfinite(pose.transformed(pose).planar).all()
            assert math.hypot(*pose.orientation) == pytest.approx(1)


def test_a_grid_comes_back_from_the_wire_as_it_was():
    grid = OccupancyGrid([[0, 100, -1], [5, 0, 0]], 0.05, (1.0, -2.0, 0.0))
    wire = serialize_message(conversions.grid_to_ros(MAP, grid))
    assert conversions.grid_from_ros(deserialize_message(wire, nav_msgs.OccupancyGrid)) == (grid, "map")


def test_a_tilted_map_and_too_many_poses_are_refused():
    message = conversions.grid_to_ros(MAP, OccupancyGrid([[0]], 1))
    message.info.origin.orientation = Quaternion(x=1.0, w=0.0)
    with pytest.raises(InputError, match="tilted"):
        conversions.grid_from_ros(message)
    with pytest.raises(LimitError, match="3 goals"):
        conversions.poses_from_ros(PoseArray(header=MAP, poses=[Pose()] * 3), "goal", 2)


def test_an_all_zero_quaternion_is_the_identity():
    assert conversions.pose_from_ros(MAP, Pose(orientation=Quaternion(w=0.0))).orientation == (0, 0, 0, 1)


@given(st.floats(-3, 3), st.floats(-1, 1), st.floats(-3, 3), st.floats(0.1, 10))
def test_the_heading_survives_tilt_and_scale(yaw, pitch, roll, scale):
    x, y, z, w = (Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_quat() * scale).tolist()
    pose = conversions.pose_from_ros(MAP, Pose(orientation=Quaternion(x=x, y=y, z=z, w=w)))
    assert pose.planar[2] == pytest.approx(yaw, abs=1e-9)


@pytest.mark.parametrize(
    ("row", "threshold", "words"),
    [
        ([0, 100, -1, 0, 100, 0], 65, []),
        ([0, 40, 99, 100, 99, 40], 65, ["costmap"]),
        ([0, 40, 99, 100, 99, 40], 100, []),
        ([0, 30, 90, 97, 20, 0], 65, []),
        ([0, 30, 90, 97, 20, 0], 100, ["Cartographer"]),
    ],
)
def test_costmaps_and_faint_walls_are_warned_of(row, threshold, words):
    warnings = conversions.grid_warnings(OccupancyGrid([row], 0.05), threshold)
    assert all(word in warning for word, warning in zip(words, warnings, strict=True))


@given(names, rows(3))
def test_rclpy_reads_our_bytes_as_the_path_it_would_have_sent(frame, poses):
    header = Header(frame_id=frame)
    header.stamp.sec, header.stamp.nanosec = 17, 4
    ours = deserialize_message(cdr.serialize(nav_msgs.Path(header=header), [poses]), nav_msgs.Path)
    expected = conversions.path_to_ros(header, poses)
    assert ours.header == header
    for got, wanted in zip(ours.poses, expected.poses, strict=True):
        assert (got.header, got.pose.position) == (header, wanted.pose.position)
        turn = conversions.pose_from_ros(MAP, got.pose).orientation
        assert turn == pytest.approx(conversions.pose_from_ros(MAP, wanted.pose).orientation)


@given(rows(2, least=2), st.floats(0.01, 1))
def test_a_dense_path_is_the_same_line_in_short_steps(waypoints, spacing):
    poses = dense_path(waypoints, spacing, 0.5)
    steps = np.hypot(*np.diff(poses[:, :2], axis=0).T)
    assert len(poses) >= 2 and steps.max() <= spacing + 1e-8
    assert poses[0, :2].tolist() == waypoints[0].tolist() and poses[-1].tolist() == [*waypoints[-1], 0.5]
    assert steps.sum() == pytest.approx(shapely.LineString(waypoints).length, abs=1e-7)
    assert shapely.distance(shapely.points(waypoints), shapely.multipoints(poses[:, :2])).max() < 1e-8

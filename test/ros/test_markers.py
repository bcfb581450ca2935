"""The markers as messages, and their life on the topic."""

import math
import time

import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import Marker, MarkerArray

from bap_certifier import OccupancyGrid
from bap_certifier.ros.demo.remote import RemoteNode
from bap_certifier.ros.messages.marker_array import serialize_markers
from bap_certifier.scene.figures import Figure, Form, Level


@pytest.mark.parametrize("frame", ["", "map", "odom", "étage_2"])
def test_the_middleware_reads_every_form_at_every_alignment(frame):
    points = np.arange(18.0).reshape(9, 2)
    figures = [
        Figure(
            "g" * at,
            at,
            form,
            Level.GOAL,
            (0.25, 0.5, 1),
            0.3,
            (at, -2, 1),
            points[: at % 4 * 3],
            "t" * (at // 2),
        )
        for at in range(1, 17)
        for form in Form
    ]
    first, *markers = deserialize_message(serialize_markers(figures, frame, 3), MarkerArray).markers
    assert (first.action, first.ns) == (Marker.DELETEALL, "")
    assert len({each.type for each in markers}) == len(Form)
    for figure, each in zip(figures, markers, strict=True):
        assert (each.header.frame_id, each.ns, each.id) == (frame, figure.group, figure.number)
        assert (each.action, each.lifetime.sec, each.text) == (Marker.ADD, 3, figure.text)
        assert (each.color.r, each.color.g, each.color.b, each.color.a) == (*figure.colour, 1)
        at, turn = each.pose.position, each.pose.orientation
        assert (at.x, at.y, 2 * math.atan2(turn.z, turn.w)) == pytest.approx(figure.place)
        assert [[point.x, point.y] for point in each.points] == figure.points.tolist()
        assert each.colors in ([], [each.color] * len(each.points)) and each.scale.x > 0


@pytest.fixture
def watched():
    with RemoteNode({"safety_distance": 0.3, "use_sim_time": True}) as node:
        node.send_map(OccupancyGrid(np.zeros((6, 8), int), 1.0))
        node.send_poses("robot_poses", [(2, 2)])
        pictures = node.listen(MarkerArray, "bap_certifier/markers")
        node.wait_for(lambda: pictures and any(each.text == "robot_0" for each in pictures[-1].markers))
        yield node, pictures


def test_markers_expire_but_are_refreshed_while_the_clock_stands_and_are_deleted_at_the_end(watched):
    node, pictures = watched
    pictures.clear()
    node.wait_for(lambda: len(pictures) >= 2)
    assert all(0 < each.lifetime.sec <= 60 for each in pictures[-1].markers[1:])
    node.process.terminate()
    node.wait_for(lambda: [each.action for each in pictures[-1].markers] == [Marker.DELETEALL])


def test_markers_live_longer_when_simulated_time_is_fast(watched):
    node, pictures = watched
    started = time.monotonic()

    def lifetime():
        node.set_clock(1 + 100 * (time.monotonic() - started))
        return pictures[-1].markers[-1].lifetime.sec

    node.wait_for(lambda: lifetime() >= 24)

"""Pictures and animations of mixed fleets."""

import numpy as np
import pytest
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

from bap_certifier import Box, Certifier, OccupancyGrid, ShapeWorld
from bap_certifier.plot import draw, save_plot, style
from bap_certifier.plot.motion import Activity, FleetMotion, waits

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLANE = ShapeWorld([[0, 0], [10, 10]], boxes=[Box((0, 0), (10, 1))])
GRID = OccupancyGrid(np.pad(np.ones((1, 10), bool), ((0, 9), (0, 0))), 1.0)
ROBOTS, GOALS = {"wide": (2, 4), "slim": (2, 8)}, {"p": (8, 4), "q": (8, 8)}


def solved(world=PLANE, coordinate=False):
    certifier = Certifier(world, safety_distance=0.4, coordinate=coordinate)
    return world, certifier.solve(ROBOTS, GOALS, radii={"wide": 1.2}, delays={"slim": 2}), ROBOTS, GOALS


def colours_at(figure, path, *points):
    figure.savefig(path, dpi=figure.dpi)
    with Image.open(path) as picture:
        places = figure.axes[0].transData.transform(points).astype(int)
        return ["#" + bytes(picture.getpixel((x, picture.height - y))[:3]).hex() for x, y in places.tolist()]


@pytest.mark.parametrize("coordinate", [False, True])
def test_each_robot_and_its_way_are_drawn_at_its_size(coordinate, tmp_path):
    figure = draw(*solved(coordinate=coordinate))
    assert any(isinstance(each, EllipseCollection) for each in figure.axes[0].collections)
    wide, beside_wide, slim, beside_slim, wide_way, slim_way, past_wide, past_slim = colours_at(
        figure,
        tmp_path / "a.png",
        (2, 2.9),
        (2, 2.7),
        (2, 7.7),
        (2, 7.5),
        (5, 5.1),
        (5, 8.3),
        (5, 5.3),
        (5, 8.5),
    )
    assert wide == slim != wide_way == slim_way != style.FREE
    assert {beside_wide, beside_slim, past_wide, past_slim} == {style.FREE}


@pytest.mark.slow
@pytest.mark.parametrize("world", [PLANE, GRID])
def test_the_narrowest_and_the_widest_have_their_margins(world, tmp_path):
    figure = draw(*solved(world))
    shown = colours_at(figure, tmp_path / "a.png", (5, 1.3), (5, 1.5), (5, 2.1), (5, 2.3))
    assert shown == [style.MARGIN, style.WIDE_MARGIN, style.WIDE_MARGIN, style.FREE]
    assert {"0.4 m margin", "1.2 m margin"} <= {text.get_text() for text in figure.legends[0].texts}


@pytest.mark.parametrize("coordinate", [False, True])
def test_a_busy_robot_is_marked_and_does_not_count_as_waiting(coordinate):
    axes = draw(*solved(coordinate=coordinate)).axes[0]
    marks = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert marks["busy at first"] == [[2, 8]] and "wait" not in marks
    assert "slim (busy 2 s)" in [text.get_text() for text in axes.texts]


def test_a_wait_begins_when_the_delay_ends():
    assert waits(np.array([[0.0, 1, 1], [2, 1, 1], [3, 1, 1], [5, 3, 1]]), delay=2).tolist() == [[1, 1, 1]]


@pytest.mark.parametrize("coordinate", [False, True])
def test_a_busy_robot_stands_until_its_time_and_then_drives_at_its_speed(coordinate):
    motion, times = FleetMotion.of(*solved(coordinate=coordinate)[1:]), np.arange(9.0)
    assert motion.radii == {"wide": 1.2, "slim": 0.4}
    assert motion.positions(times)[:, 1, 0] == pytest.approx([2, 2, 2, 3, 4, 5, 6, 7, 8])
    assert motion.activities(times)[:, 1].tolist() == [Activity.BUSY] * 2 + [Activity.DRIVING] * 6 + [
        Activity.ARRIVED
    ]


@pytest.mark.slow
def test_an_animation_shows_the_sizes_and_who_is_busy(tmp_path):
    save_plot(tmp_path / "a.gif", *solved())
    with Image.open(tmp_path / "a.gif") as film:
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(film)]

    def area(frame, colour):
        return (frame[: int(0.9 * len(frame))] == np.round(255 * np.array(to_rgb(colour)))).all(axis=2).sum()

    assert area(frames[0], style.ROBOT) / area(frames[0], style.BUSY) == pytest.approx(9, rel=0.15)
    assert area(frames[-1], style.BUSY) < area(frames[0], style.BUSY) / 20


def test_robots_in_space_are_balls():
    world, poses = ShapeWorld([[0] * 3, [9] * 3]), ([(2, 2, 2), (7, 7, 7)], [(2, 2, 6)])
    certifier = Certifier(world, safety_distance=0.4, n_max=1024)
    plain, mixed = (draw(world, certifier.solve(*poses, radii=radii), *poses) for radii in (None, [0.4, 1]))
    assert len(mixed.axes[0].collections) == len(plain.axes[0].collections) + 1

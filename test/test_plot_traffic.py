from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

from bap_certifier import Certifier, InputError, ShapeWorld
from bap_certifier.options import Options
from bap_certifier.plot import draw, save_plot, style
from bap_certifier.plot.animation import save_animation
from bap_certifier.plot.motion import Activity, FleetMotion, waits

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLANE = ShapeWorld([[0, 0], [10, 10]])
PAUSING = np.array([[0, 1, 1], [1, 1, 1], [2, 1, 1], [4, 3, 1], [4.5, 3, 1], [6.5, 5, 1], [9, 5, 1]], float)


def solved(robots, goals, speeds=None, coordinate=True):
    certifier = Certifier(PLANE, safety_distance=0.5, coordinate=coordinate)
    return PLANE, certifier.solve(robots, goals, speeds=speeds), robots, goals


def lines(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


def pixels_of(frame, colour):
    """The columns and rows of a colour above the legend."""
    pixels = np.asarray(frame.convert("RGB"))[: int(0.93 * frame.height)]
    return np.argwhere((pixels == np.round(255 * np.array(to_rgb(colour)))).all(axis=2))[:, ::-1]


def test_stops_in_a_row_are_one_wait_and_the_final_rest_is_none():
    assert waits(PAUSING).tolist() == [[2, 1, 1], [0.5, 3, 1]]
    assert waits(PAUSING[:1]).shape == (0, 3)


def test_a_robot_waits_drives_and_arrives_beside_an_idle_and_a_held_one():
    motion = FleetMotion(
        trajectories={"a": PAUSING, "idle": np.array([[0, 9, 9.0]]), "held": np.array([[0, 9.2, 9]])},
        radii=dict.fromkeys(["a", "idle", "held"], 0.5),
        destinations={"a": np.array([5, 1]), "held": np.array([0, 0])},
        held=["held"],
    )
    states = motion.activities(np.arange(0, 9, 0.5))
    wait, drive, rest = [Activity.WAITING], [Activity.DRIVING], [Activity.ARRIVED]
    assert states[:, 0].tolist() == wait * 4 + drive * 4 + wait + drive * 4 + rest * 5
    assert (
        states[:, 1:] == [Activity.IDLE, Activity.HELD]
    ).all()  # they start touching, which is no collision


@pytest.mark.parametrize("coordinate", [False, True])
def test_robots_collide_only_without_a_schedule(coordinate):
    _, result, robots, _ = solved({"a": (1, 5), "b": (9, 5)}, [(4.8, 5), (5.2, 5)], coordinate=coordinate)
    motion = FleetMotion.of(result, robots, {})
    assert (Activity.COLLIDING in motion.activities(np.linspace(*motion.span(), 50))) != coordinate


def test_the_picture_shows_who_waits_where_and_every_radius():
    world, result, robots, goals = solved({"a": (1, 1)}, [(5, 1)])
    schedule = replace(result.schedule, trajectories={"a": PAUSING[:-1]}, radii={"a": 0.7})
    figure = draw(world, replace(result, schedule=schedule), robots, goals)
    assert lines(figure)["wait"].tolist() == [[1, 1], [3, 1]]
    assert "a: 2.5 s" in [text.get_text() for text in figure.axes[0].texts]
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    probes = figure.axes[0].transData.transform([(1, 1.65), (1, 1.75)]).astype(int)
    assert [pixels[y, x].min() < 255 for x, y in probes] == [True, False]


def test_the_picture_shows_a_held_robot():
    figure = draw(*solved({"a": (1, 5), "b": (9, 5)}, [(4, 5), (4.2, 5)]))
    assert lines(figure)["held robot"].tolist() == [[9, 5]]
    assert "incomplete: 1 of 2 goals" in figure.axes[0].get_title()


def test_the_picture_shows_an_idle_robot_making_way():
    figure = draw(*solved({"fast": (1, 5), "slow": (8, 5)}, [(8, 5.9)], speeds=[10, 0.5]))
    way = lines(figure)["makes way"]
    assert way[0].tolist() == [8, 5]
    assert np.linalg.norm(way[-1] - (8, 5.9)) >= 1


def test_the_picture_shows_a_detour():
    robots = {"fast": (1, 5), "slow": (5, 5), "last": (1, 9)}
    figure = draw(*solved(robots, [(9, 5), (5, 5), (9, 9)], speeds=[2, 0.01, 1]))
    assert abs(lines(figure)["detour"][:, 1] - 5).max() >= 1


@pytest.mark.slow
def test_a_recording_is_animated_to_scale_from_its_start_to_its_goal(tmp_path):
    rows = np.array([[100, 2, 5], [101, 2, 5], [103, 8, 5.0]])
    motion = FleetMotion(trajectories={"a": rows}, radii={"a": 1.0}, destinations={"a": rows[-1, 1:]})
    save_animation(tmp_path / "a.gif", PLANE, motion, Options(safety_distance=1.0))
    with Image.open(tmp_path / "a.gif") as film:
        first, *_, last = ImageSequence.all_frames(film)
    start, end = pixels_of(first, style.WAIT), pixels_of(last, style.GOAL)
    metre = (end.mean(axis=0) - start.mean(axis=0))[0] / 6
    assert len(end) == pytest.approx(np.pi * metre**2, rel=0.05)
    assert not len(pixels_of(last, style.WAIT))


@pytest.mark.slow
@pytest.mark.parametrize("coordinate", [False, True])
@pytest.mark.parametrize("robots", [[], [(1e6, 0)], [(1, 1)]])
@pytest.mark.parametrize("kind", ["gif", "png"])
def test_a_fleet_that_does_not_move_is_one_frame(tmp_path, robots, coordinate, kind):
    save_plot(tmp_path / f"a.{kind}", *solved(robots, [(1, 1)], coordinate=coordinate))
    with Image.open(tmp_path / f"a.{kind}") as film:
        assert film.n_frames == 1


def test_three_dimensions_have_no_animation(tmp_path):
    space = ShapeWorld([[0] * 3, [1] * 3])
    with pytest.raises(InputError, match="an animation needs two dimensions"):
        save_plot(tmp_path / "a.gif", space, Certifier(space, safety_distance=0.1).solve([], []), [], [])

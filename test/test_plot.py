import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from PIL import Image

from bap_certifier import Ball, Box, Certifier, InputError, OccupancyGrid, ShapeWorld
from bap_certifier.plot import draw, save_plot, style

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLANE = ShapeWorld([[0, 0], [10, 10]])


def solved(world, robots, goals, **options):
    result = Certifier(world, **{"safety_distance": 0.5} | options).solve(robots, goals)
    return world, result, robots, goals


def colours_at(figure, points):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    return [to_hex(pixels[y, x] / 255) for x, y in figure.axes[0].transData.transform(points).astype(int)]


def test_a_rotated_grid_its_margin_and_the_fleet_are_drawn_where_they_are():
    cells = np.zeros((10, 20), np.int8)
    cells[6:9, 2:5], cells[6:9, 10:13] = 100, -1
    grid = OccupancyGrid(cells, 1.0, (100, 50, np.pi / 2))  # the cell at x, y lies at 100 - y, 50 + x
    figure = draw(*solved(grid, [(98, 52), (96, 52)], [(98, 68), (96, 54)]))
    expected = {
        (92.5, 53.5): style.OBSTACLE,
        (92.5, 61.5): style.UNKNOWN,
        (92.5, 55.25): style.MARGIN,
        (92.5, 55.75): style.FREE,
        (98, 52): style.ROBOT,
        (98, 68): style.GOAL,
        (98, 60): style.BOTTLENECK,
    }
    assert colours_at(figure, list(expected)) == list(expected.values())


def test_a_large_grid_is_cropped_to_what_is_known_and_keeps_its_thin_walls():
    cells = np.full((3000, 9000), -1, np.int8)
    cells[1000:2000, 1000:6000] = 0
    cells[1000:2000, 3001] = 100
    axes = draw(*solved(OccupancyGrid(cells, 0.05), [(60, 60)], [(70, 60)])).axes[0]
    image = axes.images[0].get_array()
    assert max(image.shape) <= 1600
    assert style.OBSTACLE in {to_hex(pixel / 255) for pixel in np.asarray(image[len(image) // 2])}
    assert 35 < axes.get_xlim()[0] < 50 < 300 < axes.get_xlim()[1] < 315


def test_planar_shapes_keep_their_holes():
    ring = shapely.box(1, 4, 6, 9).difference(shapely.box(2, 5, 5, 8))
    world = ShapeWorld([[0, 0], [10, 10]], balls=[Ball((8, 8), 1)], polygons=[ring])
    found = colours_at(draw(*solved(world, [(1, 1)], [(9, 1)])), [(1.5, 6), (2.25, 6), (3.5, 6.5), (8, 8)])
    assert found == [style.OBSTACLE, style.MARGIN, style.FREE, style.OBSTACLE]


def test_three_dimensions_show_the_bottleneck_path(tmp_path):
    world = ShapeWorld([[0] * 3, [3] * 3], balls=[Ball([1.5] * 3, 0.4)], boxes=[Box((0, 2, 0), (1, 3, 1))])
    save_plot(tmp_path / "p.svg", *solved(world, [(0, 0, 0)], [(3, 3, 3)], n_max=4096))
    assert (tmp_path / "p.svg").read_text().count(f"stroke: {style.BOTTLENECK}") == 2  # and in the legend


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["png", "svg", "pdf", "jpg"])
def test_any_name_is_drawn_in_any_format_without_a_warning(tmp_path, kind, caplog):
    robots = {name: (1 + i, 1) for i, name in enumerate(["$\\oops{$", "ロボ🤖", "Склад", "a\nb", "<&>" * 99])}
    save_plot(tmp_path / f"p.{kind}", *solved(PLANE, robots, {7: (5, 5, 1.0)}))
    assert (tmp_path / f"p.{kind}").stat().st_size > 1000
    assert "findfont" not in caplog.text


def test_a_letter_without_a_font_is_written_as_its_code():
    assert style.plain_text("Склад\U00020000\x00")[0] in ("Склад\\U00020000\\x00", "Склад\U00020000\\x00")


def test_in_a_large_fleet_only_the_bottleneck_is_named():
    robots = [(x / 5, 1) for x in range(50)]
    goals = [(x / 5, 1.1) for x in range(49)] + [(9.8, 9)]
    names = [text.get_text() for text in draw(*solved(PLANE, robots, goals)).axes[0].texts]
    assert names == ["robot_49", "goal_49"]


@pytest.mark.parametrize("robots", [[], [(1e6, 0)]])
def test_an_infeasible_result_still_shows_the_world(robots):
    axes = draw(*solved(PLANE, robots, [(1, 1)])).axes[0]
    assert axes.get_title().startswith("No assignment")
    assert axes.get_xlim()[1] < 11


def test_other_poses_than_those_of_the_result_are_refused(tmp_path):
    world, result, _, goals = solved(PLANE, {"a": (1, 1)}, [(2, 2)])
    with pytest.raises(InputError, match="robots: expected the 1 that the result was solved for"):
        save_plot(tmp_path / "p.png", world, result, {"b": (1, 1)}, goals)


def test_four_dimensions_have_no_picture(tmp_path):
    with pytest.raises(InputError, match="needs two or three dimensions"):
        save_plot(tmp_path / "p.png", *solved(ShapeWorld([[0] * 4, [1] * 4]), [], []))


@pytest.mark.slow
def test_zones_are_drawn_apart_from_walls_in_pictures_and_animations(tmp_path):
    cells = np.zeros((10, 20), np.int8)
    cells[6, 6], cells[6, 15] = 100, 127
    grid = OccupancyGrid(cells, 1.0)
    problem = solved(grid.with_keepout(OccupancyGrid([[100]], 4.0, (5, 5))), [(1, 1)], [(3, 1)])
    figure = draw(*problem)
    expected = [style.ZONE, style.OBSTACLE, style.OBSTACLE, style.MARGIN]
    assert colours_at(figure, [(8, 8), (6.5, 6.5), (15.5, 6.5), (9.25, 7)]) == expected
    for each, listed in ((figure, True), (draw(grid, *problem[1:]), False)):
        assert ("keep-out zone" in [text.get_text() for text in each.legends[0].texts]) == listed
    save_plot(tmp_path / "zones.gif", *problem)
    with Image.open(tmp_path / "zones.gif") as film:
        shown = {to_hex(np.divide(colour, 255)): count for count, colour in film.convert("RGB").getcolors()}
    assert shown[style.ZONE] > shown[style.OBSTACLE]

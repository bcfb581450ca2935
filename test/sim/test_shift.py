import numpy as np
import pytest
import shapely

from bap_certifier import Ball, Box, OccupancyGrid, ShapeWorld
from bap_certifier.files.shift_text import shift_table
from bap_certifier.fleet.job import StopTimes
from bap_certifier.sim.floor import free_places, rasterised
from bap_certifier.sim.recorder import MotionRecorder
from bap_certifier.sim.shift import DrivenJob, Shift
from bap_certifier.world.grid_world import GridWorld


def driven(name, started, arrive, ended, **rest):
    visits = (StopTimes(arrive, ended),)
    return DrivenJob(
        name=name, robot="a", visits=visits, started=started, ended=ended, **{"done": True, **rest}
    )


def test_the_figures_of_a_shift_that_is_worked_out_by_hand():
    jobs = (
        driven("second", 8, 16, 18, due=2, expected=23),  # its robot is sent on before the first has ended
        driven("first", 0, 6, 10, due=0, expected=11),
        driven("half", 30, 36, 40, due=0, done=False),
    )
    shift = Shift(robots=("a", "b"), jobs=jobs)
    figures = shift.figures
    assert (figures.jobs_done, figures.jobs_per_hour, figures.mean_time, figures.worst_time) == (
        2,
        180,
        13,
        16,
    )
    assert (figures.good_forecasts, figures.forecast_error) == pytest.approx((0.5, 0.3))
    assert shift.use == {"a": (2, 28 / 40, 10 / 40), "b": (0, 0, 0)}
    assert [visit.job for visit in shift.tours["a"]] == ["first", "second", "half"]


def test_the_deepest_overlap_is_reported_and_an_even_drive_has_two_rows():
    recorder = MotionRecorder({"a": 0.5, "b": 0.3, "c": 0.3}, np.array([[0, 0], [2, 0.6], [2, 1.1]]))
    for step in range(1, 41):
        recorder.add(step / 10, np.array([[step / 10, 0], [2, 0.6], [2, 1.1]]))
    assert recorder.contacts == ((("a", "b"), 2.0, pytest.approx(0.2)),)  # b and c began like that
    assert recorder.trajectories()["a"].tolist() == [[0, 0, 0], [4, 4, 0]]
    shift = Shift(robots=("a", "b", "c"), jobs=(), contacts=recorder.contacts)
    assert not shift.went_well
    assert "TOUCHED: a and b overlapped by 0.200 m at 2.0 s." in shift_table(shift)


def test_a_grid_blocks_every_cell_that_a_shape_touches_and_none_far_from_one():
    wedge = shapely.Polygon([(3, 0), (3.01, 2), (3.02, 0)])
    world = ShapeWorld(
        [[0, 0], [4, 3]], balls=[Ball([1, 1], 0.43)], boxes=[Box([0, 2], [2, 2.01])], polygons=[wedge]
    )
    grid = rasterised(world, 0.3)
    y, x = np.indices(grid.data.shape) * grid.resolution + np.reshape(grid.origin[1::-1], (2, 1, 1))
    cells = shapely.box(x, y, x + grid.resolution, y + grid.resolution)
    gaps = np.minimum(
        shapely.distance(cells, shapely.Point(1, 1)) - 0.43,
        shapely.distance(cells, wedge | shapely.box(0, 2, 2, 2.01)),
    )
    assert grid.data[gaps <= 0].all()
    assert not grid.data[gaps > grid.resolution].any()


def test_robots_are_added_only_where_the_fleet_can_go():
    cells = np.zeros((60, 120), bool)
    cells[:, 59:61] = True
    cells[28:32] = False  # a door that is too narrow
    world = GridWorld(OccupancyGrid(cells, 0.1, (10, 20)), 65, False)
    few, many = (free_places(world, n, 0.3, np.array([[11.0, 21]]), np.empty((0, 2)), 1.2) for n in (3, 10))
    assert ((many >= (10.3, 20.3)) & (many <= (15.8, 25.7))).all()
    assert (many[:3] == few).all()

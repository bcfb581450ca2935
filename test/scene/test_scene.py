"""What is drawn of a simulated fleet."""

import math
import re

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support.site import HALL, job_spec, on_map, robot_model, room, settings_of

from bap_certifier import OccupancyGrid
from bap_certifier.fleet.blockage import Blockage
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.mission import Mission
from bap_certifier.fleet.status import RobotActivity
from bap_certifier.scene import floor
from bap_certifier.scene.figures import Level
from bap_certifier.scene.robots import Condition
from bap_certifier.scene.scene import Scene
from bap_certifier.sim.simulation import Simulation

PAIR = {"ada": (1, 1, math.pi / 2), "bolt": (1, 4)}
CLOSET = room(10, 6, (7, 0, 7.2, 2), (7, 2, 10, 2.2))  # nobody gets into the lower right corner


class Drawn(Simulation):
    """A fleet that is drawn at every step, and whose headline never claims more than the flag."""

    def __init__(self, grid=HALL, starts=PAIR, **settings):
        super().__init__(settings_of(**{"coordinate": True} | settings), grid, starts, robot_model())
        self.scene, self.silent = Scene(self.manager), set()
        self.run(0.5)

    def poses(self):
        return super().poses() | dict.fromkeys(self.silent, "its pose is too old")

    def step(self):
        for event in super().step():
            self.scene.tally.note(event)
        self.figures = self.scene.draw(self.orders if self.manager.site.settings.coordinate else {})
        assert len({(each.group, each.number) for each in self.figures}) == len(self.figures)
        if re.search("certified|proven", self.headline, re.IGNORECASE):
            assert self.manager.active.certified or self.headline.startswith("Finished")

    def __getitem__(self, group):
        return [each for each in self.figures if each.group == group]

    def text(self, group):
        return [each.text for each in self[group] if each.text]

    def says(self, kind):
        return " ".join(each.text for each in self.figures if each.text and each.group.startswith(kind))

    @property
    def headline(self):
        return self.text("status")[0]


def area(figure):
    return shapely.union_all(shapely.polygons(figure.points.reshape(-1, 3, 2)))


def test_nothing_is_drawn_without_a_map():
    assert Scene(FleetManager(settings_of())).draw({}) == []


@pytest.mark.parametrize("coordinate", [False, True])
def test_a_ready_fleet_shows_before_its_first_goal(coordinate):
    site = Drawn(coordinate=coordinate)
    assert site.headline == "Ready | 2 robots"
    assert site.text("robots/names") == ["ada", "bolt"]
    assert [(*each.place, each.size) for each in site["robots"]] == [
        pytest.approx((1, 1, math.pi / 2, 0.4)),
        (1, 4, 0, 0.4),
    ]
    tips = site["robots/headings"][0].points[[0, 6]]
    assert tips == pytest.approx(np.array([(1, 1.18), (1.18, 4)]))


@pytest.mark.parametrize("finish_goals", [False, True])
def test_robots_stay_visible_on_their_goals_and_the_line_counts_them(finish_goals):
    site = Drawn(finish_goals=finish_goals)
    site.manager.set_goals(on_map({"near": (2, 1), "far": (5, 4)}))
    site.run(0.5)
    assert (
        site.headline == "Certified, and proven fastest | bottleneck 4.00 m | 0 of 2 goals reached | 2 robots"
    )
    assert site["bottleneck"][0].points.tolist() == [[1, 4], [5, 4]]
    cleared = shapely.multilinestrings(site["clearances"][0].points.reshape(-1, 2, 2))
    assert cleared.equals(shapely.multilinestrings([each.waypoints for each in site.orders.values()]))
    assert site.run(4, lambda: "1 of 2 goals reached" in site.headline)
    site.run(8)
    assert re.search("ertified.*2 of 2 goals reached", site.headline)
    assert site.text("goals/names") == ["near", "far"] and site.text("robots/names") == ["ada", "bolt"]
    assert min(each.level for each in site["robots"]) > max(each.level for each in site["goals"])


def test_the_verdict_falls_with_the_flag_and_cleared_goals_leave_no_paths():
    site = Drawn(coordinate=False, plan_rate=0)
    site.manager.set_goals(on_map([(8, 1), (8, 4)]))
    site.manager.request_plan(object())
    assert site.run(1, lambda: site.headline.startswith("Certified | bottleneck 7.00 m"))
    site.manager.invalidate("a door has closed")
    site.step()
    assert site.headline.startswith("No certificate: a door has closed | 0 of 2") and site["paths"]
    site.manager.clear_goals()
    site.step()
    assert site.headline == "Ready | 2 robots" and not site["paths"] + site["bottleneck"] + site["goals"]


def test_every_activity_has_a_colour_of_its_own():
    assert {each.name for each in RobotActivity} <= {each.name for each in Condition}


def test_robots_in_trouble_look_so_and_say_why():
    starts = {"ada": (1, 1), "bolt": (1, 4), "cog": (4, 4), "dot": (6, 5), "eve": (-3, 1), "fay": (4, 1)}
    site = Drawn(CLOSET, starts)
    site.stuck["ada"] = "the battery is empty"
    site.silent.add("bolt")
    site.manager.pause(["cog"])
    site.manager.set_goals(on_map([(8, 4), (3, 2)]))
    site.run(4)
    conditions = [Condition(each.colour) for each in site["robots"]]
    assert [conditions[at].name for at in (0, 1, 2, 4)] == ["STUCK", "LOST", "PAUSED", "LEFT_OUT"]
    for words in (
        "ada: stuck the battery is empty",
        "bolt: lost its pose is too old",
        "cog: paused",
        "eve: left out off the map",
    ):
        assert words in site.says("robots")
    assert site["robots"][1].place[:2] == (1, 4) and len(site["robots/rings"]) == 4
    assert site.headline.endswith("6 robots, 1 stuck, 1 lost, 1 paused, 1 left out")


def test_a_robot_that_was_never_seen_is_named_below_the_map():
    site = Drawn(robot_names=("ada", "bolt", "ghost"))
    assert site.text("robots/unseen") == ["ghost: lost; no pose has arrived"]


@pytest.mark.parametrize("tours", [False, True])
def test_a_goal_that_is_given_up_stays_crossed_out_until_new_work_comes(tours):
    site = Drawn(CLOSET, tours=tours)
    dispatch = site.manager.submit(Mission(goals=on_map({"shut": (9, 1), "open": (3, 4)})))
    assert site.run(30, lambda: not dispatch.open)
    site.run(2)
    assert f"shut: given up {dispatch.unreached['shut']}" in site.says("goals")
    assert "1 of 2 goals reached, 1 given up" in site.headline
    assert site["goals/unserved"][0].points.mean(axis=0) == pytest.approx((9, 1))
    site.manager.submit(Mission(goals=on_map({"next": (3, 1)})))
    site.step()
    assert "0 of 1 goals reached |" in site.headline and not site["goals/unserved"]


def test_an_unserved_goal_says_why():
    site = Drawn(starts={"ada": (1, 1)})
    site.manager.set_goals(on_map({"near": (2, 1), "far": (9, 5)}))
    site.run(0.5)
    (left,) = site.manager.active.plan.result.unserved_goals
    assert f"far: unserved {left.reason}" in site.says("goals") and "1 unserved" in site.headline


def test_tours_are_drawn_in_order_and_a_blocked_job_says_why():
    site = Drawn(starts={"ada": (1, 1)})
    site.manager.jobs.submit([job_spec("one", (2, 1), (6, 1), dwell=0.5), job_spec("two", (8, 1), (8, 4))])
    site.run(1)
    assert site["tours"][1].points.tolist() == [[2, 1], [6, 1], [6, 1], [8, 1], [8, 1], [8, 4]]
    assert re.match(r"Last tours: gap .* s \| bottleneck .* s \| 0 of 2 jobs done", site.headline)
    assert site.run(10, lambda: site.manager.site.jobs.open["one"].next_stop == 1)
    site.stuck["ada"] = "a flat tyre"
    site.run(1)
    assert "one: blocked 'ada' cannot go on: a flat tyre" in site.says("jobs")
    assert "two: held up" in site.says("jobs") and "2 held up" in site.headline
    site.stuck.clear()
    site.manager.jobs.cancel(["two"])
    assert site.run(20, lambda: "1 of 2 jobs done, 1 cancelled" in site.headline)
    assert not site["tours"] + site["jobs"]


@given(seed=st.integers(0, 999), yaw=st.floats(-3, 3))
def test_zones_are_drawn_cell_for_cell(seed, yaw):
    cells, origin = np.random.default_rng(seed).random((7, 9)).repeat(2, axis=0) < 0.4, (3, -2, yaw)
    grid = OccupancyGrid(np.zeros_like(cells), 0.5, origin).with_keepout(OccupancyGrid(cells, 0.5, origin))
    (figure,) = floor.zone_figures(grid)
    triangles = shapely.polygons(figure.points.reshape(-1, 3, 2))
    assert shapely.area(triangles).sum() == pytest.approx(0.25 * cells.sum())
    rows, columns = np.indices(cells.shape).reshape(2, -1)
    inside = 3 - 2j + 0.5 * np.exp(1j * yaw) * (columns + 0.51 + 1j * (rows + 0.37))
    covered = shapely.contains_xy(triangles[:, None], inside.real, inside.imag).any(axis=0)
    assert covered.tolist() == cells.ravel().tolist()


def test_a_speckled_mask_is_covered_by_few_triangles():
    cells = np.random.default_rng(0).random((501, 401)) < 0.03
    (figure,) = floor.zone_figures(
        OccupancyGrid(np.zeros_like(cells), 1).with_keepout(OccupancyGrid(cells, 1))
    )
    assert len(figure.points) <= 6 * 2000 and figure.level is Level.ZONE
    assert shapely.intersects_xy(area(figure), *(np.argwhere(cells)[:, ::-1] + 0.5).T).all()


def test_a_blockage_is_drawn_until_it_is_forgotten():
    manager = Drawn().manager
    box = Blockage(centres=np.array([(5.05, 3.05), (5.15, 3.05)]), size=0.1, robot="ada", seen_at=0)
    manager.site.map.block((box,))
    figures = [each for each in Scene(manager).draw({}) if each.group.startswith("blockages")]
    assert area(figures[0]).bounds == pytest.approx((5, 3, 5.2, 3.1))
    assert [each.text for each in figures if each.text] == ["blockage", "seen by ada"]
    manager.site.map.block(())
    assert not any(each.group.startswith("blockages") for each in Scene(manager).draw({}))

"""Boxes that are on no map: the fleet finds them, goes round them, and forgets them."""

import math

import numpy as np
import pytest
import shapely
from support.sensing import BLOCKED, IN_THE_DOOR, ONE_DOOR, TWO_DOORS, Cluttered
from support.site import HALL, RADIUS, Watched, robot_model, room, seeds

from bap_certifier import OccupancyGrid
from bap_certifier.fleet.job import JobState

ACROSS = {"east": (10, 1.0)}
WAYS_TO_TELL = {
    "report": {},
    "silence": {"report": ""},
    "other words": {"report": "I cannot go on"},
    "lidar": {"lidar": True},
}
ways_to_tell = pytest.mark.parametrize("way", WAYS_TO_TELL)


def seconds_across(site, name, goal):
    began = site.now
    assert site.finish(site.dispatch({name: goal}), seconds=90)
    return site.now - began


@ways_to_tell
def test_a_robot_takes_the_other_door(way):
    site = Cluttered(TWO_DOORS, {"a": (2, 1.5)}, IN_THE_DOOR, **WAYS_TO_TELL[way])
    assert site.finish(site.dispatch(ACROSS), seconds=60)
    assert len(site.halts) == {"lidar": 0, "other words": 2}.get(way, 1)
    assert "blockage near" in site.log and site.wall_gap >= -1e-3


@pytest.mark.slow
@ways_to_tell
def test_one_robot_finds_the_box_for_the_whole_fleet(way):
    site = Cluttered(TWO_DOORS, {"a": (2, 1.5), "b": (1, 3), "c": (1, 0.5)}, IN_THE_DOOR, **WAYS_TO_TELL[way])
    assert site.finish(site.dispatch(ACROSS, allowed={"east": ("a",)}), seconds=60)
    assert site.finish(
        site.dispatch({"x": (8, 1), "y": (9, 2)}, allowed={"x": ("b",), "y": ("c",)}), seconds=40
    )
    assert set(site.halts) <= {"a"} and site.gap >= 0


@pytest.mark.slow
@ways_to_tell
def test_a_robot_goes_round_a_small_box_on_open_floor(way):
    site = Cluttered(HALL, {"a": (1, 3)}, shapely.box(4.85, 2.85, 5.15, 3.15), **WAYS_TO_TELL[way])
    assert site.finish(site.dispatch({"end": (9, 3)}), seconds=14 if way == "lidar" else 45)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["report", "silence", "lidar"])
@pytest.mark.parametrize("settings", [{}, {"plan_rate": 0}, {"tours": True}])
def test_an_only_way_is_tried_again_until_it_is_free(way, settings):
    site = Cluttered(ONE_DOOR, {"a": (2, 1.5)}, IN_THE_DOOR, **WAYS_TO_TELL[way], **settings)
    dispatch = site.dispatch(ACROSS)
    assert site.wait(150) and dispatch.open
    site.boxes.clear()
    assert site.finish(dispatch, seconds=30)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["report", "silence", "lidar"])
@pytest.mark.parametrize("stops", [[(3, 3), (10, 1)], [(10, 1), (3, 3)]])
def test_a_job_outlasts_a_blocked_only_way(way, stops):
    site = Cluttered(ONE_DOOR, {"a": (2, 1.5), "b": (1, 6)}, IN_THE_DOOR, **WAYS_TO_TELL[way])
    job = site.submit("order", *stops, dwell=1)
    assert site.wait(70) and job.is_open
    site.boxes.clear()
    site.work_off(90)
    assert job.state is JobState.DONE and site.gap >= 0


@pytest.mark.slow
def test_an_only_way_is_not_given_up_for_a_driver_that_rests_longer_each_time():
    site = Cluttered(ONE_DOOR, {"a": (2, 1.5)}, IN_THE_DOOR, report="the robot makes no progress")
    dispatch = site.dispatch(ACROSS)
    for site.rest in (10, 20, 40, 80):
        assert site.run(20, lambda: site.stuck) and site.run(90, lambda: not site.stuck) and dispatch.open
    site.boxes.clear()
    assert site.finish(dispatch, seconds=110)


def test_a_goal_that_the_map_cuts_off_is_still_given_up_and_one_that_a_box_cuts_off_is_not():
    grid = room(12, 8, (5.9, 0, 6.1, 1.0), (5.9, 2.1, 6.1, 8), (0, 6, 6, 6.2))
    site = Cluttered(grid, {"a": (4.5, 1.5)}, IN_THE_DOOR, lidar=True).wait(2)
    walled, boxed = site.dispatch({"attic": (2, 7)}), site.dispatch(ACROSS)
    assert not site.finish(walled, seconds=2) and site.wait(2)
    assert "a blockage bars every way" in site.manager.progress(boxed).waiting["east"]


@pytest.mark.slow
def test_an_inferred_blockage_is_forgotten_after_its_timeout():
    site = Cluttered(TWO_DOORS, {"a": (2, 1.5)}, IN_THE_DOOR, blockage_timeout=50)
    seconds_across(site, "there", (8, 1.5))
    site.boxes.clear()
    assert site.blockages and site.run(60, lambda: not site.blockages)
    assert site.now == pytest.approx(1 + 3.3 / 0.8 + 2 + 50, abs=1)
    assert seconds_across(site, "back", (4, 1.5)) < 6


def test_a_blockage_lasts_while_it_is_seen_and_goes_as_soon_as_it_is_seen_to_be_gone():
    site = Cluttered(TWO_DOORS, {"a": (4.5, 1.5)}, IN_THE_DOOR, lidar=True, blockage_timeout=2).wait(2)
    first = site.blockages
    assert first[0].place == pytest.approx((5.8, 1.55), abs=0.1)
    assert first and site.wait(5).blockages == first
    assert shapely.distance(IN_THE_DOOR, shapely.points(first[0].centres)).max() <= 0.1
    site.boxes.clear()
    assert site.run(1, lambda: not site.blockages)


def test_floor_that_is_out_of_sight_is_not_taken_to_be_free():
    box = shapely.box(6.6, 3.8, 7.0, 4.2)
    site = Cluttered(TWO_DOORS, {"east": (8, 4), "west": (5.2, 4)}, box, lidar=True).wait(2)
    site.robots["east"].position = (11, 7)
    assert site.blockages and site.wait(6).blockages


@pytest.mark.slow
@seeds(0, 6)
def test_walls_and_other_robots_are_no_blockages_although_poses_are_off(seed):
    rng, starts = np.random.default_rng(seed), {"a": (2, 1), "b": (3, 2), "c": (9, 1.5)}
    site = Cluttered(TWO_DOORS, starts, lidar=True, seed=seed, max_pose_error=0.5, separation=0.2)
    for robot in site.robots.values():
        robot.pose_offset = rng.uniform(-0.08, 0.08, 2)
    site.each_step = lambda: pytest.fail("a phantom") if site.blockages else None
    goals = {"a": (10, 1), "b": (8, 2), "c": (2, 2)}
    assert site.finish(site.dispatch(goals, allowed={name: (name,) for name in goals}), seconds=60)
    assert "localised" not in site.log


def test_a_person_who_walks_by_is_no_blockage_and_one_who_stops_is():
    site = Cluttered(HALL, {"a": (5, 3)}, lidar=True)
    for x in np.arange(3, 6, 0.1):
        site.boxes = [shapely.Point(x, 4).buffer(0.15)]
        assert not site.wait(0.1).blockages
    assert site.run(2, lambda: site.blockages)


@pytest.mark.parametrize("yaw", [0.0, 0.7, -2.0])
@pytest.mark.parametrize("resolution", [0.01, 0.05, 0.3])
def test_a_costmap_may_have_any_cells_and_its_inflation_does_not_count(yaw, resolution):
    site, cells = Watched(HALL, {"a": (5, 3)}), np.full((round(3 / resolution),) * 2, 99, np.int8)
    cells[round(0.9 / resolution), round(0.3 / resolution)] = 100
    site.manager.costmaps.put("a", OccupancyGrid(cells, resolution, (5.02, 3.03, yaw)), "map")
    (blockage,) = site.wait(2).manager.site.map.blockages
    hit = complex(5.02, 3.03) + complex(0.3 + resolution / 2, 0.9 + resolution / 2) * np.exp(1j * yaw)
    assert np.abs(blockage.centres @ [1, 1j] - hit).max() <= max(resolution, 0.1) / math.sqrt(2)


def test_a_costmap_in_an_unknown_frame_is_named_and_harms_nothing():
    site = Watched(HALL, {"a": (1, 1)})
    site.manager.costmaps.put("a", OccupancyGrid(np.ones((9, 9), bool), 0.1, (2, 1)), "odom")
    assert site.finish(site.dispatch({"end": (4, 1)}), seconds=6)
    assert "the costmap of 'a' is not used: cannot transform from frame 'odom'" in site.log


def test_a_blockage_stays_on_a_new_map_with_zones_and_is_no_zone():
    site = Cluttered(TWO_DOORS, {"a": (4.5, 1.5)}, IN_THE_DOOR, lidar=True).wait(2)
    site.lidar = False
    site.manager.set_map(TWO_DOORS.with_keepout(room(12, 8, (5.5, 0, 7, 3))))
    grid = site.manager.site.map.grid
    x, y = (site.blockages[0].centres / 0.1).astype(int).T
    assert (grid.floor.data[y, x] == 100).all() and not grid.zones[y, x].any() and grid.zones.any()


@pytest.mark.parametrize(
    ("why", "settings"), [("its battery is flat", {}), (BLOCKED, {"blockage_timeout": 0})]
)
def test_no_blockage_is_inferred_from_a_broken_robot_or_against_the_setting(why, settings):
    site = Watched(HALL, {"a": (1, 1)}, [(9, 1)], **settings)
    site.wait(3).stuck["a"] = why
    assert not site.wait(5).manager.site.map.blockages


@pytest.mark.slow
@pytest.mark.parametrize("why", ["", BLOCKED, "I cannot go on"])
def test_a_robot_that_can_drive_no_way_at_all_is_given_up(why):
    site = Watched(HALL, {"a": (1, 3)})
    dispatch = site.dispatch({"end": (9, 3)})
    site.wait(3).halt("a")
    site.each_step = lambda: site.stuck.update(a=why) if why and site.now % 12 > 2 else site.stuck.clear()
    assert not site.finish(dispatch, seconds=80)


def test_a_guess_never_moves_a_goal():
    site = Watched(HALL, {"a": (1, 3)}, [(9, 3)], arrival_distance=0.02)
    site.wait(3).stuck["a"] = BLOCKED
    (blockage,) = site.wait(2).manager.site.map.blockages
    site.stuck.clear()
    goal = blockage.centres[blockage.centres[:, 0].argmax()]
    site.send([])
    assert site.finish(site.dispatch({"near": goal}), seconds=15)
    assert math.dist(site.robots["a"].position, goal) <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("lag", [0, 2])
def test_a_stalled_robot_is_not_sent_back_into_the_one_behind_it(lag):
    site = Watched(room(12, 0.6), {"a": (2, 0.3), "b": (1, 0.3)}, [(11, 0.3), (10, 0.3)], robot_model(lag))
    site.wait(3).halt("a")
    assert site.wait(14).cleared["a"].coords[-1][0] > site.robots["a"].position[0]
    assert (
        math.dist(*(each.position for each in site.robots.values())) < 2 * RADIUS + 0.3 and site.gap >= -1e-6
    )


@seeds(0, 6)
def test_every_job_ends_and_nothing_touches_while_boxes_come_and_go(seed):
    rng, way = np.random.default_rng(seed), ["report", "silence", "lidar"][seed % 3]
    places = [(x, y) for x in (1, 3, 9, 11) for y in (1, 4, 7)]
    starts = {f"r{at}": places[at] for at in rng.permutation(len(places))[:4]}
    site = Cluttered(TWO_DOORS, starts, seed=seed, separation=rng.choice([0, 0.2]), **WAYS_TO_TELL[way])
    for order in range(6):
        site.submit(f"order_{order}", *(places[at] for at in rng.permutation(len(places))[:2]), dwell=1)
        doors = [IN_THE_DOOR, shapely.box(5.8, 5.9, 6.2, 7.0)]
        boxes = [*doors, *shapely.buffer(shapely.points(rng.uniform((2, 1), (10, 7), (4, 2))), 0.2)]
        robots = shapely.multipoints([robot.position for robot in site.robots.values()])
        site.boxes = [box for box in boxes if rng.random() < 0.5 and box.distance(robots) > 0.6]
        site.wait(rng.uniform(3, 15))
    site.boxes = []
    site.work_off(200)
    assert site.gap >= -1e-6 and site.wall_gap >= -1e-3

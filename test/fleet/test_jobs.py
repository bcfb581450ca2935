"""Jobs on the simulator, judged by the robots' true motion."""

import math

import numpy as np
import pytest
from support.site import HALL, RADIUS, SPEED, Watched, job_spec, on_map, robot_model, room, seeds, spread

from bap_certifier import InputError
from bap_certifier.fleet.job import JobState

RACK, STATION = (2.0, 5.0, 1.0), (8.0, 3.0, -2.0)
PAIR = {"ada": (1, 1), "bolt": (9, 1)}
TURNING = robot_model(acceleration=1.0, turn_rate=2.0)


class Shift(Watched):
    """Keeps every robot's true pose at every step."""

    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **{"plan_rate": 0, "arrival_distance": 0.1} | keywords)
        self.track = {}

    def step(self):
        for name, robot in self.robots.items():
            self.track.setdefault(name, []).append((self.now, *robot.position, robot.yaw))
        super().step()

    def poses_at(self, job, index):
        rows, (arrive, leave) = np.array(self.track[job.robot]), job.visits[index]
        return rows[(rows[:, 0] >= arrive - 1e-6) & (rows[:, 0] <= leave + 1e-6), 1:]

    def assert_done(self, job, within=0.1 + SPEED / 10):
        assert job.state is JobState.DONE and len(job.visits) == len(job.stops)
        for index, (stop, (arrive, leave)) in enumerate(zip(job.stops, job.visits, strict=True)):
            assert leave >= max(arrive, job.spec.release or 0) + stop.dwell - 1e-6
            assert np.hypot(*(self.poses_at(job, index)[:, :2] - stop.pose.position[:2]).T).max() <= within


@pytest.mark.slow
@pytest.mark.parametrize("coordinate", [True, False])
@pytest.mark.parametrize("model", [None, TURNING])
def test_a_robot_stands_on_each_stop_turned_to_its_heading_for_the_whole_dwell(coordinate, model):
    site = Shift(HALL, PAIR, None, model, coordinate=coordinate)
    job = site.submit("order", RACK, STATION, dwell=3)
    site.work_off(40)
    site.assert_done(job, within=0.1)
    for index, stop in enumerate((RACK, STATION)):
        assert site.poses_at(job, index)[:, 2] == pytest.approx(stop[2], abs=0.1)
    assert job.robot == "ada"


def test_stops_without_a_dwell_are_driven_through():
    site = Shift(HALL, {"ada": (1, 1)})
    job = site.submit("round", (3, 1), (5, 1.2), (7, 1), (9, 1.2))
    site.work_off(12)
    site.assert_done(job)
    assert job.ended_at - job.accepted_at < 8.03 / SPEED + 1


def test_a_loaded_robot_is_not_drawn_to_a_nearer_pickup():
    site = Shift(HALL, {"ada": (1, 4)})
    first = site.submit("first", RACK, STATION, dwell=1)
    site.run(20, lambda: first.visits)
    urgent = site.submit("urgent", (3, 4.5), (1, 1), due=-1000)
    site.work_off()
    assert first.ended_at < urgent.visits[0].arrive


def test_no_dwell_begins_before_the_release_and_the_stop_is_not_taken_long_before():
    site = Shift(HALL, PAIR)
    job = site.submit("later", RACK, dwell=2, release=60)
    assert site.wait(30) and job.state is JobState.QUEUED
    site.work_off(40)
    site.assert_done(job)
    assert job.ended_at == pytest.approx(62, abs=0.2)


@pytest.mark.slow
def test_a_stop_to_confirm_holds_its_robot_until_it_is_confirmed_and_others_queue():
    site = Shift(HALL, PAIR)
    charge = site.submit("charge", STATION, (9, 5), confirm=[0], allowed=("bolt",))
    with pytest.raises(InputError, match="does not wait"):
        site.manager.jobs.confirm("charge")
    other = site.wait(5).submit("other", STATION, dwell=1)
    site.wait(60)
    assert charge.awaits_confirmation and not other.visits and other.robot == "ada"
    assert 4 * RADIUS <= math.dist(site.robots["ada"].position, STATION[:2]) < 2
    site.manager.jobs.confirm("charge")
    site.work_off(10)
    site.assert_done(charge)
    assert site.gap >= -1e-6 and "stall" not in site.log


@pytest.mark.slow
def test_a_queue_for_a_room_leaves_its_door_free():
    grid = room(12, 6, (8, 0, 8.2, 2.7), (8, 3.3, 8.2, 6), (9.2, 0, 12, 6), (8, 0, 12, 2.4), (8, 3.6, 12, 6))
    site = Shift(grid, {f"r{at}": (1 + at, 1) for at in range(5)})
    jobs = [site.submit(f"order_{at}", (1 + at, 5), (8.8, 3), dwell=4) for at in range(5)]
    site.work_off(60)
    for job in jobs:
        site.assert_done(job)
    assert len({job.robot for job in jobs}) > 2 and site.gap >= -1e-6


def test_a_stop_in_an_aisle_is_served_before_a_robot_that_is_still_far_away_passes():
    grid = room(40, 4, (30, 0, 33, 1.7), (30, 2.3, 33, 4))
    site = Shift(grid, {"near": (34, 3), "far": (1, 2)})
    through = site.submit("through", (39, 2), allowed=("far",))
    aisle = site.submit("aisle", (31.5, 2), (35, 1), dwell=2, allowed=("near",))
    site.work_off(60)
    assert aisle.ended_at < 20 and through.ended_at < 1 + 38 / SPEED + 3


def test_an_idle_robot_leaves_a_stop_that_is_wanted_or_goes_to_park():
    site = Shift(HALL, {"ada": (1, 1), "bolt": STATION})
    site.submit("order", RACK, STATION, dwell=1, allowed=("ada",))
    site.work_off(30)
    assert math.dist(site.robots["bolt"].position, STATION[:2]) >= 4 * RADIUS
    site = Shift(HALL, PAIR, parking=(5.0, 0.5, 1.0, 6.0, 0.5, 1.0))
    site.submit("order", RACK, STATION, dwell=1)
    site.work_off(30)
    places = sorted(robot.position.round(2).tolist() for robot in site.wait(10).robots.values())
    assert places == [[5, 0.5], [6, 0.5]]


def test_the_same_job_again_changes_nothing_also_after_its_end():
    site, spec = Shift(HALL, PAIR), job_spec("order", RACK)
    job = site.submit("order", RACK)
    assert site.manager.jobs.submit([spec, spec]) == ["", ""] and list(
        site.manager.site.jobs.open.values()
    ) == [job]
    site.work_off()
    assert site.manager.jobs.submit([spec]) == [""] and not site.manager.site.jobs.open
    assert site.submit("order", STATION) is not job


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (job_spec("open", STATION), "another open job"),
        (job_spec("", RACK), "its name"),
        (job_spec("bad"), "no stops"),
        (job_spec("bad", RACK, dwell=-1), "the dwell"),
        (job_spec("bad", RACK, dwell=math.nan), "the dwell"),
        (job_spec("bad", RACK, due=math.inf), "due"),
        (job_spec("bad", RACK, (50, 1)), "stop 1 is off the map"),
        (job_spec("bad", RACK, allowed=("adda",)), "did you mean 'ada'"),
    ],
)
def test_a_refusal_names_the_job_and_the_cause_and_spares_the_others(spec, cause):
    site = Shift(HALL, PAIR)
    site.submit("open", RACK)
    refusal, accepted = site.manager.jobs.submit([spec, job_spec("good", RACK)])
    assert refusal.startswith(f"job {spec.name!r}: ") and cause in refusal and not accepted
    assert list(site.manager.site.jobs.open) == ["open", "good"]


def test_a_cancel_stops_only_the_robot_of_that_job():
    site = Shift(HALL, PAIR)
    left, right = site.submit("left", (1, 5.5)), site.submit("right", (9, 5.5))
    assert site.wait(1.5).manager.jobs.cancel(["left", "other"]) == ["", "there is no job 'other'"]
    assert list(site.wait(0.1).cleared) == ["bolt"]
    site.work_off(10)
    assert (left.state, right.state) == (JobState.CANCELLED, JobState.DONE) and site.robots["ada"].position[
        1
    ] < 2.5
    assert site.manager.jobs.cancel(["left", "right"]) == ["", "job 'right' is done already"]


@pytest.mark.slow
@pytest.mark.parametrize("coordinate", [True, False])
def test_a_paused_robot_stands_gets_no_job_and_keeps_its_load(coordinate):
    site = Shift(HALL, PAIR, coordinate=coordinate)
    loaded = site.submit("loaded", (1, 2), (1, 5.5), dwell=0.5)
    site.run(10, lambda: loaded.visits)
    site.wait(1).manager.pause(["ada"])
    stood, near = site.wait(1).robots["ada"].position, site.submit("near", (2, 2))
    assert site.wait(60).robots["ada"].position == pytest.approx(stood)
    assert (loaded.state, loaded.robot, near.state, near.robot) == (
        JobState.BLOCKED,
        "ada",
        JobState.DONE,
        "bolt",
    )
    site.manager.pause()
    site.manager.pause(["ada"], paused=False)
    site.work_off(10)
    assert list(site.manager.site.robots.pauses) == ["bolt"]


@pytest.mark.slow
def test_a_job_changes_robots_before_its_first_stop_and_is_blocked_after():
    site = Shift(HALL, PAIR)
    job = site.submit("order", RACK, STATION, dwell=1)
    site.wait(2).stuck["ada"] = "its wheel is off"
    assert site.run(30, lambda: job.visits) and job.robot == "bolt"
    site.stuck = {"bolt": "its battery is flat"}
    assert site.wait(100) and (job.state, job.robot) == (JobState.BLOCKED, "bolt")
    assert "job 'order' is blocked: 'bolt' cannot go on: its battery is flat" in site.log
    site.stuck = {}
    site.work_off(20)


def test_a_job_that_nobody_can_do_stays_open_with_its_reason_until_the_map_allows_it():
    site = Shift(room(10, 6, (7, 2, 9, 4)), PAIR)
    job, other = site.submit("walled", STATION), site.submit("other", RACK)
    assert site.wait(20) and other.state is JobState.DONE
    assert job.state is JobState.QUEUED and "inside an obstacle" in job.reason
    site.manager.set_map(HALL)
    site.work_off(10)


def test_a_robot_that_is_pushed_off_its_stop_goes_back_and_dwells_again():
    site = Shift(HALL, {"ada": (1, 4)})
    job = site.submit("order", RACK, dwell=6)
    site.run(10, lambda: job.dwell_ends)
    site.wait(2).robots["ada"].position = 3, 5
    site.work_off(20)
    site.assert_done(job)


def test_goals_of_a_dispatch_wait_for_robots_that_are_busy_with_jobs():
    site = Shift(HALL, {"ada": (1, 4)})
    job = site.submit("order", RACK, STATION, dwell=20)
    dispatch = site.wait(1).dispatch({"near": (2, 4)})
    assert site.finish(dispatch, seconds=80) and job.ended_at < dispatch.reached[0].reached_at


@pytest.mark.parametrize("coordinate", [True, False])
def test_with_tours_goals_are_sequenced_and_those_out_of_reach_are_given_up(coordinate):
    site = Shift(room(20, 3, (18, 2, 20, 3)), {"ada": (9, 1)}, coordinate=coordinate, tours=True)
    dispatch = site.dispatch({"near": (10, 1), "far": (17, 1), "behind": (7, 1), "wall": (19, 2.5)})
    assert not site.finish(dispatch, seconds=25) and list(dispatch.unreached) == ["wall"]
    assert [goal.name for goal in dispatch.reached] == ["behind", "near", "far"]
    site.manager.set_goals(on_map([(15, 1), (1, 1)]))
    site.wait(6).manager.clear_goals()
    assert (
        not site.wait(2).cleared and not site.manager.site.jobs.open and site.robots["ada"].position[0] > 10
    )


@seeds(3, 60)
def test_every_accepted_job_is_done_once_by_one_robot_whatever_befalls_the_fleet(seed):
    rng = np.random.default_rng(seed)
    grid = room(
        10, 8, *((*corner, *(corner + rng.uniform(0.3, 1.5, 2))) for corner in rng.uniform(1.5, 5, (2, 2)))
    )
    places = spread(rng, grid, 9, 0.6)
    starts = {f"r{at}": place for at, place in enumerate(places[: rng.integers(2, 6)])}
    model = rng.choice([robot_model(), robot_model(lag=1), TURNING])
    site, jobs, owners = Shift(grid, starts, None, model, seed=seed, plan_latency=rng.uniform(0, 0.5)), [], {}

    def watch():
        for job in (job for job in jobs if job.visits):
            assert owners.setdefault(job, job.robot) == job.robot
        for job in (job for job in jobs if job.is_open and job.awaits_confirmation and rng.random() < 0.05):
            site.manager.jobs.confirm(job.name)

    site.each_step = watch
    for order in range(8):
        stops = [places[at] for at in rng.integers(4, len(places), rng.integers(1, 4))]
        terms = {"dwell": rng.choice([0, 0, 1, 4]), "confirm": [rng.integers(8)]}
        jobs.append(site.submit(f"order_{order}", *stops, **terms, release=site.now + rng.choice([0, 0, 9])))
        name, fault = (
            str(rng.choice(list(starts))),
            rng.choice(["cancel", "pause", "stuck", "silence", "none"]),
        )
        site.wait(rng.uniform(0, 2))
        if fault == "cancel":
            site.manager.jobs.cancel([jobs[rng.integers(len(jobs))].name])
        site.manager.pause([name], paused=fault == "pause")
        site.stuck, site.robots[name].silent = (
            {name: "it rests"} if fault == "stuck" else {},
            fault == "silence",
        )
        site.wait(rng.uniform(0, 5)).manager.pause(paused=False)
        site.stuck, site.robots[name].silent = {}, False
    site.work_off()
    for job in jobs:
        assert job.state is JobState.CANCELLED or job.state is JobState.DONE
        if job.state is JobState.DONE:
            site.assert_done(job, within=0.3)
    assert site.gap >= -2e-3 and site.wall_gap >= -2e-3

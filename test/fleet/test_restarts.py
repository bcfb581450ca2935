"""A manager that is killed, and another that goes on from a copy of its state file."""

import itertools
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.site import HALL, RADIUS, Watched, on_map, robot_model, room, seeds, settings_of

from bap_certifier.fleet import events
from bap_certifier.fleet.execution.tracker import RobotState
from bap_certifier.fleet.job import JobSpec, JobState, Stop
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.store.database import StateFile
from bap_certifier.fleet.store.history import read_history

DOOR = room(10, 6, (4.9, 0, 5.1, 2.6), (4.9, 3.4, 5.1, 6))


def job(name, *places, dwell=1.0, confirm=False, **rest):
    return JobSpec(name, tuple(Stop(Pose.in_plane("map", *at), dwell, confirm) for at in places), **rest)


class Restartable(Watched):
    """A watched fleet with a state file. `silent` names the robots of which no pose arrives."""

    def __init__(self, folder, grid, starts, model=None, **settings):
        super().__init__(grid, starts, None, model, robot_names=tuple(starts), **settings)
        self.files, self.grid, self.silent = (folder / f"{n}.db" for n in itertools.count()), grid, set()
        self.file = next(self.files)
        self._start()

    def restart(self, downtime=0.0):
        """Go on from what is on the disk at this instant. The robots drive on until their orders lapse."""
        old, self.file = self.file, next(self.files)
        for suffix in ("", "-wal"):
            shutil.copy(f"{old}{suffix}", f"{self.file}{suffix}")
        self.manager.store.close()
        for step in range(round(downtime * 10)):
            for name, robot in self.robots.items():
                robot.receive(*(step < 5 and self.orders.get(name)) or ((), None))
                robot.step(0.1)
        self._steps += round(downtime * 10)
        self._start()

    def poses(self):
        return {name: pose for name, pose in super().poses().items() if name not in self.silent}

    @property
    def book(self):
        return self.manager.site.jobs

    def _start(self):
        self.manager = FleetManager(self.manager.site.settings, state_file=self.file)
        self._solve = self._sequencing = None
        self.manager.set_time(self.now)
        self.manager.set_map(self.grid)


@pytest.fixture
def site(tmp_path):
    made = []

    def make(*arguments, **settings):
        made.append(Restartable(tmp_path, *arguments, **settings))
        return made[-1]

    yield make
    for each in made:
        each.manager.store.close()


@seeds(0, 6)
def test_every_job_is_done_once_by_one_robot_whenever_the_manager_is_killed(site, seed):
    rng = np.random.default_rng(seed)
    fleet = site(HALL, {"a": (1, 1), "b": (1, 3), "c": (1, 5)}, robot_model(seed % 3), seed=seed)
    stations = [(8, 2), (8, 4)]
    jobs = [job(f"{n:03}", (rng.uniform(2, 5), rng.uniform(1, 5)), stations[n % 2]) for n in range(6)]
    sent, visits, owners, restarts = [], {}, {}, 0
    for step in range(4000):
        if step % 30 == 0 and len(sent) < len(jobs):
            sent.append(jobs[len(sent)])
            assert fleet.manager.jobs.submit(sent[-1:]) == [""]
        if rng.random() < 1 / 50:
            before = set(fleet.book.open), dict(fleet.book.ended)
            fleet.restart(rng.choice([0, 0.3, 4]))
            restarts += 1
            assert (set(fleet.book.open), fleet.book.ended) == before
            assert fleet.manager.jobs.submit(sent) == [""] * len(sent)
            assert (set(fleet.book.open), fleet.book.ended) == before
        fleet.step()
        for record in (*fleet.book.open.values(), *fleet.book.recent):
            known = visits.get(record.name, [])
            assert record.visits[: len(known)] == known
            for stop in record.stops[len(known) : record.next_stop]:
                assert math.dist(fleet.robots[record.robot].position, stop.pose.position[:2]) < 0.4
            visits[record.name] = list(record.visits)
            if record.is_owned or record.name in owners:
                assert owners.setdefault(record.name, record.robot) == record.robot
        if len(fleet.book.ended) == len(jobs):
            break
    history = read_history(fleet.file)
    assert [(each.name, each.state) for each in history.jobs] == [(each.name, JobState.DONE) for each in jobs]
    assert all(visit.leave - visit.arrive > 0.99 for each in history.jobs for visit in each.visits)
    assert restarts >= 3 and fleet.gap >= -1e-6


@seeds(0, 3)
def test_the_file_covers_every_clearance_with_few_writes(site, seed, monkeypatch):
    fleet = site(DOOR, {"a": (1, 1), "b": (9, 5), "c": (1, 5)}, robot_model(seed), seed=seed)
    stored, writes, write = {}, [], StateFile.write

    def spy(file, rows, logs):
        write(file, rows, logs)
        writes.append(rows)
        stored.update((name, record["lines"][0]) for name, record in file.read()["places"])

    monkeypatch.setattr(StateFile, "write", spy)
    dispatch = fleet.dispatch({"p": (9, 1), "q": (1, 3), "r": (8, 5)}, allowed={"p": ("a",), "q": ("b",)})
    steps = 0
    while dispatch.open:
        fleet.step()
        steps += 1
        for name, clearance in fleet.cleared.items():
            assert shapely.LineString(stored[name]).buffer(1e-6).covers(clearance)
    assert dispatch.success and len(writes) < steps / 5


@pytest.mark.slow
@pytest.mark.parametrize("noticed", [0, 5])
def test_a_silent_robot_in_the_door_is_still_there_after_each_restart(site, noticed):
    fleet = site(DOOR, {"a": (3, 3), "b": (1, 1)}, drop_offline=True)
    fleet.dispatch({"far": (9, 3)}, allowed={"far": ("a",)})
    assert fleet.run(20, lambda: fleet.robots["a"].position[0] > 4.9)
    fleet.halt("a")
    fleet.silent.add("a")
    fleet.wait(noticed).restart(1)
    fleet.wait(1).restart(1)
    dispatch = fleet.dispatch({"far": (9, 1)})
    assert not fleet.finish(dispatch)
    assert fleet.manager.executor.robots["a"].state is RobotState.LOST and fleet.gap >= 0


def test_one_old_pose_does_not_free_the_floor_that_a_robot_was_cleared_for(site):
    fleet = site(HALL, {"a": (1, 3)})
    fleet.dispatch({"far": (9, 3)})
    latched, cleared = fleet.wait(2).poses(), fleet.cleared["a"]
    fleet.restart(10)
    fleet.poses = dict
    fleet.wait(1.5).poses = lambda: latched
    robot = fleet.wait(4).manager.executor.robots["a"]
    assert robot.state is RobotState.LOST
    assert shapely.LineString(robot.claims[0]).buffer(1e-6).covers(cleared)


def test_a_dwell_goes_on_and_a_confirmation_is_kept(site):
    fleet = site(HALL, {"a": (1, 1)})
    fleet.manager.jobs.submit([job("load", (1.5, 1), dwell=6, confirm=True)])
    assert fleet.run(9, lambda: fleet.book.open["load"].awaits_confirmation)
    fleet.wait(1).restart(2)
    fleet.manager.jobs.confirm("load")
    fleet.restart()
    assert fleet.run(9, lambda: not fleet.book.open)
    ((arrive, leave),) = fleet.book.recent[-1].visits
    assert leave - arrive == pytest.approx(6, abs=0.15)


def test_a_cancel_a_pause_a_radius_and_a_delay_are_kept_without_a_step(site):
    fleet = site(HALL, {"a": (1, 1), "b": (1, 5)})
    fleet.wait(0.2).dispatch({"g": (3, 3)}, radii={"a": 0.5}, delays={"b": 20.0})
    fleet.manager.take_events()
    fleet.manager.jobs.submit([job("gone", (5, 5))])
    fleet.manager.jobs.cancel(["gone"])
    fleet.restart()
    fleet.manager.pause(["b"])
    fleet.restart(5)
    robots = fleet.manager.site.robots
    assert fleet.manager.jobs.submit([job("gone", (5, 5))]) == [""] and not fleet.book.open
    assert (list(robots.pauses), robots.radii(robots.names)) == (["b"], {"a": 0.5})
    assert fleet.manager.site.delays == {"b": pytest.approx(15, abs=0.01)}


@pytest.mark.parametrize(("radii", "expected"), [((0.3,), 0.5), ((0.7,), 0.7)])
def test_a_changed_setting_may_enlarge_a_stored_radius_but_not_shrink_it(site, radii, expected):
    fleet = site(HALL, {"a": (1, 1)}, radii=(RADIUS,))
    fleet.wait(0.2).dispatch({"g": (3, 3)}, radii={"a": 0.5})
    fleet.manager.store.close()
    fleet.manager = FleetManager(settings_of(robot_names=("a",), radii=radii), state_file=fleet.file)
    assert fleet.manager.site.robots.radii(["a"]) == {"a": expected}


@pytest.mark.parametrize(
    ("stamp", "cause", "release"),
    [(1059, "", 41), (1060, "down for 60 s", 40), (7, "does not tell how long", 100)],
)
def test_the_fleet_starts_paused_after_a_long_or_unknown_downtime(tmp_path, stamp, cause, release):
    def started(*readings):
        manager = FleetManager(settings_of(robot_names=("a",), coordinate=True), state_file=tmp_path / "s")
        manager.set_map(HALL)
        for reading in readings:
            assert not any(manager.step(reading, on_map({"a": (1, 1)})).clearances.values())
        return manager

    first = started(1000)
    first.jobs.submit([job("later", (5, 5), release=1100)])
    first.store.close()
    started(0).store.close()  # a clock that is never heard changes nothing
    second = started(0, 0, stamp)
    said = [each.sentence for each in second.take_events() if isinstance(each, events.Logged)]
    assert [cause in each for each in said if "starts paused" in each] == [True] * bool(cause)
    assert second.site.jobs.open["later"].release - second.site.time.now == pytest.approx(release)
    second.store.close()
    third = started(stamp + 1)
    assert third.site.robots.all_paused == bool(cause)
    third.store.close()


def test_the_fleet_starts_paused_if_its_jobs_are_in_another_frame(site):
    fleet = site(HALL, {"a": (1, 1)})
    fleet.manager.jobs.submit([job("one", (5, 5))])
    fleet.manager.store.close()
    fleet.manager = FleetManager(fleet.manager.site.settings, state_file=fleet.file)
    fleet.manager.set_map(HALL, "upstairs")
    assert "starts paused, because stored jobs are in the frame 'map'" in fleet.wait(0.1).log


@pytest.mark.parametrize("tours", [False, True])
def test_a_finished_goal_that_is_sent_anew_is_not_done_again(site, tours):
    fleet, goals = site(HALL, {"a": (1, 1)}, finish_goals=True, tours=tours), [(2, 1), (8, 1)]
    fleet.send(goals)
    assert fleet.run(9, lambda: len(fleet.manager.site.goals.by_name) == 1)
    fleet.restart()
    fleet.wait(0.2).restart()
    assert not fleet.book.open
    fleet.send(goals)
    assert list(fleet.manager.site.goals.by_name) == ["goal_1"]
    fleet.send([(2, 1), (7, 1)])
    assert len(fleet.manager.site.goals.by_name) == 2


@seeds(0, 4)
def test_nobody_is_cleared_into_a_robot_that_fell_silent_while_the_manager_was_down(site, seed):
    rng = np.random.default_rng(seed)
    fleet = site(DOOR, {"a": (3, 3), "b": (2, 3), "c": (8, 2)}, seed=seed, drop_offline=True)
    fleet.manager.jobs.submit(
        [
            job(name, (x, 3), (10 - x, 1 + n), allowed=(name,))
            for n, (name, x) in enumerate(zip("abc", (9, 7, 1), strict=True))
        ]
    )
    dead = fleet.wait(rng.uniform(2, 6)).robots[name := "abc"[seed % 3]]
    for _ in range(rng.integers(30)):  # it is deaf, and drives on along its last clearance
        dead.step(0.1)
    fleet.halt(name)
    fleet.silent.add(name)
    fleet.restart(1)
    assert fleet.wait(25).gap >= -1e-6


@pytest.mark.parametrize(("metres_left", "robot"), [(0.2, "ada"), (5.5, "bolt")])
def test_a_robot_that_may_have_come_to_the_first_stop_during_the_downtime_keeps_the_job(
    site, metres_left, robot
):
    shift, rack = site(HALL, {"ada": (1, 1), "bolt": (9, 5.5)}), (7, 1)
    shift.manager.pause(["bolt"])
    shift.wait(1).manager.jobs.submit([job("order", rack, (7, 4))])
    assert shift.run(30, lambda: math.dist(shift.robots["ada"].position, rack) <= metres_left)
    assert shift.book.open["order"].state is JobState.ASSIGNED
    shift.silent.add("ada")
    shift.restart(downtime=2)
    shift.manager.pause(paused=False)
    shift.wait(10).silent.clear()
    shift.work_off()
    assert shift.book.recent[-1].robot == robot


def test_a_recalled_robot_is_passed_at_the_separation_of_the_restarted_manager(site):
    fleet = site(HALL, {"a": (5, 3), "b": (1, 3)})
    fleet.wait(1).silent.add("a")
    old = fleet.manager.site.settings
    fleet.manager.site.settings = replace(old, options={**old.options, "separation": 0.5})
    fleet.restart()
    assert fleet.finish(fleet.dispatch({"end": (9, 3)}, allowed={"end": ("b",)}))
    assert fleet.manager.executor.robots["a"].state is RobotState.LOST and fleet.gap >= 0.5 - 1e-3

"""What is said of the robots and the jobs, against what the simulated robots do."""

import math

import pytest
from support.site import HALL, Watched

from bap_certifier.fleet.job import JobState
from bap_certifier.fleet.status import RobotActivity, fleet_status, job_state

STARTS, STATION = {"ada": (1, 1), "bolt": (9, 1)}, (4, 3)


def robots(site):
    return {each.name: each for each in fleet_status(site.manager).robots}


def until(site, robot, activity):
    assert site.run(30, lambda: robots(site)[robot].activity is activity), robots(site)
    return robots(site)[robot]


def test_a_robot_in_a_queue_names_the_one_on_the_stop():
    site = Watched(HALL, STARTS).wait(1)
    assert {each.activity for each in robots(site).values()} == {RobotActivity.IDLE}
    site.submit("first", STATION, confirm=[0], allowed=("ada",))
    site.submit("second", STATION, dwell=1, allowed=("bolt",))
    assert until(site, "ada", RobotActivity.DRIVING).job == "first"
    assert "confirmation" in until(site, "ada", RobotActivity.AT_STOP).reason
    assert math.dist(site.robots["ada"].position, STATION) < 0.1
    waiting = robots(site.wait(15))["bolt"]
    assert (waiting.activity, waiting.job, waiting.waits_for) == (RobotActivity.WAITING, "second", "ada")
    assert not site.robots["bolt"].speed
    site.manager.jobs.confirm("first")
    site.work_off()
    status = fleet_status(site.manager)
    assert [(each.name, each.robot, each.next_stop) for each in status.jobs] == [
        ("first", "ada", 1),
        ("second", "bolt", 1),
    ]
    assert status.bottleneck is None and all(each.ended_at and not each.expected_at for each in status.jobs)


@pytest.mark.parametrize(
    ("fault", "activity"), [("halted", RobotActivity.STUCK), ("silent", RobotActivity.LOST)]
)
def test_a_robot_that_fails_while_loaded_says_why_and_its_job_is_blocked(fault, activity):
    site = Watched(HALL, STARTS).wait(1)
    job = site.submit("order", (2, 1), (8, 5), dwell=0.5)
    assert site.run(30, lambda: job.next_stop == 1 and site.robots["ada"].speed)
    setattr(site.robots["ada"], fault, True)
    robot = until(site, "ada", activity)
    assert robot.job == "order" and robot.reason in fleet_status(site.manager).jobs[0].reason
    assert job_state(site.manager, "order") is JobState.BLOCKED
    site.manager.pause()  # which does not hide that a robot is lost
    assert robots(site)["ada"].activity is (RobotActivity.LOST if fault == "silent" else RobotActivity.PAUSED)


def test_a_robot_drives_to_a_plain_goal_and_is_idle_there():
    site = Watched(HALL, STARTS, [(2, 4)])
    assert until(site, "ada", RobotActivity.DRIVING).job == ""
    until(site, "ada", RobotActivity.IDLE)
    assert site.served(within=0.1) == 1


def test_a_name_that_is_used_again_stands_once_for_its_latest_job():
    site = Watched(HALL, STARTS).wait(1)
    assert job_state(site.manager, "order") is None
    for stop in ((2, 2), (3, 3)):
        site.submit("order", stop)
        assert [each.state for each in fleet_status(site.manager).jobs] == [JobState.QUEUED]
        site.manager.jobs.cancel(["order"])
        assert [each.state for each in fleet_status(site.manager).jobs] == [JobState.CANCELLED]

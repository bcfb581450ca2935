"""The job services and `~/fleet_state`. What jobs do is tested on the simulator."""

import math
import os
import time
from contextlib import ExitStack

import pytest

pytest.importorskip("bap_certifier_interfaces.action")

from bap_certifier_interfaces.msg import FleetState, JobStatus, RobotStatus
from support.jobs import Floor, JobClient, driven, job, seconds
from support.missions import Missions, reached
from support.ros import ROBOTS, rooms

PLACES, SPEED = {"ada": (1.0, 1.0), "bolt": (9.0, 1.0)}, 3.0
LEFT, MIDDLE, RIGHT = (1.0, 4.0), (3.0, 3.0), (9.0, 3.0)


@pytest.fixture
def site(start):
    """Starts a node that drives two robots, and returns a client and the floor once it knows them."""
    with ExitStack() as stack:

        def start_one(**parameters):
            rig = start(**driven(PLACES, SPEED), **parameters)
            rig.send_map(rooms())
            floor, client = stack.enter_context(Floor(rig.namespace, PLACES, SPEED)), JobClient(rig)
            client.state(lambda state: state.header.frame_id)
            for name in PLACES:
                client.robot(name, state=RobotStatus.IDLE)
            return client, floor

        yield start_one


def standing(start, **parameters):
    """A client of a node whose robots never move."""
    rig = start(**parameters)
    rig.feed(goals=[])
    client = JobClient(rig)
    client.state(lambda state: state.header.frame_id and state.robots)
    return client


def test_a_delivery_is_followed_from_its_acceptance_to_its_end_and_a_retry_confirms_no_other_stop(site):
    client, floor = site(parking=[3.0, 1.0, 0.0, 7.0, 1.0, 0.0])
    order, sent_at = job("order", LEFT, MIDDLE, confirm=True), time.time()
    assert client.submit(order).message == "1 of 1 accepted"
    status = client.job("order", awaits_confirmation=True, next_stop=0)
    assert (status.state, status.robot, status.at_stop) == (JobStatus.RUNNING, "ada", True)
    assert client.robot("ada", state=RobotStatus.AT_STOP).job == "order"
    assert floor.robots["ada"].position == pytest.approx(LEFT, abs=0.1)
    state = client.state(lambda state: seconds(state.jobs[0].expected_end) > sent_at)
    assert 0 < state.bottleneck_lower <= state.bottleneck_upper < 60
    assert client.rig.status()[1]["jobs running"] == "1"
    assert "has not come to stop 1" in client.confirm("order", stop=1).message
    assert client.confirm("order", stop=0).success

    client.job("order", awaits_confirmation=True, next_stop=1)
    assert client.confirm("order", stop=0).success
    asked_at = time.time()
    assert (
        client.state(lambda state: seconds(state.header.stamp) > asked_at + 0.5).jobs[0].awaits_confirmation
    )
    assert client.confirm("order").success
    status = client.job("order", state=JobStatus.DONE)
    assert asked_at < seconds(status.ended) <= time.time() and not seconds(status.expected_end)
    assert math.isnan(client.state().bottleneck_upper)
    assert client.confirm("order", stop=1).success and not client.confirm("order").success
    assert [(each.success, each.state) for each in client.submit(order).answers] == [(True, JobStatus.DONE)]
    client.rig.wait_for(lambda: math.dist(floor.robots["ada"].position, (3, 1)) < 0.1)


def test_each_job_has_its_own_answer_and_a_bad_one_refuses_no_other(start):
    client = standing(start)
    causes = {
        "job 'nan': stop 1: the position must be finite": job("nan", LEFT, (math.nan, 1.0)),
        "": job("good", LEFT),
        "job 'bare': stop 0: header.frame_id is empty": job("bare", LEFT, frame=""),
        "job 'empty': it has no stops": job("empty"),
        "job 'far': stop 0 is off the map": job("far", (50.0, 1.0)),
        "job 'slow': stop 0: the dwell must be": job("slow", LEFT, dwell=math.inf),
        "job 'lost': stop 0: cannot transform": job("lost", LEFT, frame="moon"),
        "job 'picky': allowed:": job("picky", LEFT, allowed=["nobody"]),
    }
    reply = client.submit(*causes.values())
    assert not reply.success and reply.message.startswith("1 of 8 accepted; job 'nan'")
    for answer, (cause, sent) in zip(reply.answers, causes.items(), strict=True):
        assert (answer.name, answer.success) == (sent.name, not cause) and answer.message.startswith(cause)
        assert (answer.state == JobStatus.UNKNOWN) == bool(cause)
    assert [each.name for each in client.state(lambda state: state.jobs).jobs] == ["good"]
    answers = client.cancel("good", "nan").answers
    assert [(each.success, each.state) for each in answers] == [(True, JobStatus.CANCELLED), (False, 0)]
    client.job("good", state=JobStatus.CANCELLED)


def test_a_release_is_a_stamp_on_the_simulated_clock_and_the_state_goes_out_while_that_is_paused(start):
    client = standing(start, use_sim_time=True)
    clock = [100.0]
    client.rig.set_clock(clock[0])
    client.rig.node.create_timer(0.1, lambda: client.rig.set_clock(clock[0]))  # /clock is best-effort
    client.state(lambda state: seconds(state.header.stamp) == 100)
    assert client.submit(
        job("later", LEFT, dwell=5, release=500.0), job("last", RIGHT, release=2**31 - 1)
    ).success
    client.state(lambda state: state.jobs and all(each.robot for each in state.jobs))
    clock[0] = 102.0
    state = client.state(
        lambda state: seconds(state.header.stamp) == 102 and seconds(state.jobs[0].expected_end)
    )
    assert seconds(state.jobs[0].expected_end) == pytest.approx(505)
    late = client.rig.listen(FleetState, "bap_certifier/fleet_state")
    client.rig.wait_for(lambda: len(late) >= 3)
    assert late[-1].jobs == state.jobs


def test_paused_robots_stand_and_say_so_until_they_are_resumed(site):
    client, floor = site()
    assert "'adda'" in client.pause("ada", "adda").message
    assert client.pause().message == "2 of 2 robots are paused"
    assert client.submit(job("left", LEFT, dwell=0.1)).success
    state = client.state(lambda state: state.jobs and "paused" in state.jobs[0].reason)
    assert state.paused and [each.state for each in state.robots] == [RobotStatus.PAUSED] * 2
    assert client.pause("bolt", resume=True).message == "1 of 2 robots are paused"
    assert client.job("left", state=JobStatus.DONE).robot == "bolt" and not client.state().paused
    assert floor.robots["ada"].position == pytest.approx(PLACES["ada"])


def test_with_tours_the_goals_of_a_topic_and_of_a_dispatch_are_jobs(site):
    client, _ = site(tours=True)
    client.rig.send_poses("goals", [LEFT, MIDDLE, (2.0, 2.0)])
    assert {client.job(f"goal_{index}", state=JobStatus.DONE).robot for index in range(3)} == {"ada"}
    missions = Missions(client.rig)
    result = missions.result(missions.send({"a": RIGHT, "b": (8.0, 2.0), "c": (8.0, 4.0)}))
    assert result.success and reached(result) == dict.fromkeys("abc", "bolt")
    client.job("c", state=JobStatus.DONE)


def test_a_bad_parking_is_refused_by_name(start):
    rig = start()
    for bad in ([1.0, 2.0], [1.0, math.nan, 0.0]):
        reply = rig.set(parking=bad)
        assert not reply.successful and "parking" in reply.reason
    assert rig.set(parking=[1, 2, 0]).successful


def test_the_node_ends_cleanly_while_it_solves_the_tours_of_many_jobs(start):
    client = standing(start)
    jobs = [
        job(f"job_{n}", (0.5 + n % 40 / 10, 0.5 + n // 40 / 5), (9.0, 0.5 + n / 200)) for n in range(1000)
    ]
    assert client.submit(*jobs).success
    assert len(client.state(lambda state: state.jobs).jobs) == 1000
    client.rig.process.terminate()
    assert client.rig.process.wait(60) == 0


def test_with_the_interfaces_of_release_2_it_says_so_once_and_plans(start, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "from bap_certifier_interfaces import msg, srv\n"
        "del srv.SubmitJobs, srv.CancelJobs, srv.Confirm, srv.Pause\n"
        "del msg.FleetState, msg.Job, msg.JobAnswer, msg.JobStatus, msg.RobotStatus, msg.Stop"
    )
    rig = start(environment={"PYTHONPATH": os.pathsep.join([str(tmp_path), os.getenv("PYTHONPATH", "")])})
    rig.feed(robots=ROBOTS)
    rig.certify()
    assert rig.log.count("is too old") == rig.log.count("~/submit_jobs") == 1

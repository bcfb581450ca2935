"""The flag is true only for the inputs that hold now."""

import json

from diagnostic_msgs.msg import DiagnosticStatus
from std_srvs.srv import Trigger
from support.ros import ENDLESS, GOALS, ROBOTS, TIED_GOAL, pairs, rooms


def test_it_starts_false_and_falls_with_every_change(start):
    rig = start()
    rig.wait_for_flag(False)
    rig.feed()
    changes = [
        lambda: rig.send_map(rooms(door=False)),
        lambda: rig.send_poses("goals", GOALS[::-1]),
        lambda: rig.set(safety_distance=0.4),
        lambda: rig.set(speeds=[1.0, 2.0]),
        lambda: rig.send_poses("robot_poses", ROBOTS[:1]),
    ]
    for change in changes:
        rig.certify()
        change()
        rig.wait_for_flag(False)


def test_identical_inputs_change_nothing_and_each_map_is_prepared_once(start):
    rig = start()
    rig.feed()
    rig.certify()
    heard = len(rig.flags)
    rig.feed()
    rig.set(safety_distance=0.3)
    rig.status()
    assert rig.status()[1]["maps prepared"] == "1"
    assert len(rig.flags) == heard

    for door in (False, True, False):
        rig.send_map(rooms(door))
        rig.wait_for_flag(False)
        rig.certify()
    assert rig.status()[1]["maps prepared"] == "2"


def test_a_call_whose_goals_are_replaced_in_mid_plan_is_answered_for_the_new_ones(start):
    rig = start(**ENDLESS)
    rig.feed(goals=TIED_GOAL)
    rig.wait_for(lambda: rig.status()[0].level != DiagnosticStatus.ERROR)
    call = rig.start_call(Trigger, "plan", Trigger.Request())
    rig.status()
    assert not call.done()
    rig.send_poses("goals", [(1.0, 2.0)])
    assert pairs(json.loads(rig.wait_for(call.result).message)).keys() == {"robot_0"}
    assert rig.status()[1]["plans"] == "1"


def test_a_plan_that_runs_out_of_time_is_published_uncertified(start):
    rig = start(**ENDLESS, time_limit=0.3)
    rig.feed(goals=[(5.0, 4.35)])  # a tie behind the wall's end; in plain sight the bounds would meet
    answer = rig.answer(lambda answer: answer["assignments"])
    assert not answer["certified"] and answer["gap"] > 0
    assert len(rig.paths_of(["robot_0", "robot_1"])) == 2
    assert not any(flag.data for flag in rig.flags)

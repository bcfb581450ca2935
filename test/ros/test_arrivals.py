"""Goals that finish. The races are made certain as in the planner's tests: the executor is this thread."""

import pytest
from nav_msgs.msg import Path
from std_srvs.srv import Trigger
from support.ros import GOALS, HISTORY, ROBOTS, pairs, points, rooms, stamped

from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.driving.driving import Driving
from bap_certifier.ros.inputs.state import Inputs
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.notices import Notices
from bap_certifier.ros.outputs.publishers import Outputs
from bap_certifier.ros.parameters import Settings
from bap_certifier.ros.planning.arrivals import Arrivals
from bap_certifier.ros.planning.planner import Planner
from bap_certifier.ros.planning.worker import Worker

RIGHT, LEFT = (goal[:2] for goal in GOALS)


def on_map(**places):
    return {name: Pose("map", (*place, 0.0)) for name, place in places.items()}


class Parts(Client):
    """Two robots, and a certified plan for the goals."""

    def __init__(self, **goals):
        super().__init__()
        notices = Notices(self.node)
        options = {"safety_distance": 0.3, "occupied_threshold": 65, "coordinate": False}
        settings = Settings(options=options, plan_rate=0, finish_goals=True)
        self.outputs, worker = Outputs(self.node, notices), Worker(self.node)
        self.inputs = Inputs(self.node, settings, notices, self.changed, self.changed)
        driving = Driving(self.node, self.inputs, notices, self.outputs.markers)
        self.planner = Planner(self.node, self.inputs, self.outputs, worker, driving)
        self.arrivals = Arrivals(self.inputs, self.outputs, self.planner)
        self._cleanup.callback(worker.join)
        self.send_map(rooms())
        self.wait_for(lambda: not self.inputs.map.problem)
        self.inputs.fleet.adopt(on_map(ada=ROBOTS[0], bolt=ROBOTS[1]), {})
        self.inputs.goals.replace(on_map(**goals))
        assert self.wait_for(self.planner.request().result).result.certified

    def changed(self, reason):
        self.planner.invalidate(reason)

    def see(self, **robots):
        return self.arrivals.review(on_map(**robots), dispatched=())

    def settle(self):
        """Make the plans that are due, and return the last one's pairs."""
        for _ in range(3):
            self.arrivals.compare()
            self.arrivals.replan(needed=False, retry=False)
            self.wait_for(lambda: not self.planner.busy)
        return {each.robot: each.goal for each in self.outputs.plan.result.assignments}


def test_finishing_keeps_the_flag_and_brings_no_plan_if_no_goal_can_be_served():
    with Parts(left=LEFT, right=RIGHT, wall=(5.0, 2.0)) as parts:
        assert parts.see(ada=(1.0, 3.74), bolt=LEFT) == {}
        assert parts.see(ada=(1.0, 3.76)) == {"left": "ada"}
        assert parts.see(ada=LEFT) == {}
        parts.settle()
        assert parts.outputs.certified and parts.outputs.count == 1
        assert list(parts.inputs.goals.current()) == ["right", "wall"]


def test_a_goal_of_the_same_name_in_another_place_is_not_reached_by_the_old_plan():
    with Parts(left=LEFT) as parts:
        parts.inputs.goals.replace(on_map(left=(2.0, 5.0)))
        assert parts.see(ada=LEFT) == {}
        parts.settle()
        assert parts.outputs.count == 1  # plan_rate is 0, and nothing has finished


def test_a_plan_begun_before_a_goal_finished_goes_out_and_is_followed_by_one_for_the_goal_that_waits():
    with Parts(left=LEFT, right=RIGHT, later=(1.0, 5.5)) as parts:
        caller = parts.planner.request()
        assert parts.see(ada=LEFT) == {"left": "ada"}
        assert "left" in parts.wait_for(caller.result).result.goals
        assert parts.settle() == {"ada": "later", "bolt": "right"} and parts.outputs.count == 3


def test_a_robot_keeps_the_last_of_its_path_if_another_plan_follows_such_a_plan_at_once():
    with Parts(left=LEFT) as parts:
        caller = parts.planner.request()
        assert parts.see(ada=LEFT) == {"left": "ada"}
        assert list(parts.wait_for(caller.result).paths) == ["ada"]
        assert not parts.wait_for(parts.planner.request().result).paths
        assert parts.outputs.under_way == {"ada"}


def test_a_robot_that_such_a_plan_sends_to_the_finished_goal_is_called_back():
    with Parts(left=LEFT) as parts:
        paths = parts.listen(Path, "bolt/assigned_path", HISTORY)
        parts.inputs.fleet.adopt(on_map(ada=ROBOTS[0], bolt=(1.0, 5.0)), {})
        caller = parts.planner.request()
        assert parts.see(ada=LEFT) == {"left": "ada"}
        assert list(parts.wait_for(caller.result).paths) == ["bolt"]
        assert parts.settle() == {}
        parts.wait_for(lambda: any(path.poses for path in paths) and not paths[-1].poses)


def test_a_goal_that_waits_is_served_even_if_its_plan_is_cancelled():
    with Parts(left=LEFT, right=RIGHT, later=(1.0, 5.5)) as parts:
        parts.see(ada=LEFT)
        parts.arrivals.replan(needed=False, retry=False)
        parts.changed("the map changed")
        assert parts.settle() == {"ada": "later", "bolt": "right"}


def goals_become(rig, names):
    return rig.answer(lambda answer: answer["goals"] == names)


def test_goals_stay_until_finish_goals_is_set(start):
    rig = start()
    rig.feed(robots=[LEFT, ROBOTS[1]])
    rig.certify()
    rig.status()
    assert rig.answer()["goals"] == ["goal_0", "goal_1"]
    rig.set(finish_goals=True)
    goals_become(rig, ["goal_0"])


def test_one_robot_serves_all_in_turn_without_the_timer(start):
    rig, places = start(finish_goals=True), [(2.0, 1.0), (3.0, 3.0), (9.0, 5.0)]
    paths = rig.listen(Path, "robot_0/assigned_path", HISTORY)
    rig.feed(goals=places, robots=ROBOTS[:1])
    rig.certify()
    flags = len(rig.flags)
    for place in places:
        rig.wait_for(lambda place=place: paths and tuple(points(paths[-1])[-1]) == pytest.approx(place))
        rig.send_poses("robot_poses", [place])
    rig.status()
    assert rig.status()[1]["certified"] == "True" and all(flag.data for flag in rig.flags[flags:])
    assert rig.answer()["goals"] == []


def test_a_robot_keeps_the_last_of_its_path_until_the_goals_are_cleared(start):
    rig = start(finish_goals=True, plan_rate=20)
    paths = rig.listen(Path, "robot_0/assigned_path", HISTORY)
    rig.feed(goals=[LEFT], robots=ROBOTS[:1])
    rig.certify()
    rig.send_poses("robot_poses", [(1.0, 3.8)])
    goals_become(rig, [])
    rig.status()
    assert paths[-1].poses
    rig.call(Trigger, "clear_goals", Trigger.Request())
    rig.wait_for(lambda: paths and not paths[-1].poses)


def test_a_repeated_message_brings_no_finished_goal_back_and_no_name_is_used_twice(start):
    rig = start(finish_goals=True)
    rig.feed(robots=[LEFT, ROBOTS[1]])
    goals_become(rig, ["goal_0"])
    rig.send_poses("robot_poses", ROBOTS)
    rig.publish("goal_pose", stamped(2.0, 2.0))
    goals_become(rig, ["goal_0", "goal_2"])
    rig.send_poses("goals", GOALS)
    assert pairs(goals_become(rig, ["goal_0"])) == {"robot_1": ("goal_0", 2.0)}
    rig.call(Trigger, "clear_goals", Trigger.Request())
    rig.send_poses("goals", GOALS)
    goals_become(rig, ["goal_0", "goal_1"])

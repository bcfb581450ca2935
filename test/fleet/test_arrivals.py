"""Goals that finish, also while a plan is being made."""

from support.site import ByHand, on_map, room

from bap_certifier.fleet import events

LEFT, RIGHT = (1.0, 4.0), (9.0, 3.0)


def planned(**goals):
    """Two robots, and a certified plan for the goals."""
    site = ByHand(room(10, 6, (4.9, 0, 5.1, 4)), {"ada": (1, 1), "bolt": (9, 1)}, goals, finish_goals=True)
    assert site.plan().result.certified
    return site


def reached(site):
    return {each.goal.name: each.goal.robot for each in site.seen(events.GoalReached)}


def test_finishing_keeps_the_flag_and_brings_no_plan_if_no_goal_can_be_served():
    site = planned(left=LEFT, right=RIGHT, wall=(5.0, 2.0))
    site.stand(ada=(1.0, 3.74), bolt=LEFT)
    assert reached(site) == {}
    site.stand(ada=(1.0, 3.76))
    site.settle()
    assert reached(site) == {"left": "ada"} and len(site.seen(events.GoalReached)) == 1
    assert site.manager.active.certified and site.manager.active.count == 1
    assert list(site.manager.site.goals.by_name) == ["right", "wall"]


def test_a_goal_of_the_same_name_in_another_place_is_not_reached_by_the_old_plan():
    site = planned(left=LEFT)
    site.manager.set_goals(on_map({"left": (2.0, 5.0)}))
    site.stand(ada=LEFT)
    site.settle()
    assert reached(site) == {} and site.manager.active.count == 1  # plan_rate is 0, and nothing has finished


def test_a_plan_begun_before_a_goal_finished_goes_out_and_is_followed_by_one_for_the_goal_that_waits():
    site = planned(left=LEFT, right=RIGHT, later=(1.0, 5.5))
    caller = site.ask()
    site.stand(ada=LEFT)
    site.solve()
    assert reached(site) == {"left": "ada"} and "left" in site.answer(caller).result.goals
    assert site.settle() == {"ada": "later", "bolt": "right"} and site.manager.active.count == 3


def test_a_robot_keeps_the_last_of_its_path_if_another_plan_follows_such_a_plan_at_once():
    site = planned(left=LEFT)
    caller = site.ask()
    site.stand(ada=LEFT)
    site.solve()
    assert list(site.answer(caller).paths) == ["ada"]
    assert not site.plan().paths
    assert site.manager.active.robots_with_paths == {"ada"}
    assert "ada" not in site.seen(events.PathsAssigned)[-1].paths


def test_a_robot_that_such_a_plan_sends_to_the_finished_goal_is_called_back():
    site = planned(left=LEFT)
    site.stand(bolt=(1.0, 5.0))
    caller = site.ask()
    site.stand(ada=LEFT)
    site.solve()
    assert list(site.answer(caller).paths) == ["bolt"]
    assert site.settle() == {}
    assert site.seen(events.PathsAssigned)[-1].paths["bolt"] is None


def test_a_goal_that_waits_is_served_even_if_its_plan_is_cancelled():
    site = planned(left=LEFT, right=RIGHT, later=(1.0, 5.5))
    site.stand(ada=LEFT)
    site.manager.invalidate("something changed")
    assert site.settle() == {"ada": "later", "bolt": "right"}


def test_a_repeated_list_brings_no_finished_goal_back_until_the_goals_are_cleared():
    site = planned(left=LEFT, right=RIGHT)
    site.stand(ada=LEFT)
    goals, open_goals = on_map({"left": LEFT, "right": RIGHT}), site.manager.site.goals
    site.manager.set_goals(goals)
    assert list(open_goals.by_name) == ["right"] and site.manager.active.certified
    site.manager.refuse_goals("it is unreadable")
    site.manager.set_goals(goals)
    assert list(open_goals.by_name) == ["right"]
    site.manager.clear_goals()
    site.manager.set_goals(goals)
    assert list(open_goals.by_name) == ["left", "right"]

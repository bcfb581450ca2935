"""Changes that land while a plan is being made."""

import itertools

import numpy as np
import pytest
from support.site import HALL, ByHand, Watched, on_map, room

from bap_certifier import CertifierError, OccupancyGrid
from bap_certifier.fleet import events

ROOMS = room(10, 6, (4.9, 0, 5.1, 4))


@pytest.fixture
def site():
    return ByHand(ROOMS, {"ada": (1, 1), "bolt": (9, 1)}, [(9, 3), (1, 4)])


def outpace(site, change):
    """Ask for a plan, and change something during every solve until there is an answer."""
    caller = site.ask()
    for _ in range(5):
        assert not site.manager.active.certified
        change()
        site.solve()
        if answer := site.answer(caller):
            return answer
        site.step()
    raise AssertionError("the caller was never answered")


def test_a_finished_plan_is_dropped_if_its_goals_were_replaced(site):
    caller = site.ask()
    request = site.request
    site.manager.set_goals(on_map({"dock": (1, 2)}))
    assert [each.request for each in site.seen(events.SolveCancelled)] == [request]
    site.solve()
    assert site.answer(caller) is None
    assert site.settle() == {"ada": "dock"}
    assert site.answer(caller).result.certified and site.manager.active.count == 1


def test_a_map_that_outpaces_planning_gives_paths_but_no_certificate(site):
    shifted = (OccupancyGrid(ROOMS.data, 0.1, (step * 1e-6, 0)) for step in itertools.count(1))
    plan = outpace(site, lambda: site.manager.set_map(next(shifted)))
    assert len(plan.paths) == 2 and not plan.result.certified
    assert plan.result.notes[-1] == "out of date: the map changed"


def test_maps_that_outpace_planning_but_change_nothing_of_note_give_a_certificate(site):
    def speckled(step):
        cells = ROOMS.data.copy()
        cells[50:, 20:30] = 100 * (step >> np.arange(100) % 30 & 1).reshape(10, 10)
        return OccupancyGrid(cells, 0.1)

    steps = itertools.count(1)
    plan = outpace(site, lambda: site.manager.set_map(speckled(next(steps))))
    assert plan.result.certified and site.manager.active.certified


def test_goals_that_outpace_planning_give_an_answer_but_no_paths(site):
    places = (2 + step * 1e-6 for step in itertools.count())
    outcome = outpace(site, lambda: site.manager.set_goals(on_map({"dock": (1, next(places))})))
    assert isinstance(outcome, CertifierError) and "faster than plans finish" in str(outcome)
    assert site.manager.active.count == 0


def test_a_plan_that_has_finished_is_not_adopted_once_the_manager_is_closed(site):
    first = site.ask()
    site.manager.close("that is all")
    site.solve()
    second = site.ask()
    assert [str(site.answer(caller)) for caller in (first, second)] == ["that is all"] * 2
    assert not site.manager.active.certified and site.request is None


def test_the_flag_rises_after_the_paths_and_falls_before_them(site):
    site.plan()
    order = [type(each) for each in site.seen((events.FlagSet, events.PathsAssigned, events.PlanChanged))]
    assert order == [events.PathsAssigned, events.PlanChanged, events.FlagSet]
    site.events.clear()
    site.manager.clear_goals()
    assert site.seen()[0] == events.FlagSet(False)
    assert set(site.seen(events.PathsWithdrawn)[0].robots) == {"ada", "bolt"}


def test_a_change_of_the_map_that_spares_the_proof_needs_no_solve():
    site = ByHand(ROOMS, {"ada": (1, 1)}, [(1, 4)], plan_rate=1)
    site.settle()
    site.events.clear()
    site.manager.take_events()
    site.manager.set_map(room(10, 6, (4.9, 0, 5.1, 4), (8, 4, 9, 5)))
    assert [each.certified for each in site.seen(events.FlagSet)] == [False, True]
    site.manager.set_map(room(10, 6, (4.9, 0, 5.1, 4), (1.2, 2, 2, 3)))
    assert not site.manager.active.certified


def test_new_work_that_outpaces_planning_gives_paths_but_no_certificate(site):
    places = iter([(2, 5), (3, 5), (4, 5)])
    plan = outpace(site, lambda: site.manager.add_goal(on_map([next(places)])["goal_0"]))
    assert len(plan.paths) == 2 and len(plan.result.goals) == 4
    assert not plan.result.certified and not site.manager.active.current


@pytest.mark.slow
@pytest.mark.parametrize("delays", [False, True])
def test_a_stream_of_dispatches_that_never_pauses_for_a_plan_is_served(delays):
    site = Watched(HALL, {f"r{at}": (1 + 2 * at, 1) for at in range(5)}, plan_latency=1.0)
    rng, jobs = np.random.default_rng(0), []
    for order in range(100):
        robot, name = f"r{order % 4}", f"order_{order}"
        place, busy = rng.uniform((1, 2), (9, 5)), {"r4": 1.0} if delays else {}
        jobs.append(site.dispatch({name: place}, allowed={name: (robot,)}, delays=busy))
        site.wait(0.2)
    assert site.manager.active.count >= 15 and sum(job.success for job in jobs) >= 15
    assert site.finish(*jobs) and site.gap >= -1e-6

from dataclasses import replace

import numpy as np
import pytest
from support.speed import divided_room

from bap_certifier import Certifier
from benchmarks.speed import trials
from benchmarks.speed.floor import RADIUS, Floor
from benchmarks.speed.peers import StraightLines
from benchmarks.speed.process import Memory
from benchmarks.speed.trials import OurTrial, Timing, WrongAnswer

PROBLEMS = Floor(divided_room()).scatter(10, 10, 3)


@pytest.fixture(scope="module")
def result():
    return Certifier(divided_room(), safety_distance=RADIUS).solve(PROBLEMS[0].robots, PROBLEMS[0].goals)


class Metered(StraightLines):
    """A peer with a clock of its own, which it moves on by `tick` for the robots and for each goal."""

    def __init__(self, tick):
        self.tick, self.now = tick, 0.0

    def from_robots(self, robots):
        self.now += self.tick

        def lengths(goals):
            self.now += self.tick * len(goals)
            return np.ones((len(robots), len(goals)))

        return lengths


def test_a_slow_peer_is_scaled_up_from_a_few_searches(monkeypatch):
    peer = Metered(tick=2)
    monkeypatch.setattr(trials, "perf_counter", lambda: peer.now)
    assert trials.time_peer(peer, PROBLEMS) == Timing(22, scaled=True)
    assert peer.now == 2 * (1 + trials.SAMPLED_GOALS)


def test_a_quick_peer_solves_whole_problems(monkeypatch):
    peer = Metered(tick=1 / 1024)
    monkeypatch.setattr(trials, "perf_counter", lambda: peer.now)
    assert trials.time_peer(peer, PROBLEMS) == Timing(11 / 1024, scaled=False)


@pytest.mark.parametrize("fault", [{"certified": False}, {"status": "partial"}])
def test_only_a_complete_and_certified_result_passes(result, fault):
    assert trials.certified(result) is result
    with pytest.raises(WrongAnswer, match="10x10"):
        trials.certified(replace(result, **fault))


def test_the_digest_sees_the_last_bit_of_an_answer_but_not_its_timing(result):
    first, *rest = result.assignments
    changes = [{"path": np.nextafter(first.path, 9)}, {"length": first.length * (1 + 1e-15)}, {"goal": "x"}]
    for change in changes:
        changed = replace(result, assignments=(replace(first, **change), *rest))
        assert trials.digest(changed) != trials.digest(result)
    assert trials.digest(replace(result, iterations=())) == trials.digest(result)


def test_answers_that_depend_on_the_threads_are_refused():
    trial = OurTrial(1, Memory(2, 1), ("a", "b"))
    trials.require_same_answers(trial, replace(trial, seconds=2))
    with pytest.raises(WrongAnswer, match="threads"):
        trials.require_same_answers(trial, replace(trial, answers=("a", "c")))

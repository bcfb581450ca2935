import pytest
from support.speed import divided_room

from benchmarks.speed import targets, trials
from benchmarks.speed.floor import Floor
from benchmarks.speed.process import Memory
from benchmarks.speed.targets import Target, attempt
from benchmarks.speed.trials import OurTrial, PeerTrial, Timing, WrongAnswer

FLOOR = Floor(divided_room())


@pytest.fixture(autouse=True)
def known_figures(monkeypatch):
    """Our figures grow with the map's area, and the baseline takes 90 s cold and 60 s warm."""

    def ours(phase, grid, problems, threads=2):
        area = grid.data.size / FLOOR.grid.data.size
        seconds = {"preparation": 4, "cold": 6, "warm": 2}[phase] * area / threads
        return OurTrial(seconds, Memory(whole=100 + 2 * area**2, added=2 * area**2), ("same",))

    monkeypatch.setattr(trials, "measure_ours", ours)
    monkeypatch.setattr(trials, "measure_peer", lambda *_: PeerTrial(Timing(90), Timing(60), None, None))


def verdicts(target):
    return [(outcome.ratio, outcome.met) for outcome in attempt(target, FLOOR)]


def test_cold_is_set_against_cold_and_warm_against_warm():
    assert verdicts(Target("room", "cold", 5, 50)) == [(30, False)]
    assert verdicts(Target("room", "warm", 5, 50)) == [(60, True)]


def test_a_memory_limit_counts_the_whole_process():
    assert verdicts(Target("room", "large", 5, 50, megabytes=51)) == [(60, True), (2, False)]


def test_growth_with_ten_tiles_is_limited_from_above():
    assert verdicts(Target("room", "tiled", 5, 15)) == [(10, True), (100, False)]


@pytest.mark.parametrize("work", ["warm", "cold", "corners", "tiled"])
def test_every_kind_of_target_checks_the_answers_on_one_thread(monkeypatch, work):
    monkeypatch.setattr(trials, "measure_ours", lambda *_, threads=2: OurTrial(1, Memory(2, 1), (threads,)))
    with pytest.raises(WrongAnswer, match="threads"):
        attempt(Target("room", work, 5, 1), FLOOR)


def test_several_radii_are_limited_from_above_in_time_and_in_memory(monkeypatch):
    monkeypatch.setattr(targets, "in_fresh_process", lambda *_: (6, 2))
    assert verdicts(Target("room", "radii", 5, 2, sizes=2)) == [(3, False), (3, False), (1, True)]
    assert verdicts(Target("room", "radii", 5, 4, sizes=2)) == [(3, True), (3, True), (1, True)]
    assert verdicts(Target("room", "radii", 5, 0.5, sizes=2)) == [(3, False), (3, False), (1, False)]

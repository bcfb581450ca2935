import numpy as np
import pytest
from support.speed import divided_room

from bap_certifier import Certifier
from benchmarks.speed import repeats
from benchmarks.speed.floor import Floor
from benchmarks.speed.trials import WrongAnswer

FLOOR = Floor(divided_room())
PROBLEMS = FLOOR.scatter(3, 3, 4)


def test_a_patch_only_blocks_and_stays_within_its_square():
    for patched in repeats.patched_maps(FLOOR, PROBLEMS):
        changed = np.argwhere(patched.data != FLOOR.grid.data)
        assert (patched.data[tuple(changed.T)] == 100).all()
        assert (np.ptp(changed, axis=0) < repeats.PATCH).all()


def test_an_update_that_ignores_the_new_map_is_caught(monkeypatch):
    patched = repeats.patched_maps(FLOOR, PROBLEMS)
    assert min(repeats.time_updates(FLOOR.grid, patched, PROBLEMS, True)) > 0
    monkeypatch.setattr(Certifier, "with_world", lambda self, world: self.with_options(safety_distance=0.01))
    with pytest.raises(WrongAnswer, match="a repeated solve"):
        repeats.time_updates(FLOOR.grid, patched, PROBLEMS, True)


def test_a_tick_that_returns_the_old_answer_is_caught(monkeypatch):
    assert min(repeats.time_ticks(FLOOR.grid, PROBLEMS, 1)) > 0
    solve = Certifier.solve
    monkeypatch.setattr(Certifier, "solve", lambda *given, previous=None: previous or solve(*given))
    with pytest.raises(WrongAnswer, match="a repeated solve"):
        repeats.time_ticks(FLOOR.grid, PROBLEMS, 1)


@pytest.mark.parametrize(("cold", "certifiers"), [(True, 2 * len(PROBLEMS)), (False, 2)])
def test_solves_with_and_without_radii_take_turns_and_cold_ones_start_afresh(monkeypatch, cold, certifiers):
    calls, solve, radii = [], Certifier.solve, [0.3, 0.29, 0.3]

    def noted(certifier, robots, goals, radii):
        calls.append((certifier, radii))
        return solve(certifier, robots, goals, radii=radii)

    monkeypatch.setattr(Certifier, "solve", noted)
    assert min(repeats.time_sizes(FLOOR.grid, PROBLEMS, radii, cold, 1)) > 0
    assert [given for _, given in calls] == [radii, None] * len(PROBLEMS)
    assert len({id(certifier) for certifier, _ in calls}) == certifiers

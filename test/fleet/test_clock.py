from bap_certifier.fleet.clock import ElapsedTime


def test_time_runs_only_forward_and_robots_are_not_blamed_for_a_jump():
    time, seen = ElapsedTime(), []
    for reading in (0, 0, 500, 500.5, 500.5, 3, 3.5, 63.5):
        time.advance(reading)
        seen.append((time.now, time.watched))
    assert seen == [(0, 0), (0, 0), (0, 0), (0.5, 0.5), (0.5, 0.5), (0.5, 0.5), (1, 1), (61, 2)]
    assert time.stamp == 63.5

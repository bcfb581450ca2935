import numpy as np

from benchmarks.shifts import oldest_first


def test_oldest_first_gives_each_order_to_the_robot_that_is_at_its_rack_soonest():
    places = np.array([0.0, 100.0, 10.0, 30.0])  # two robots, a rack and a station, on a line
    times = oldest_first(np.abs(places[:, None] - places), [(2, 3, 0.0), (2, 3, 5.0), (2, 3, 6.0)], robots=2)
    assert times.tolist() == [10 + 40, 50 + 20 + 40 - 5, 90 + 40]

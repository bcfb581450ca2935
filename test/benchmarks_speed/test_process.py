import os
import time

import numpy as np
import pytest

from benchmarks.speed.process import MemoryGauge, in_forks, in_fresh_process, time_limit


def test_work_runs_in_another_process_and_its_error_comes_back():
    assert in_fresh_process(os.getpid) != os.getpid()
    with pytest.raises(ValueError, match="twelve"):
        in_fresh_process(int, "twelve")


def test_forks_keep_the_order_and_a_failed_one_is_an_error():
    assert in_forks(lambda number: 6 // number, [1, 2, 3]) == [6, 3, 2]
    with pytest.raises(EOFError):
        in_forks(lambda number: 6 // number, [0, 1])


def test_the_gauge_keeps_a_peak_that_is_over_and_forgets_earlier_ones():
    np.ones(200_000_000, dtype=np.uint8)
    gauge = MemoryGauge()
    np.ones(80_000_000, dtype=np.uint8)
    memory = gauge.read()
    assert memory.added == pytest.approx(80, abs=20)
    assert memory.whole > memory.added


def test_a_time_limit_interrupts_the_block():
    with pytest.raises(TimeoutError), time_limit(0.01):
        time.sleep(30)

import numpy as np
import pytest

from benchmarks.traffic.__main__ import main
from benchmarks.traffic.contact import any_nearer, at_once


@pytest.mark.parametrize(("distance", "touch"), [(0.70, False), (0.71, True)])
def test_contact_is_found_between_waypoints(distance, touch):
    """They reach a crossing a second apart, so their closest approach is the root of a half."""
    paths = [np.array([[-3.0, 0.0], [3.0, 0.0]]), np.array([[0.0, -4.0], [0.0, 4.0]])]
    assert any_nearer(at_once(paths), distance) is touch


@pytest.mark.slow
def test_it_reports_each_row_and_the_targets(capsys):
    assert main(["--problems", "2", "--sizes", "4"]) == 0
    tables = " ".join(capsys.readouterr().out.split())
    assert "| scattered | 4 |" in tables
    assert "| Complete schedules, % | 100 |" in tables

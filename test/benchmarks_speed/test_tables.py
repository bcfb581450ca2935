import pytest
from support.speed import two_maps_of_scores

from benchmarks.speed.tables import comparison_tables, quantity, rounded, target_table
from benchmarks.speed.targets import Outcome


def rows(text):
    lines = [line for line in text.splitlines() if line.startswith("| ") and not line.startswith("| -")]
    return [[cell.strip() for cell in line[2:-2].split(" | ")] for line in lines]


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (0.012345, "0.0123"), (9.996, "10.0"), (999.6, "1,000"), (1234.4, "1,234")]
)
def test_numbers_keep_three_digits_without_an_exponent(value, text):
    assert rounded(value) == text


@pytest.mark.parametrize(("seconds", "text"), [(3.1e-5, "0.031 ms"), (0.4567, "457 ms"), (0.9999, "1.0 s")])
def test_times_take_the_unit_that_suits_them(seconds, text):
    assert quantity(seconds, "s") == text


def test_a_missed_target_stands_out_and_a_scaled_time_is_explained():
    text = target_table([Outcome("hall", "warm", "s", 0.05, 0.09, 40, 1000, scaled=True)])
    assert rows(text)[1] == ["hall", "warm", "50 ms", "90 ms", "40 s†", "800", "≥ 1,000", "**no**"]
    assert "† Scaled" in text
    assert "†" not in target_table([Outcome("hall", "warm", "s", 0.05, 0.09, 40, 1000)])


def test_the_comparison_has_a_table_each_for_time_memory_and_misses():
    table = rows(comparison_tables(two_maps_of_scores(), 20))
    assert table[0] == ["Map", "this package", "peer", "absent"]
    assert [row[1:3] for row in table if row[0] == "hall"] == [
        ["250 ms / 4.2 ms", "7.6 s† / 7.4 s†"],
        ["12 MB", "< 1 MB"],
        ["0%", "22% (0.40%, 5.1%)"],
    ]
    assert table[2][2:] == ["not ready in 20 s", "skipped: not installed"]

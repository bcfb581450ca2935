from support.speed import two_maps_of_scores

from benchmarks.speed.plot import draw


def test_every_score_is_a_mark_in_its_map_s_row_and_a_missing_one_is_not():
    cold, warm, _, missed = draw(two_maps_of_scores(), 20).axes

    def marks(axes):
        return {each.get_label(): [(x, round(y)) for x, y in each.get_offsets()] for each in axes.collections}

    assert [label.get_text() for label in cold.get_yticklabels()] == ["hall", "yard"]
    assert marks(warm) == {"this package": [(0.0042, 0), (0.0042, 1)], "peer": [(7.4, 0)]}
    assert marks(missed)["peer"] == [(0.22, 0)]

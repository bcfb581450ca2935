"""Labels, checked by shapely's rectangles."""

import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from bap_certifier import OccupancyGrid
from bap_certifier.scene.figures import INK, NO_POINTS, Form, Level
from bap_certifier.scene.labels import LINE, Label, Rank, label_figures, place_labels
from bap_certifier.scene.lettering import folded, shortened, text_width, wrapped
from bap_certifier.scene.viewport import Viewport


def view_of(width, height):
    return Viewport.fitting(OccupancyGrid(np.zeros((height, width), int), 1.0))


def text_box(figure):
    (x, y, _), across = figure.place, figure.size * text_width(figure.text) / 2
    letters = 0.45 * figure.size  # above and below the middle of a line
    return shapely.box(x - across, y - letters, x + across, y + letters)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    size=st.tuples(st.integers(1, 400), st.integers(1, 400)),
    count=st.integers(1, 300),
    crowding=st.sampled_from([0, 0.02, 0.3, 1.5]),
    texts=st.lists(
        st.tuples(st.text(max_size=60), st.just("") | st.text(max_size=200)), min_size=1, max_size=5
    ),
    seed=st.integers(0, 99),
)
def test_no_text_overprints_and_each_lies_on_its_own_plate_in_view(size, count, crowding, texts, seed):
    view, rng = view_of(*size), np.random.default_rng(seed)
    places = (rng.random(2) + crowding * rng.uniform(-0.5, 0.5, (count, 2))) * size
    labels = [
        Label(("robots", "goals")[at % 2], at, tuple(place), 0.3, Rank(rng.integers(1, 5)), INK, *text)
        for (at, place), text in zip(enumerate(places), itertools.cycle(texts))
    ]
    figures = list(label_figures(place_labels(labels, NO_POINTS, view), view))
    assert len({(each.group, each.number) for each in figures}) == len(figures)
    lines = [each for each in figures if each.form is Form.TEXT]
    assert all(each.text.isascii() and each.text.isprintable() and each.text.strip() for each in lines)
    assert all(each.size == pytest.approx(LINE * view.pixel) for each in lines)
    corners = [each.points.reshape(-1, 6, 2) for each in figures if each.level is Level.BORDER]
    plates = [shapely.box(*each.min(axis=0), *each.max(axis=0)) for some in corners for each in some]
    for boxes in (plates, [text_box(each) for each in lines]):
        assert all(len(shapely.STRtree(boxes).query(each, "intersects")) == 1 for each in boxes)
    window = shapely.box(*view.to_metres(-0.1, 0), *view.to_metres(view.width + 0.1, view.height))
    assert shapely.covers(window, plates).all()
    assert all(shapely.covers(plates, text_box(each).buffer(-view.pixel)).any() for each in lines)


def test_a_small_crowd_is_named_in_full_and_stays_in_sight_with_its_clearances():
    view = view_of(30, 20)
    places = [(14 + 0.9 * x, 9 + 0.9 * y) for x in range(3) for y in range(3)]
    labels = [Label("robots", at, place, 0.4, Rank.ROBOT, INK, f"r{at}") for at, place in enumerate(places)]
    clearance = np.array([places[5], (14.9, 12.8)])
    plates = place_labels(labels, clearance, view)
    assert [each.lines for each in plates] == [(each.name,) for each in labels]
    fleet = shapely.MultiPoint(places).buffer(0.4) | shapely.LineString(clearance)
    boxes = [shapely.box(*view.to_metres(*each.box[:2]), *view.to_metres(*each.box[2:])) for each in plates]
    assert not shapely.intersects(fleet, boxes).any()


def test_trouble_is_told_even_where_the_floor_is_full():
    places = itertools.product(range(40), range(25))
    labels = [Label("robots", at, place, 0.5, Rank.ROBOT, INK, f"r{at}") for at, place in enumerate(places)]
    labels[512] = labels[512]._replace(rank=Rank.TROUBLE, reason="the battery is empty")
    assert place_labels(labels, NO_POINTS, view_of(40, 25))[0].lines == ("r512", "the battery is empty")


@pytest.mark.parametrize(
    ("text", "plain"),
    [("Büro\n Süd", "Buro Sud"), ("Straße_ø", "Strasse_o"), ("倉庫", r"\u5009\u5eab"), ("a\0b", r"a\x00b")],
)
def test_text_is_folded_to_ascii(text, plain):
    assert folded(text) == plain


def test_long_names_keep_their_ends_and_long_reasons_their_first_lines():
    name = shortened("a_very_long_name_of_a_robot_in_the_north_hall_17", 8)
    assert name.startswith("a_very") and name.endswith("ll_17") and text_width(name) <= 8
    assert wrapped("aaa bbb ccc ddd", 3.5, 3) == ("aaa bbb", "ccc ddd")
    assert len(wrapped("word " * 500, 10, 3)) == 3

import numpy as np
import pytest
from PIL import Image

from bap_certifier import InputError, ShapeWorld
from bap_certifier.plot import save_timeline, save_tours, tours_title
from bap_certifier.plot.timeline import draw_timeline
from bap_certifier.result import Bottleneck
from bap_certifier.tour_result import TourResult, Visit


def planned(dimension=2):
    def visit(job, stop, arrive, leave, *xs):
        return Visit(job=job, stop=stop, arrive=arrive, leave=leave, path=np.outer(xs, np.ones(dimension)))

    tours = {
        "$a_{": (visit("$x^{", 0, 3, 5, 1, 3), visit("$x^{", 1, 9, 9, 3, 6), visit("y", 0, 14, 15, 6, 8)),
        "b": (),
    }
    options = {"safety_distance": 0.3}
    return TourResult(tours=tours, bottleneck=Bottleneck(14, 15), certified=False, gap=1, options=options)


def test_a_timeline_has_a_bar_for_each_drive_and_dwell_and_none_before_a_departure():
    axes = draw_timeline(planned().tours, {"$x^{": 1, "y": 12}, "", "black").axes[0]
    bars = [
        [tuple(path.get_extents().intervalx) for path in each.get_paths()] for each in axes.collections[:3]
    ]
    assert bars == [[(1, 3), (12, 14)], [(5, 9)], [(3, 5), (14, 15)]]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["$a_{", "b"]


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, 3])
def test_tours_are_drawn_whatever_the_names(tmp_path, dimension):
    world, result = ShapeWorld([[0] * dimension, [9] * dimension]), planned(dimension)
    save_tours(tmp_path / "tours.png", world, result, {"$a_{": [1] * dimension, "b": [2] * dimension})
    save_timeline(tmp_path / "timeline.png", result.tours, *tours_title(result))
    for name in ("tours.png", "timeline.png"):
        colours = np.asarray(Image.open(tmp_path / name).convert("RGB")).reshape(-1, 3)
        assert (colours == (0x15, 0x65, 0xB0)).all(axis=1).sum() > 100
    assert tours_title(result)[0] == "2 of 2 jobs planned, bottleneck 15.00 s; no plan beats 14.00 s"


def test_an_empty_timeline_is_drawn_and_an_animation_is_refused(tmp_path):
    save_timeline(tmp_path / "empty.svg", {})
    assert (tmp_path / "empty.svg").stat().st_size
    with pytest.raises(InputError, match=r"one of \.png"):
        save_timeline(tmp_path / "timeline.gif", planned().tours)

import re
import warnings

import numpy as np
import pytest
from PIL import Image
from support.map_files import CELLS, GREYS, write_map, write_scenario

from bap_certifier.errors import CertifierWarning, InputError
from bap_certifier.files import load_map

pytestmark = pytest.mark.filterwarnings("error::bap_certifier.errors.CertifierWarning")


def row_of(folder, greys, **changes):
    return load_map(write_map(folder, [greys], **changes)).data[0].tolist()


def test_the_bottom_row_of_the_image_is_row_zero(tmp_path):
    grid = load_map(write_map(tmp_path))
    assert (grid.data.tolist(), grid.resolution, grid.origin) == (CELLS, 0.05, (-1.5, 2.0, 0.0))


def test_trinary_splits_at_the_thresholds(tmp_path):
    assert row_of(tmp_path, [0, 89, 90, 205, 206, 255]) == [100, 100, -1, -1, 0, 0]


def test_a_value_on_a_threshold_belongs_to_it(tmp_path):
    assert row_of(tmp_path, [0, 1, 254, 255], free_thresh=0, occupied_thresh=1) == [100, -1, -1, 0]


@pytest.mark.parametrize("negate", ["1", "true", "True", "'1'", "yes"])
def test_negate_makes_white_occupied(tmp_path, negate):
    assert row_of(tmp_path, [0, 128, 255], negate=negate) == [0, -1, 100]


@pytest.mark.parametrize("mode", ["scale", "SCALE", "Scale"])
def test_scale_interpolates_between_the_thresholds(tmp_path, mode):
    thresholds = {"free_thresh": 0.1, "occupied_thresh": 0.9}
    assert row_of(tmp_path, [255, 178, 127, 51, 0], mode=mode, **thresholds) == [0, 25, 50, 88, 100]


def test_raw_keeps_greys_up_to_one_hundred(tmp_path):
    assert row_of(tmp_path, [0, 37, 100, 101, 255], mode="raw") == [0, 37, 100, -1, -1]


@pytest.mark.parametrize(("mode", "cells"), [("trinary", [100, -1]), ("scale", [100, -1]), ("raw", [0, 0])])
def test_any_transparency_is_unknown_except_in_raw_mode(tmp_path, mode, cells):
    assert row_of(tmp_path, [[0, 0, 0, 255], [0, 0, 0, 254]], image="map.png", mode=mode) == cells


def test_a_colour_counts_by_its_luma(tmp_path):
    colours = np.random.default_rng(0).integers(0, 101, (500, 3))
    greys = row_of(tmp_path, colours, image="map.png", mode="raw")
    assert np.abs(greys - colours @ [0.299, 0.587, 0.114]).max() < 0.502


@pytest.mark.parametrize("kind", ["RGB", "RGBA", "P"])
def test_pink_is_no_floor_and_yellow_is(tmp_path, kind):
    picture = Image.fromarray(np.array([[[255, 120, 255], [255, 255, 0], [255, 0, 0]]], np.uint8))
    picture = picture.quantize(3) if kind == "P" else picture.convert(kind)
    assert load_map(write_map(tmp_path, picture, image="map.png")).data.tolist() == [[-1, 0, 100]]


def test_almost_opaque_floor_is_unknown_with_a_warning(tmp_path):
    greys_and_alphas = [[255, 255], [255, 254], [255, 200], [0, 254]]
    with pytest.warns(CertifierWarning, match=r"image: floor that is almost opaque .*\(2 pixels\)"):
        assert row_of(tmp_path, greys_and_alphas, image="map.png") == [0, -1, -1, -1]


def test_plainly_transparent_floor_is_unknown_without_a_warning(tmp_path):
    assert row_of(tmp_path, [[255, 255], [255, 0]], image="map.png") == [0, -1]


@pytest.mark.parametrize(
    "changes",
    [
        {"resolution": "5e-2"},
        {"resolution": '"0.05"'},
        {"resolution": ".05  # metres"},
        {"origin": "\n- -1.5\n- +2\n- 0"},
        {"origin": "['-1.5', '2', '-0']"},
        {"origin": "[-1.500000,2.000000,0.000000]"},
        {"negate": "false"},
        {"negate": None},
        {"image": "MAP.PGM"},
        {"image": "Halle 3 倉庫.png"},
        {"saved_by": "another tool", "model": "burger"},
    ],
    ids=str,
)
def test_other_spellings_give_the_same_map(tmp_path, changes):
    assert load_map(write_map(tmp_path, **changes)) == load_map(write_map(tmp_path))


def test_a_rotated_origin_is_kept_with_a_warning(tmp_path):
    with pytest.warns(CertifierWarning, match=r"map.yaml:3: origin: .*costmaps ignore it"):
        assert load_map(write_map(tmp_path, origin="[1, 2, 0.5]")).origin == (1, 2, 0.5)


def test_unexplored_grey_that_loads_as_free_is_obeyed_with_a_warning(tmp_path):
    with pytest.warns(CertifierWarning, match="free_thresh: the grey 205"):
        assert row_of(tmp_path, [205, 0], free_thresh=0.25) == [0, 100]
    assert row_of(tmp_path, [254, 0], free_thresh=0.25) == [0, 100]  # no such grey, so no warning


@pytest.mark.parametrize(
    "keys", [{"free_thresh": 0.25}, {"mode": "scale"}, {"mode": "scale", "free_thresh": 0.25}], ids=str
)
def test_following_the_advice_on_unexplored_grey_makes_it_unknown(tmp_path, keys):
    with pytest.warns(CertifierWarning, match="the grey 205") as caught:
        assert row_of(tmp_path, [205], **keys) == [0]
    message = str(caught[0].message)
    advice = re.findall(r"'(\w+): ([\w.]+)'", message) or re.findall(
        r"(free_thresh): .*; (\S+) keeps", message
    )
    assert row_of(tmp_path, [205], **keys | dict(advice)) == [-1]


@pytest.mark.parametrize(
    ("keys", "assumed", "cells"),
    [
        ({"free_thresh": None}, ["0.196"], [100, -1, -1, 0]),
        ({"occupied_thresh": ""}, ["0.65"], [100, -1, -1, 0]),
        ({"free_thresh": None, "occupied_thresh": None}, ["0.196", "0.65"], [100, -1, -1, 0]),
        ({"free_thresh": None, "occupied_thresh": 0.1}, ["0.1"], [100, 100, 100, 100]),
    ],
    ids=str,
)
def test_a_missing_threshold_is_assumed_with_a_warning(tmp_path, keys, assumed, cells):
    with pytest.warns(CertifierWarning, match="_thresh' is missing; using") as caught:
        assert row_of(tmp_path, [89, 90, 205, 206], **keys) == cells
    assert [str(each.message).split()[-1] for each in caught] == assumed


@pytest.mark.parametrize("yaw", ["nan", "-nan", ".NaN", ".Nan", "-nan(ind)", "-1.#IND00"])
def test_a_yaw_that_is_no_number_is_zero_with_a_warning(tmp_path, yaw):
    with pytest.warns(CertifierWarning, match="origin: the yaw is .* using 0"):
        assert load_map(write_map(tmp_path, origin=f"[1, 2, {yaw}]")).origin == (1, 2, 0)


@pytest.mark.parametrize(
    "header", ["%YAML:1.0\n---\n", "%YAML:1.0\r\n", "\ufeff%YAML 1.0\n", "# x\n%YAML:1.0\n"]
)
def test_an_opencv_header_is_passed_over(tmp_path, header):
    expected = load_map(path := write_map(tmp_path, origin="[ -1.5, 2., 0. ]"))
    path.write_bytes(header.encode() + path.read_bytes())
    assert load_map(path) == expected


@pytest.mark.parametrize(
    "line", ["negate: 0", "resolution: 5e-2", "origin: [-1.5, 2, 0]", "image: 'map.pgm'"]
)
def test_a_key_twice_with_one_value_counts_once(tmp_path, line):
    expected = load_map(path := write_map(tmp_path))
    path.write_text(path.read_text() + line)
    with pytest.warns(CertifierWarning, match="map.yaml:7: duplicate name .* the same value"):
        assert load_map(path) == expected


@pytest.mark.parametrize("line", ["negate: 1", "negate:", "origin: [-1.5, 2, 1]", "image: other.pgm"])
def test_a_key_with_two_values_is_refused_by_name(tmp_path, line):
    path = write_map(tmp_path)
    path.write_text(path.read_text() + line)
    with pytest.raises(
        InputError, match=f"map.yaml:7: duplicate name '{line.split(':')[0]}'.* another value"
    ):
        load_map(path)


@pytest.mark.parametrize(
    "written",
    [
        "/home/nobody/map.pgm",
        "Map.PGM",
        "site/floor1/map.pgm",
        "../maps/map.pgm",
        "~nobody/map.pgm",
        r"C:\Users\me\map.pgm",
        r'"C:\Users\me\map.pgm"',
        r'"C:\\Users\\me\\map.pgm"',
        r"\\server\map.pgm",
        r"maps\map.pgm",
        "package://depot/maps/map.pgm",
        "https://example.invalid/maps/m%61p.pgm?raw=a/b",
        "$(find-pkg-share depot)/maps/map.pgm",
        "$(dirname)map.pgm",
        "${MAPS}/map.pgm",
        pytest.param(f"/{'x' * 300}/map.pgm", id="a folder that cannot be looked at"),
    ],
)
def test_a_dead_image_path_falls_back_to_the_file_beside_the_yaml(tmp_path, written):
    Image.fromarray(GREYS).save(tmp_path / "map.pgm")
    with pytest.warns(CertifierWarning, match="(does not exist|is not fetched); using .*map.pgm"):
        assert load_map(write_map(tmp_path, None, image=written)).data.tolist() == CELLS


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"resolution": None}, "the key 'resolution' is missing"),
        ({"image": None}, "the key 'image' is missing"),
        ({"resolution": "0"}, "resolution: must be positive"),
        ({"resolution": "0,05"}, "resolution: expected a number.*with a point"),
        ({"resolution": None, "resolutoin": "0.05"}, "resolutoin: .*did you mean 'resolution'"),
        ({"negate": None, "negated": "1"}, "negated: .*did you mean 'negate'"),
        ({"Mode": "raw"}, "Mode: .*did you mean 'mode'"),
        ({"origin": "[.nan, 0, 0]"}, r"origin\[0\]: must be a finite number"),
        ({"origin": "[0, 0, .inf]"}, r"origin\[2\]: must be a finite number"),
        ({"free_thresh": None, "free_threshold": "0.1"}, "free_threshold: .*did you mean 'free_thresh'"),
        ({"origin": "[-1,5, 2,5, 0]"}, "origin: '-1,5' looks like a decimal comma"),
        ({"origin": "[1]"}, "origin: expected .* got 1 number"),
        ({"mode": "trinery"}, "mode: .*did you mean 'trinary'"),
        ({"negate": "2"}, "negate: expected true or false"),
        ({"occupied_thresh": "65"}, "occupied_thresh: must be from 0 to 1"),
        ({"free_thresh": "0.9"}, "free_thresh: 0.9 is above occupied_thresh"),
    ],
    ids=str,
)
def test_a_wrong_map_is_refused_by_file_field_and_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"map\.yaml(:\d+)?: {message}"):
        load_map(write_map(tmp_path, **changes))


def test_a_missing_image_is_named(tmp_path):
    with pytest.raises(InputError, match=r"map.yaml:1: image: no such file: map.pgm"):
        load_map(write_map(tmp_path, None))


@pytest.mark.parametrize(
    ("written", "remark"),
    [("https://example.invalid/a.pgm", "URLs are not fetched"), ("$(var name).pgm", "are not expanded")],
)
def test_an_image_that_is_only_elsewhere_is_refused_with_the_reason(tmp_path, written, remark):
    with pytest.raises(InputError, match=f"image: no such file: .*{remark}"):
        load_map(write_map(tmp_path, None, image=written))


def test_other_kinds_of_file_are_recognised(tmp_path):
    with pytest.raises(InputError, match="this is a scenario, not a map"):
        load_map(write_scenario(tmp_path))
    with pytest.raises(InputError, match="this is an image"):
        load_map(tmp_path / "map.pgm")


@pytest.mark.parametrize("negate", [0, 1])
def test_every_grey_follows_the_single_precision_rule(tmp_path, negate):
    greys = np.arange(256)
    light = greys.astype(np.float32) / np.float32(255)
    p = light if negate else np.float32(1) - light
    expected = np.where(p <= np.float32(0.2), 0, np.where(p >= np.float32(0.6), 100, -1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CertifierWarning)
        found = row_of(tmp_path, greys, negate=negate, free_thresh=0.2, occupied_thresh=0.6)
    assert found == expected.tolist()

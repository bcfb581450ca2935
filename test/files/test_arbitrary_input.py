"""Whatever a file holds, a loader returns a result or raises one of our own errors, on one line."""

import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support.map_files import GREYS, MAP_KEYS, SCENARIO_KEYS, write_map, write_scenario

from bap_certifier.errors import InputError
from bap_certifier.files import load_map, load_scenario
from bap_certifier.options import SPECS

pytestmark = pytest.mark.filterwarnings("ignore::bap_certifier.errors.CertifierWarning")

WORLD_KEYS = ["bounds", "balls", "boxes", "polygons", "center", "radius", "low", "high", "shell", "holes"]
scalars = st.none() | st.booleans() | st.integers(-3, 3) | st.integers() | st.floats() | st.text(max_size=6)
names = st.sampled_from([*WORLD_KEYS, "r1", "r2", "<<"]) | st.text(max_size=3)
trees = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(names, inner, max_size=3),
    max_leaves=9,
)
values = trees.map(json.dumps) | st.text(
    st.sampled_from([*"[]{}:,&*!|>?-#'\"\\%@ \t\n01.e~a/\0"]), max_size=9
)
points = st.lists(st.integers(0, 3), min_size=2, max_size=2) | trees
rings = st.lists(points, max_size=5)
worlds = st.fixed_dictionaries(
    {"bounds": st.just([[0, 0], [9, 9]]) | rings},
    optional={
        "balls": st.lists(st.fixed_dictionaries({"center": points, "radius": scalars}), max_size=2),
        "boxes": st.lists(st.fixed_dictionaries({"low": points, "high": points}), max_size=2),
        "polygons": st.lists(rings | st.fixed_dictionaries({"shell": rings, "holes": st.lists(rings)})),
    },
)
edits = st.lists(
    st.tuples(st.integers(0, 200), st.integers(0, 3), st.binary(max_size=3)), min_size=1, max_size=3
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("arbitrary")


def assert_loads_or_explains(load, path):
    try:
        load(path)
    except InputError as error:
        assert len(str(error).splitlines()) == 1
        assert str(path.parent) in str(error)


def edited(data, changes):
    for place, removed, inserted in changes:
        place %= len(data) + 1
        data = data[:place] + inserted + data[place + removed :]
    return data


@pytest.mark.slow
@given(st.sampled_from([*SCENARIO_KEYS, "speeds", "format_version", *SPECS]), values)
def test_any_value_in_a_scenario(folder, key, value):
    write_map(folder)
    assert_loads_or_explains(load_scenario, write_scenario(folder, **{key: value}))


@pytest.mark.slow
@given(worlds)
def test_any_world(folder, world):
    assert_loads_or_explains(load_scenario, write_scenario(folder, map=None, world=json.dumps(world)))


@pytest.mark.slow
@given(st.sampled_from([*MAP_KEYS, "mode"]), values)
def test_any_value_in_a_map(folder, key, value):
    write_map(folder)
    assert_loads_or_explains(load_map, write_map(folder, None, **{key: value}))


@given(st.sampled_from(["scenario.yaml", "map.yaml"]), edits)
def test_any_damage_to_a_text_file(folder, name, changes):
    write_map(folder)
    scenario = write_scenario(folder)
    (folder / name).write_bytes(edited((folder / name).read_bytes(), changes))
    assert_loads_or_explains(load_scenario, scenario)


@given(st.sampled_from(["PPM", "PNG", "BMP"]), edits)
def test_any_damage_to_an_image(folder, kind, changes):
    Image.fromarray(GREYS).save(file := io.BytesIO(), kind)
    (folder / "map.pgm").write_bytes(edited(file.getvalue(), changes))
    assert_loads_or_explains(load_map, write_map(folder, None))


@given(st.binary(max_size=40))
def test_any_bytes(folder, data):
    (folder / "any").write_bytes(data)
    assert_loads_or_explains(load_map, folder / "any")
    assert_loads_or_explains(load_scenario, folder / "any")

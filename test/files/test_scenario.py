import json

import pytest
import shapely
from support.map_files import CELLS, write_map, write_scenario

from bap_certifier import limits
from bap_certifier.errors import InputError, LimitError
from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.options import DEFAULTS
from bap_certifier.world.shapes import Ball, Box, ShapeWorld

BOUNDS = "bounds: [[0, 0], [9, 9]]"


def in_world(text):
    return {"map": None, "world": f"{{{text}}}"}


def test_a_scenario_gives_its_map_poses_and_options(tmp_path):
    scenario = load_scenario(write_scenario(tmp_path))
    assert scenario.world.data.tolist() == CELLS
    assert scenario.robots == {"r1": (1.0, 2.0), "r2": (4.0, 2.5)}
    assert scenario.goals == {"dock": (9.0, 3.0, 1.57)}
    assert (scenario.speeds, scenario.options) == (None, {"safety_distance": 0.25})
    assert [path.name for path in scenario.files] == ["scenario.yaml", "map.yaml", "map.pgm"]


def test_plain_lists_get_default_names(tmp_path):
    scenario = load_scenario(write_scenario(tmp_path, robots="[[1, 2], [3, 4]]", goals="[]", speeds="[1, 2]"))
    assert scenario.robots == {"robot_0": (1, 2), "robot_1": (3, 4)}
    assert (scenario.goals, scenario.speeds) == ({}, {"robot_0": 1, "robot_1": 2})


def test_names_stay_as_they_were_written(tmp_path):
    names = ["7", "007", "1.10", "no", "null", "2024-01-02", "ロボ", "Müller", "رُوبوت", "🤖"]
    robots = "".join(f"\n  {name}: [1, 2]" for name in names)
    assert list(load_scenario(write_scenario(tmp_path, robots=robots)).robots) == names


def test_every_option_can_be_set(tmp_path):
    written = {name: json.dumps(value) for name, value in DEFAULTS.items()} | {"snap_distance": 0.5}
    options = load_scenario(write_scenario(tmp_path, **written)).options
    assert options == {**DEFAULTS, "snap_distance": 0.5, "safety_distance": 0.25}


def test_keyword_options_replace_and_complete_those_of_the_file(tmp_path):
    path = write_scenario(tmp_path, safety_distance=None, method="roadmap", snap_distance="null")
    options = load_scenario(path, safety_distance=1, method="tangent").options
    assert options == {"safety_distance": 1, "method": "tangent"}


def test_a_world_holds_balls_boxes_and_polygons(tmp_path):
    shell, hole = [[4, 4], [8, 4], [8, 8], [4, 8]], [[5, 5], [6, 5], [6, 6]]
    shapes = "balls: [{center: [1, 1], radius: 0.5}], boxes: [{low: [2, 2], high: [3, 4]}], "
    shapes += f"polygons: [[[0, 5], [1, 5], [0, 6]], {{shell: {shell}, holes: [{hole}]}}]"
    assert load_scenario(write_scenario(tmp_path, **in_world(f"{BOUNDS}, {shapes}"))).world == ShapeWorld(
        [[0, 0], [9, 9]],
        balls=[Ball((1, 1), 0.5)],
        boxes=[Box((2, 2), (3, 4))],
        polygons=[[[0, 5], [1, 5], [0, 6]], shapely.Polygon(shell, [hole])],
    )


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding, newline):
    path = write_scenario(tmp_path, robots="\n  Bär: [1,2]  # 倉庫")
    clean = load_scenario(path)
    for file in (path, tmp_path / "map.yaml"):
        file.write_bytes(file.read_text(encoding="utf-8").replace("\n", newline).encode(encoding))
    assert load_scenario(path) == clean


def test_a_legacy_code_page_is_harmless_in_a_comment_and_refused_in_a_name(tmp_path):
    path = write_scenario(tmp_path)
    clean, text = load_scenario(path), path.read_text()
    path.write_bytes(b"# B\xe4r in cp1252, and two bytes of cp932: \xc2\x95\n" + text.encode())
    assert load_scenario(path) == clean
    path.write_bytes(text.replace("r1", "Bär").encode("cp1252"))
    with pytest.raises(InputError, match=r"scenario.yaml:3: robots: .* save the file as UTF-8"):
        load_scenario(path)


@pytest.mark.parametrize("layout", [{"indent": "\t"}, {"separators": (",", ":")}, {"ensure_ascii": False}])
def test_json_is_a_scenario_too(tmp_path, layout):
    write_map(tmp_path)
    data = {"map": "map.yaml", "safety_distance": 1e-2, "robots": {"🤖/1": [1, 2]}, "goals": [[3, 4, 1]]}
    (tmp_path / "s.JSON").write_text(json.dumps(data, **layout), encoding="utf-8")
    scenario = load_scenario(tmp_path / "s.JSON")
    assert (scenario.robots, scenario.goals) == ({"🤖/1": (1, 2)}, {"goal_0": (3, 4, 1)})


def test_json_may_have_comment_lines(tmp_path):
    write_map(tmp_path)
    text = '// Hall\n{"map": "map.yaml", "safety_distance": 1,\n // none\n"robots": [], "goals": [[1, 2]]}'
    (tmp_path / "s.json").write_text(text)
    assert load_scenario(tmp_path / "s.json").goals == {"goal_0": (1, 2)}


def test_pasted_no_break_spaces_are_spaces_except_inside_a_name(tmp_path):
    path = write_scenario(tmp_path, robots="\n\xa0 bay\xa01:\xa0[1,\xa02]")
    assert load_scenario(path).robots == {"bay\xa01": (1, 2)}


def test_anchors_and_merges_work(tmp_path):
    path = write_scenario(tmp_path, robots="&all {a: &home [1, 2]}", goals="{<<: *all, b: *home}")
    assert load_scenario(path).goals == {"a": (1, 2), "b": (1, 2)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goals": None}, "the key 'goals' is missing"),
        ({"goals": ""}, "goals: expected poses by name, a list of poses or a file's name, got nothing"),
        ({"map": None}, "expected one of the keys 'map' and 'world', got neither"),
        ({"world": f"{{{BOUNDS}}}"}, "expected one of the keys 'map' and 'world', got both"),
        ({"map": "gone.yaml"}, "map: no such file: gone.yaml"),
        ({"map": "other_floor/map.yaml"}, "map: no such file: other_floor/map.yaml"),
        ({"safety_distance": None}, "safety_distance: missing"),
        ({"safety_distance": "0"}, "safety_distance: must be positive"),
        ({"safety_distance": "-0.3"}, "safety_distance: must be positive"),
        ({"safety_distance": "0,3"}, "safety_distance: expected a number.*with a point"),
        ({"tolerence": "0.1"}, "tolerence: unknown key; did you mean 'tolerance'"),
        ({"method": "tangnet"}, "method: .*did you mean 'tangent'"),
        ({"n_min": "10", "n_max": "5"}, "n_min: 10 is more than n_max"),
        ({"format_version": "2"}, "format_version: this release reads version 1, got 2"),
        ({"robots": "{a: [1, 2], a: [3, 4]}"}, "robots: duplicate name 'a'"),
        ({"robots": "{'': [1, 2]}"}, "robots: a name is empty"),
        ({"robots": "{a: [.nan, 2]}"}, r"robots.a\[0\]: must be a finite number"),
        ({"robots": "{a: [1e9, 2]}"}, "robots.a: must be within"),
        ({"robots": "{a: [1,5, 2]}"}, "robots.a: '1,5' looks like a decimal comma"),
        ({"robots": "{a: [1,5,2,5]}"}, "robots.a: expected .* got 4 numbers; write decimals with a point"),
        ({"robots": "[1, 2]"}, r"robots\[0\]: expected \[x, y\]"),
        ({"robots": '{"a\\nb": [1]}'}, r"robots.a\\nb: expected"),
        ({"robots": "\n\ta: [1, 2]"}, "YAML does not allow tabs"),
        ({"robots": "{a: [1, 2}"}, "not valid YAML"),
        ({"speeds": "{r1: 1}"}, "speeds: robot 'r2' has none"),
        ({"speeds": "{r1: 1, r2: 0}"}, "speeds.r2: the speed of 'r2' must be positive"),
        ({"speeds": "[1, 1e9]"}, r"speeds\[1\]: the speed of 'r2' must be .* to 1e\+06 m/s"),
        ({"speeds": "{r1: 1, r2: 1, r3: 1}"}, "speeds.r3: there is no robot 'r3'"),
        ({"speeds": "{r1: 1,5, r2: 1}"}, "speeds: a stray '5' follows a comma"),
        ({"speeds": "[1]"}, "speeds: expected one for each of 2 robots, got 1"),
        (in_world("bounds: [0, 9]"), r"world.bounds\[0\]: expected a list"),
        (in_world("bounds: [[0, 0, 0], [9, 9, 9]]"), "robots.r1: expected 3 coordinates"),
        (in_world(f"{BOUNDS}, balls: [{{centre: [1, 1], radius: 1}}]"), ".*did you mean 'center'"),
        (in_world(f"{BOUNDS}, balls: [{{center: [1, 1], radius: 1,5}}]"), ".*a stray '5'"),
        (
            in_world(f"{BOUNDS}, balls: [{{center: [1, 1], radius: -1}}]"),
            r"world.balls\[0\]: radius: must be",
        ),
        (in_world(f"{BOUNDS}, polygons: [[[0, 0], [1, 1]]]"), r"world.polygons\[0\]: expected three"),
        (in_world(f"{BOUNDS}, polygons: [[[0, 0], [1, 1], [1, 0], [0, 1]]]"), ".*not a valid polygon"),
    ],
    ids=str,
)
def test_a_wrong_scenario_is_refused_by_file_field_and_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"scenario\.yaml(:\d+)?: {message}"):
        load_scenario(write_scenario(tmp_path, **changes))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("map.yaml", "this is a map, not a scenario"),
        ("map.pgm", "this is an image"),
        ("gone.yaml", "cannot be read: no such file"),
        (".", "cannot be read: is a directory"),
    ],
)
def test_other_kinds_of_file_are_recognised(tmp_path, name, message):
    write_map(tmp_path)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / name)


def test_too_many_robots_are_refused(tmp_path):
    with pytest.raises(LimitError, match="robots: 5,001 robots exceed the limit"):
        load_scenario(write_scenario(tmp_path, robots=[[1, 2]] * (limits.ROBOTS + 1)))


def test_too_many_values_are_refused_before_they_are_parsed(tmp_path):
    with pytest.raises(LimitError, match="values or lines exceed the limit"):
        load_scenario(write_scenario(tmp_path, robots="[" + "1," * 1_000_001))


def test_aliases_cannot_multiply_a_small_file_into_a_huge_one(tmp_path):
    levels = {f"k{n}": f"&k{n} [{', '.join([f'*k{n - 1}'] * 10)}]" for n in range(1, 10)}
    with pytest.raises(LimitError, match="with aliases expanded"):
        load_scenario(write_scenario(tmp_path, k0="&k0 1", **levels))


def test_deep_nesting_is_refused(tmp_path):
    with pytest.raises(InputError, match="nested more than"):
        load_scenario(write_scenario(tmp_path, robots="[" * 100 + "]" * 100))


@pytest.mark.filterwarnings("error")
def test_the_example_loads_without_a_warning():
    example = load_scenario(EXAMPLE)
    assert (len(example.robots), len(example.goals)) == (8, 6)

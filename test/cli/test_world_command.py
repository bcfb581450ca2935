"""`bap-certify world`, from a scenario to the files that Gazebo and the bridge read."""

import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from support.map_files import as_yaml, write_map

from bap_certifier import load_scenario
from bap_certifier.cli import main
from bap_certifier.gazebo.fleet import map_of

KEYS = {
    "world": "{bounds: [[0, 0], [8, 5]], balls: [{center: [4, 2], radius: 1}]}",
    "safety_distance": 0.4,
    "robots": "{ada: [1, 1, 1.5], bolt: [7, 4]}",
    "goals": "{'<dock> & \"co\"': [7, 1]}",
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*flags, **changes):
        Path("s.yaml").write_text(as_yaml(KEYS | changes), encoding="utf-8")
        return main(["world", "s.yaml", *flags]), capsys.readouterr().err

    return run


def models():
    return {each.get("name"): each for each in ElementTree.parse("world/world.sdf").iter("model")}


def numbers(element, path):
    return [float(word) for word in element.findtext(path, "0 0 0 0 0 0").split()]


def reach(model):
    """The farthest that any collision shape of a model lies from its axis."""
    return max(
        math.hypot(*np.add(numbers(link, "pose"), numbers(shape, "pose"))[:2])
        + numbers(shape, ".//radius")[0]
        for link in model.iter("link")
        for shape in link.iter("collision")
    )


def test_each_robot_stands_on_its_start_and_nothing_comes_from_the_network(run):
    assert run() == (0, "")
    assert numbers(models()["ada"], "pose") == [1, 1, 0, 0, 0, 1.5]
    assert numbers(models()["bolt"], "pose") == [7, 4, 0, 0, 0, 0]
    sdf = ElementTree.parse("world/world.sdf")
    assert {each.text for each in sdf.iter("uri")} == {"walls.stl"} and Path("world/walls.stl").exists()
    assert sdf.find(".//include") is None and sdf.find(".//sensor") is None


@pytest.mark.parametrize(
    ("flags", "radii", "expected"),
    [
        ([], None, [0.22, 0.22]),
        ([], "{bolt: 0.8}", [0.22, 0.44]),
        (["--body-radius", "0.05"], None, [0.05, 0.05]),
        (["--body-radius", "bolt=0.4", "--body-radius", "0.3"], None, [0.3, 0.4]),
        (["--body-radius", "0.1", "--body-radius", "0.2"], None, [0.1, 0.2]),
    ],
)
def test_no_part_of_a_robot_reaches_past_its_body(run, flags, radii, expected):
    assert run(*flags, radii=radii) == (0, "")
    assert [reach(models()[name]) for name in ("ada", "bolt")] == pytest.approx(expected)


@pytest.mark.parametrize("flags", [[], ["--lidar"], ["--stamped"]])
def test_the_bridge_carries_exactly_the_worlds_topics(run, flags):
    run(*flags)
    entries = {each["topic_name"]: each for each in yaml.safe_load(Path("world/bridge.yaml").read_text())}
    topics = {each.text for each in ElementTree.parse("world/world.sdf").iter() if each.tag.endswith("topic")}
    assert entries.keys() == topics | {"/clock"}
    assert ("/ada/scan" in topics) == ("--lidar" in flags)
    assert entries["/ada/cmd_vel"]["ros_type_name"].endswith("Stamped") == ("--stamped" in flags)
    inward = {name for name, each in entries.items() if each["direction"] == "ROS_TO_GZ"}
    assert inward == {"/ada/cmd_vel", "/bolt/cmd_vel"}


def test_the_walls_of_a_turned_map_are_turned_and_its_unknown_cells_follow_the_option(run, tmp_path):
    write_map(tmp_path, np.full((20, 20), 205), resolution=0.5, origin=[9, -1, 1.5])
    on_map = {"world": None, "map": "map.yaml", "robots": "{ada: [4, 4]}"}
    assert "starts 0 m from a wall" in run(**on_map)[1]
    assert run("--unknown-is-free", **on_map)[0] == 0
    assert numbers(models()["site-walls"], "pose") == [9, -1, 0, 0, 0, 1.5]


def test_the_map_of_shapes_shows_the_fence_and_leaves_the_bounds_to_the_centres(run):
    assert run("--body-radius", "0.4", robots="{ada: [0.001, 4.999]}") == (0, "")
    cells = map_of(load_scenario("s.yaml")).data
    assert cells[[0, -1]].all() and cells[:, [0, -1]].all() and not cells[1, 1:-1].any()


@pytest.mark.parametrize(
    ("flags", "changes", "words"),
    [
        (
            [],
            {"world": "{bounds: [[0, 0, 0], [9, 9, 9]]}", "robots": "[[1, 1, 1]]", "goals": "[[2, 2, 2]]"},
            "has 3 dimensions",
        ),
        *(
            ([], {"robots": f"{{'{name}': [1, 1]}}"}, "letters, digits and single underscores")
            for name in ("a-b", "2nd", "a/b", "<a>", "é", "a__b", "a" * 101)
        ),
        ([], {"robots": "{world: [1, 1]}"}, "Gazebo reserves this name"),
        ([], {"robots": "{ada: [4, 3.1]}"}, "'ada' starts 0.1 m from a wall"),
        ([], {"robots": "{ada: [40, 3]}"}, "'ada' starts off the map"),
        ([], {"robots": "{ada: [1, 1], bolt: [1.4, 1]}"}, "'ada' and 'bolt' overlap"),
        (["--body-radius", "0.41"], {}, "does not fit in the radius of 0.4 m"),
        (["--body-radius", "-1"], {}, "must be from 0.05 to 2 m"),
        (["--body-radius", "wide"], {}, "--body-radius"),
        (["--body-radius", "adda=0.2"], {}, "did you mean 'ada'"),
        (["--real-time-factor", "0"], {}, "must be a positive number"),
        (["--output", "s.yaml"], {}, "cannot be made a folder"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run, flags, changes, words):
    code, error = run(*flags, **changes)
    assert code == 2 and words in error
    assert not Path("world").exists()


def test_an_input_is_never_overwritten(run):
    run()
    Path("s.yaml").rename("bridge.yaml")
    assert main(["world", "bridge.yaml", "--output", "."]) == 2
    assert Path("bridge.yaml").read_text(encoding="utf-8") == as_yaml(KEYS)

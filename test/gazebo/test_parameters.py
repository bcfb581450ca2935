from dataclasses import replace
from pathlib import Path

import pytest

from bap_certifier import InputError, load_scenario
from bap_certifier.gazebo.fleet import EXAMPLE_SHIFT, robots_of
from bap_certifier.gazebo.parameters import fleet_parameters, nav2_parameters, read_parameter_file

CONFIG = Path(__file__).parents[2] / "config"
VALUES = "ros__parameters"


@pytest.fixture(scope="module")
def scenario():
    speeds = {"ada": 0.3, "bolt": 1, "cog": 0.5}
    return replace(load_scenario(EXAMPLE_SHIFT), speeds=speeds, radii={"bolt": 0.6}, parking={"bay": (1, 2)})


def test_the_scenario_replaces_what_any_section_of_the_file_says(scenario):
    given = {
        "/**": {VALUES: {"robot_names": ["x"], "lookahead": 3.0}},
        "bap_certifier": {VALUES: {"radii": [1]}},
    }
    file = fleet_parameters(scenario, robots_of(scenario), given, nav2=True)
    node = file.pop("/**/bap_certifier")[VALUES]
    assert file == {"/**": {VALUES: {"lookahead": 3.0}}}
    assert node["robot_names"] == ["ada", "bolt", "cog"] and node["radii"] == [0.4, 0.6, 0.4]
    assert (
        repr(node["speeds"] + node["parking"]) == "[0.3, 1.0, 0.5, 1.0, 2.0, 0.0]"
    )  # ROS takes no mixed list


def test_without_nav2_the_true_poses_are_used_and_a_file_may_change_that(scenario):
    given = {
        "/**/velocity_driver": {VALUES: {"speed": 0.2}},
        "/bap_certifier": {VALUES: {"finish_goals": False}},
    }
    usual, changed = (
        fleet_parameters(scenario, robots_of(scenario), each, nav2=False) for each in ({}, given)
    )
    assert usual["/ada/velocity_driver"][VALUES] == {"pose_topic": "true_pose", "speed": 0.3}
    assert changed["/ada/velocity_driver"][VALUES] == {"pose_topic": "true_pose"}
    assert usual["/**/bap_certifier"][VALUES]["finish_goals"]
    assert "finish_goals" not in changed["/**/bap_certifier"][VALUES]
    assert changed["/**/bap_certifier"][VALUES]["pose_topic"] == "{robot}/true_pose"


def test_each_nav2_starts_where_its_robot_does_with_the_shipped_controller(scenario):
    shipped = [read_parameter_file(CONFIG / name) for name in ("gazebo_nav2.yaml", "nav2_controller.yaml")]
    file = nav2_parameters(robots_of(scenario)[1], shipped, {"amcl": {VALUES: {"max_beams": 90}}})["bolt"]
    amcl, costmap = file["amcl"][VALUES], file["local_costmap"]["local_costmap"][VALUES]
    assert amcl["initial_pose"] == dict(zip(("x", "y", "yaw"), scenario.robots["bolt"], strict=True))
    assert amcl["set_initial_pose"] and amcl["max_beams"] == 90
    assert costmap["robot_radius"] == pytest.approx(0.33)
    assert costmap["obstacle_layer"]["scan"].items() >= {("topic", "/bolt/scan"), ("marking", True)}
    controller = shipped[1]["controller_server"][VALUES]["FollowPath"]
    assert file["controller_server"][VALUES]["FollowPath"] == controller | {"desired_linear_vel": 1.0}


@pytest.mark.parametrize(("text", "words"), [("a: [", "not valid YAML"), ("speed: 1", "names of nodes")])
def test_a_bad_file_is_named(tmp_path, text, words):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"bad.yaml: .*{words}"):
        read_parameter_file(tmp_path / "bad.yaml")

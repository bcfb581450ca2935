from pathlib import Path

import pytest
import yaml
from rcl_interfaces.srv import DescribeParameters, GetParameters
from support.ros import pairs

from bap_certifier.options import SPECS
from bap_certifier.ros.parameters import PARAMETER_DEFAULTS


def test_the_shipped_file_lists_every_parameter_at_its_default():
    text = (Path(__file__).parents[2] / "config" / "certifier.yaml").read_text()
    listed = yaml.safe_load(text)["/**/bap_certifier"]["ros__parameters"]
    assert {**listed, "robot_names": (), "speeds": (), "radii": (), "parking": ()} == PARAMETER_DEFAULTS


def test_every_parameter_of_the_nodes_own_has_a_row_in_the_manual():
    lines = (Path(__file__).parents[2] / "docs" / "node.md").read_text(encoding="utf-8").splitlines()
    rows = "".join(line.split("|")[1] for line in lines if line.startswith("|"))
    assert [name for name in PARAMETER_DEFAULTS if name not in SPECS and f"`{name}`" not in rows] == []


def test_parameters_are_described_checked_and_take_whole_numbers(start):
    rig = start(safety_distance=1, safty_distance=2.0)
    request = DescribeParameters.Request(names=list(PARAMETER_DEFAULTS))
    described = {
        each.name: each for each in rig.call(DescribeParameters, "describe_parameters", request).descriptors
    }
    assert described.keys() >= SPECS.keys() and all(each.description for each in described.values())
    assert described["occupied_threshold"].integer_range[0].to_value == 100
    assert described["plan_rate"].floating_point_range[0].to_value == 1000
    assert "safty_distance: unknown parameter; did you mean 'safety_distance'?" in rig.log

    assert rig.set(tolerance=1).successful and rig.set(seed=3.0).successful
    refused = [
        ("safety_distance", 0, "safety_distance"),
        ("safety_distance", float("nan"), "safety_distance"),
        ("safety_distance", "wide", "type"),
        ("safety_distance", None, "undeclared"),
        ("zeta", 1.0, "below 1"),
        ("method", "tangnet", "did you mean 'tangent'"),
        ("n_min", 300_000, "more than n_max"),
        ("speeds", [1, -1], "positive"),
        ("robot_names", ["ada", "ada"], "twice"),
        ("robot_names", ["robot-1"], "no valid topic"),
        ("pose_topic", "{name}/pose", "not a valid topic"),
        ("state_file", "site.db", "start-up only"),
    ]
    for name, value, words in refused:
        result = rig.set(**{name: value})
        assert not result.successful and words in result.reason
    request = GetParameters.Request(names=["safety_distance", "tolerance"])
    assert [each.double_value for each in rig.call(GetParameters, "get_parameters", request).values] == [1, 1]


def test_changes_take_effect_at_run_time(start):
    rig = start()
    rig.feed(goals=[(3.0, 5.0)], robots=[(3.0, 3.0), (3.0, 1.0)])
    assert pairs(rig.certify()) == {"robot_0": ("goal_0", 2.0)}
    rig.set(speeds=[1])
    rig.refusal("speeds: expected one for each of 2 robots, got 1")
    rig.set(speeds=[1, 4])
    answer = rig.certify()
    assert pairs(answer) == {"robot_1": ("goal_0", 4.0)}
    assert (answer["unit"], answer["bottleneck"]["upper"]) == ("s", pytest.approx(1))

    rig.set(speeds=[])
    rig.wait_for_flag(False)
    rig.set(plan_rate=20)
    rig.wait_for_flag(True)


def test_robots_that_would_share_one_pose_topic_end_it_with_one_line(start):
    rig = start(robot_names=["ada", "bolt"], pose_topic="amcl_pose")
    assert rig.process.wait(60) == 2
    assert rig.log == "certifier_node: pose_topic: must contain {robot}, to tell the robots apart\n"

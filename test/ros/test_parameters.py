import re
import runpy
from pathlib import Path

import pytest
import yaml
from rcl_interfaces.srv import DescribeParameters, GetParameters
from support.ros import pairs

from bap_certifier.options import SPECS
from bap_certifier.ros.parameters import PARAMETER_DEFAULTS

ROOT = Path(__file__).resolve().parents[2]
GENERATOR = runpy.run_path(str(ROOT / "docs/make_parameters.py"))


@pytest.mark.parametrize("path", GENERATOR["FILES"], ids=lambda path: path.name)
def test_the_generated_files_are_current(path):
    current = path.read_text(encoding="utf-8") == GENERATOR["FILES"][path]()
    assert current, f"{path.name} is out of date; run {GENERATOR['COMMAND']}"


def test_the_page_has_every_setting_of_the_package():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "bap_certifier").rglob("*.py"))
    names = re.findall(r"^    (\w+): .* = (?:setting|_option)\(", sources, re.MULTILINE)
    page = GENERATOR["page"]()
    assert set(names) > PARAMETER_DEFAULTS.keys()
    missing = [name for name in names if f"| `{name}` |" not in page]
    assert not missing, f"add the dataclass of {missing} to PARTS in docs/make_parameters.py"


def test_the_shipped_file_gives_the_defaults():
    listed = yaml.safe_load((ROOT / "config/certifier.yaml").read_text())["/**/bap_certifier"]
    assert listed["ros__parameters"] == {
        name: each for name, each in PARAMETER_DEFAULTS.items() if each != ()
    }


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

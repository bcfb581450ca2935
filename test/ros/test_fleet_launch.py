"""What fleet.launch.py starts, given its arguments and a parameter file."""

import runpy
from dataclasses import fields
from pathlib import Path

import pytest
import yaml

from bap_certifier import InputError
from bap_certifier.fleet.settings import Settings

pytest.importorskip("launch_ros", reason="launch_ros is not installed")

FILE = Path(__file__).parents[2] / "launch" / "fleet.launch.py"
OURS = {"ros__parameters": {"robot_names": ["ada", "bolt"], "coordinate": False, "stop_tolerance": 0.2}}
OTHERS = {"ros__parameters": {"robot_names": ["cog"]}}
PER_ROBOT = [each.name for each in fields(Settings) if "in the fleet's order" in str(each.metadata)]


@pytest.fixture
def nodes(tmp_path):
    """Returns each node's full name, and the parameters that it gets on top of the file."""
    from launch import LaunchContext
    from launch_ros.utilities import evaluate_parameters

    def described(parameters, **arguments):
        (tmp_path / "fleet.yaml").write_text(yaml.safe_dump(parameters, sort_keys=False))
        context = LaunchContext()
        context.launch_configurations.update(params_file=str(tmp_path / "fleet.yaml"), **arguments)
        *declarations, maker = runpy.run_path(str(FILE))["generate_launch_description"]().entities
        for each in declarations:
            each.execute(context)
        found = {}
        for node in maker.execute(context):
            if node.condition and not node.condition.evaluate(context):
                continue
            node._perform_substitutions(context)
            found[node.node_name] = evaluate_parameters(context, node._Node__parameters)[-1]
        return found

    return described


@pytest.mark.parametrize(
    "parameters",
    [
        {"/**": OURS},
        {"/**": OTHERS, "/*/bap_certifier": OURS},
        {"/**/bap_certifier": OURS, "/bap_certifier": OTHERS},
        {"hall": {"bap_certifier": OURS, "another": OTHERS}},
    ],
)
def test_each_robot_of_the_file_gets_a_driver_with_the_certifiers_stop_tolerance(nodes, parameters):
    found = nodes(parameters, namespace="hall")
    assert list(found) == ["/hall/bap_certifier", "/hall/ada/nav2_driver", "/hall/bolt/nav2_driver"]
    assert found["/hall/bap_certifier"]["coordinate"] is True
    assert found["/hall/bap_certifier"]["pause_on_clock_reset"] is True
    assert found["/hall/ada/nav2_driver"]["stop_tolerance"] == 0.2


@pytest.mark.parametrize("names", ["cog,dot", "[cog, dot]"])
def test_the_argument_replaces_the_files_names(nodes, names):
    found = nodes({"/**": OURS}, robot_names=names)
    assert list(found) == ["/bap_certifier", "/cog/nav2_driver", "/dot/nav2_driver"]
    assert list(found["/bap_certifier"]["robot_names"]) == ["cog", "dot"]


@pytest.mark.parametrize("key", PER_ROBOT)
def test_robots_that_the_argument_picks_keep_their_own_values(nodes, key):
    file = {"/**": {"ros__parameters": {"robot_names": ["ada", "bolt", "cog"], key: [0.3, 0.5, 0.7]}}}
    assert list(nodes(file, robot_names="cog,ada")["/bap_certifier"][key]) == [0.7, 0.3]
    assert list(nodes(file, robot_names="bolt,cog,ada")["/bap_certifier"][key]) == [0.5, 0.7, 0.3]
    with pytest.raises(InputError, match=f"{key}: .* none for 'dot', only for ada, bolt, cog"):
        nodes(file, robot_names="ada,bolt,dot")


@pytest.mark.parametrize(
    ("speeds", "cause"), [([0.5], "one for each of 2"), (0.5, "a list of numbers"), ([1, "x"], "numbers")]
)
def test_values_that_cannot_be_matched_to_the_robots_are_refused(nodes, speeds, cause):
    file = {"/**": {"ros__parameters": {"robot_names": ["ada", "bolt"], "speeds": speeds}}}
    with pytest.raises(InputError, match=f"speeds: expected .*{cause}"):
        nodes(file, robot_names="bolt")


@pytest.mark.parametrize(
    "parameters", [None, {"other": OURS}, {"/**": {"ros__parameters": {"robot_names": 7}}}]
)
def test_without_names_it_says_where_to_put_them(nodes, parameters):
    with pytest.raises(InputError, match="robot_names:="):
        nodes(parameters)


def test_rviz_starts_on_request_and_follows_the_clock_of_the_fleet(nodes):
    *fleet, rviz = nodes({"/**": OURS}, namespace="hall", rviz="true", use_sim_time="true").items()
    assert dict(fleet).keys() == nodes({"/**": OURS}, namespace="hall").keys()
    assert rviz[0].startswith("/hall/") and rviz[1] == {"use_sim_time": True}

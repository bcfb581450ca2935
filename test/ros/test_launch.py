"""Both launch files, as installed."""

import math

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.ros.demo.remote import MAP_FRAME, Client
from bap_certifier.ros.messages.conversions import pose_to_ros

launch_pytest = pytest.importorskip("launch_pytest", reason="launch_pytest is not installed")
pytest.importorskip("launch_ros", reason="launch_ros is not installed")


def launching(name, **arguments):
    from ament_index_python import get_package_share_path
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription

    file = str(get_package_share_path("bap_certifier") / "launch" / name)
    return LaunchDescription([IncludeLaunchDescription(file, launch_arguments=arguments.items())])


def parameters(client, *names):
    return client.call(GetParameters, "get_parameters", GetParameters.Request(names=names)).values


@pytest.fixture
def client():
    with Client() as client:
        yield client


@launch_pytest.fixture
def by_default(client):
    return launching("certifier.launch.py", namespace=client.namespace)


@launch_pytest.fixture
def configured(client, tmp_path):
    file = tmp_path / "params.yaml"
    file.write_text("/**/bap_certifier:\n  ros__parameters:\n    safety_distance: 1\n")
    return launching(
        "certifier.launch.py", namespace=client.namespace, params_file=str(file), use_sim_time="true"
    )


@launch_pytest.fixture
def demo(client):
    return launching("demo.launch.py", namespace=client.namespace)


@pytest.mark.launch(fixture=by_default)
def test_the_certifier_starts_with_the_shipped_parameters(client):
    assert f"no map has arrived on {client.namespace}/map" in client.plan().message


@pytest.mark.launch(fixture=configured)
def test_the_arguments_reach_the_certifier(client):
    distance, simulated = parameters(client, "safety_distance", "use_sim_time")
    assert distance.double_value == 1 and simulated.bool_value


@pytest.mark.launch(fixture=demo)
def test_the_demo_fleet_drives_its_clearances(client):
    flags = client.listen(Bool, "bap_certifier/certified")
    paths = client.listen(Path, "ada/cleared_path", QoSProfile(depth=1))
    poses = client.listen(PoseWithCovarianceStamped, "ada/amcl_pose")
    client.wait_for(lambda: poses and paths and paths[-1].poses and flags and flags[-1].data)
    home = load_scenario(EXAMPLE.with_name("rush.yaml")).robots["ada"]
    client.wait_for(lambda: math.dist(home, ((at := poses[-1].pose.pose.position).x, at.y)) > 1)


@pytest.mark.launch(fixture=demo)
def test_the_demos_goals_keep_their_names_and_a_clicked_one_gets_a_robot(client):
    pytest.importorskip("bap_certifier_interfaces", reason="the interfaces are not built")
    pictures = client.listen(MarkerArray, "bap_certifier/markers")

    def shows(words):
        return lambda: pictures and any(words in each.text for each in pictures[-1].markers)

    client.wait_for(shows("rack_a"))
    client.publish("goal_pose", PoseStamped(header=MAP_FRAME, pose=pose_to_ros(20, 7.5)))
    client.wait_for(shows("1 unserved"))
    client.wait_for(shows("13 of 13 goals reached"))

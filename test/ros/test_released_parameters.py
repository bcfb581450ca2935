"""The parameter files that earlier releases shipped. Never edit them: users hold their copies."""

from dataclasses import fields
from pathlib import Path

import pytest
import rclpy
import yaml
from rclpy.node import Node

from bap_certifier.ros.demo.remote import keep_traffic_local
from bap_certifier.ros.nav2.supervisor import DriverSettings
from bap_certifier.ros.parameters import Parameters

STORED = Path(__file__).parents[1] / "files"


def section(file, node):
    return yaml.safe_load((STORED / file).read_text())[f"/**/{node}"]["ros__parameters"]


@pytest.fixture
def context():
    keep_traffic_local()
    context = rclpy.Context()
    context.init(args=[])
    yield context
    context.shutdown()


@pytest.mark.parametrize(
    "file", ["format_1/certifier.yaml", "release_2/certifier.yaml", "release_2/fleet.yaml"]
)
def test_the_node_takes_every_value_of_a_released_file(file, context):
    node = Node(
        "bap_certifier", context=context, cli_args=["--ros-args", "--params-file", str(STORED / file)]
    )
    try:
        settings = Parameters(node, on_change=lambda old, new: None).settings
    finally:
        node.destroy_node()
    taken = {**vars(settings), **settings.options, "robot_names": list(settings.robot_names)}
    written = section(file, "bap_certifier")
    if written.get("snap_distance") == -1:
        written["snap_distance"] = None
    assert {name: taken[name] for name in written} == written


def test_the_driver_takes_every_value_of_a_released_file():
    specs = {each.name: each.metadata["spec"] for each in fields(DriverSettings)}
    written = section("release_2/fleet.yaml", "nav2_driver")
    assert {name: specs[name].kind for name in written} == {name: type(written[name]) for name in written}
    for name, value in written.items():
        assert isinstance(value, str) or specs[name].convert(name, value) == value

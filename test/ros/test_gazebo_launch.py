"""What gazebo.launch.py starts, given its arguments. No process is started, so Gazebo is not needed."""

import runpy
from pathlib import Path

import pytest
import yaml

from bap_certifier import InputError

pytest.importorskip("launch_ros", reason="launch_ros is not installed")

FILE = Path(__file__).parents[2] / "launch" / "gazebo.launch.py"
NAV2 = ["amcl", "controller_server", "velocity_smoother", "collision_monitor", "lifecycle_manager"]


@pytest.fixture
def started(tmp_path, monkeypatch):
    """Returns the full names of the nodes' executables, the other processes, and the launch's arguments."""
    from launch import LaunchContext
    from launch.actions import ExecuteProcess
    from launch_ros.actions import Node

    (tmp_path / "gz").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("GZ_IP", raising=False)

    def described(**arguments):
        context, nodes, others = LaunchContext(), [], []
        context.launch_configurations.update({"gui": "false"} | arguments)

        def visit(entity):
            if not isinstance(entity, ExecuteProcess):
                for each in entity.visit(context) or ():
                    visit(each)
            elif not isinstance(entity, Node):
                entity.process_description.prepare(context, entity)
                others.append(entity.process_description)
            elif entity.condition is None or entity.condition.evaluate(context):
                entity._perform_substitutions(context)
                nodes.append(f"{entity.node_name.rpartition('/')[0]}/{entity.node_executable}")

        visit(runpy.run_path(str(FILE))["generate_launch_description"]())
        return [name.rpartition(">")[2] for name in nodes], others, context.launch_configurations

    return described


def test_by_default_the_example_runs_on_this_machine_with_the_velocity_driver(started):
    nodes, (server,), arguments = started()
    drivers = [f"/{name}/velocity_driver" for name in ("ada", "bolt", "cog")]
    assert nodes == ["/parameter_bridge", "/scenario_publisher", "/certifier_node", *drivers]
    assert "-s" in server.final_cmd and server.final_env["GZ_IP"] == "127.0.0.1"
    assert "gpu_lidar" not in Path(server.final_cmd[-1]).read_text()
    node = yaml.safe_load(Path(arguments["params_file"]).read_text())["/**/bap_certifier"]["ros__parameters"]
    assert (node["pose_type"], arguments["use_sim_time"]) == ("odometry", "true")


def test_with_nav2_each_robot_has_a_lidar_its_servers_and_the_nav2_driver(started):
    nodes, (server, window), arguments = started(nav2="true", gui="true")
    assert [name for name in nodes if name.startswith("/bolt/")] == [
        f"/bolt/{name}" for name in (*NAV2, "nav2_driver")
    ]
    assert Path(server.final_cmd[-1]).read_text().count("gpu_lidar") == 3 and "-g" in window.final_cmd
    node = yaml.safe_load(Path(arguments["params_file"]).read_text())["/**/bap_certifier"]["ros__parameters"]
    assert (node["pose_type"], node["robot_names"]) == ("tf", ["ada", "bolt", "cog"])


@pytest.mark.parametrize("name", ["scenario", "body_radius", "real_time_factor", "params_file"])
def test_a_bad_argument_is_refused_before_anything_starts(started, name):
    with pytest.raises(InputError, match="nonsense"):
        started(**{name: "nonsense"})

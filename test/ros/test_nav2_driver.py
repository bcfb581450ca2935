"""The driver's process over DDS, against an action server that stands in for Nav2's controller."""

import math
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from importlib.util import find_spec

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from std_msgs.msg import Header, String
from support.ros import points, stamped, yaw_of

from bap_certifier.ros.demo.remote import Client

needs_messages = pytest.mark.skipif(find_spec("nav2_msgs") is None, reason="nav2_msgs is not installed")


def path(*xs, frame="map"):
    return Path(header=Header(frame_id=frame), poses=[stamped(x, 1, 0.5, seconds=2**31 - 1) for x in xs])


class Bench:
    """A driver, and the `clearance` that it is sent at 10 Hz unless that is None."""

    def __init__(self, client, folder, arguments, environment):
        self.client, self.wait_for, self.file = client, client.wait_for, folder / "log"
        self.clearance, self.goals, self.result = None, [], None
        self.stuck = client.listen(String, "stuck")
        self.diagnostics = client.listen(DiagnosticArray, "/diagnostics", 10)
        publisher = client.node.create_publisher(Path, "cleared_path", 1)
        client.node.create_timer(0.1, lambda: self.clearance and publisher.publish(self.clearance))
        command = [sys.executable, "-m", "bap_certifier.ros.nav2.main", "--ros-args"]
        with self.file.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "-r", f"__ns:={client.namespace}", *arguments],
                cwd=folder,
                env={**os.environ, "ROS_LOG_DIR": str(folder), **environment},
                stderr=log,
            )

    def offer(self, name="follow_path", on_goal=lambda: None):
        from nav2_msgs.action import FollowPath

        def abort(goal):
            goal.abort()
            return FollowPath.Result(error_code=self.result)

        return ActionServer(
            self.client.node,
            FollowPath,
            name,
            abort,
            goal_callback=lambda _: on_goal() or GoalResponse.ACCEPT,
            handle_accepted_callback=self.goals.append,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def drive(self):
        self.clearance = path(1, 1.5, 2)
        return self.wait_for(lambda: self.goals and not self.goals[-1].is_cancel_requested and self.goals[-1])

    def wait_for_stop(self):
        self.wait_for(lambda: self.goals and all(goal.is_cancel_requested for goal in self.goals))

    def wait_for_status(self, level, words):
        self.diagnostics.clear()
        self.wait_for(
            lambda: any(
                each.name.startswith(self.client.namespace) and each.level == level and words in each.message
                for message in self.diagnostics
                for each in message.status
            )
        )


@pytest.fixture
def driver(tmp_path):
    with Client() as client, ExitStack() as stack:

        def start(*arguments, **environment):
            bench = Bench(client, tmp_path, arguments, environment)
            stack.callback(bench.process.wait)
            stack.callback(bench.process.kill)
            return bench

        yield start
        assert "Traceback" not in (tmp_path / "log").read_text()


@needs_messages
def test_a_clearance_becomes_a_goal_with_unstamped_poses_and_the_chosen_plugins(driver):
    bench = driver("-p", "controller_id:=Pursuit", "-p", "goal_checker_id:=tight", "-r", "follow_path:=go")
    bench.offer("go")
    request = bench.drive().request
    assert (request.controller_id, request.goal_checker_id) == ("Pursuit", "tight")
    assert points(request.path).tolist() == [[1, 1], [1.5, 1], [2, 1]]
    assert yaw_of(request.path.poses[-1].pose) == pytest.approx(0.5)
    assert {(each.header.frame_id, each.header.stamp.sec) for each in request.path.poses} == {("map", 0)}
    bench.wait_for_status(DiagnosticStatus.OK, "driving")


@needs_messages
def test_an_empty_path_silence_and_a_bad_path_each_stop_the_robot(driver):
    bench = driver("-p", "use_sim_time:=true")  # and that clock never runs
    bench.offer()
    for clearance, level, words in [
        (path(), DiagnosticStatus.OK, "waiting"),
        (None, DiagnosticStatus.WARN, f"nothing arrives on {bench.client.namespace}/cleared_path"),
        (path(1, math.nan), DiagnosticStatus.ERROR, "not finite"),
        (path(1, 2, frame=""), DiagnosticStatus.ERROR, "no frame"),
    ]:
        bench.drive()
        bench.clearance = clearance
        bench.wait_for_stop()
        bench.wait_for_status(level, words)


@needs_messages
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_on_exit_it_cancels_even_a_goal_that_is_yet_to_be_accepted(driver, number):
    bench = driver()
    bench.offer(on_goal=lambda: bench.process.send_signal(number) or time.sleep(0.5))
    bench.clearance = path(1, 2)
    bench.wait_for(lambda: bench.process.poll() is not None)
    assert bench.process.returncode == 0
    assert bench.goals and all(goal.is_cancel_requested for goal in bench.goals)
    assert "shut down" in bench.stuck[-1].data


@needs_messages
def test_the_fleet_hears_when_the_robot_is_stuck_and_when_it_is_worth_another_try(driver):
    bench = driver("-p", "stuck_time:=3")
    bench.wait_for(lambda: bench.stuck and "no controller" in bench.stuck[-1].data)
    bench.offer()
    bench.wait_for(lambda: not bench.stuck[-1].data)
    bench.result = 105
    bench.drive().execute()
    bench.wait_for(lambda: "no progress (error 105)" in bench.stuck[-1].data)
    bench.wait_for_status(DiagnosticStatus.ERROR, "stuck: the robot makes no progress")
    bench.wait_for(lambda: not bench.stuck[-1].data)


@needs_messages
@pytest.mark.parametrize("setting", ["retries:=-1", "silence_timeout:=soon", "controller_id:=3"])
def test_a_wrong_parameter_is_refused_in_one_line(driver, setting):
    bench = driver("-p", setting)
    assert bench.process.wait(60) == 2
    (line,) = bench.file.read_text().splitlines()
    assert line.startswith(f"nav2_driver: {setting.partition(':')[0]}: ")


@needs_messages
def test_it_loads_neither_the_planner_nor_scipy():
    code = "import sys, bap_certifier.ros.nav2.driver; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd="/").split()
    assert not {"scipy", "matplotlib", "bap_certifier.certifier"} & set(loaded)


@pytest.mark.parametrize(("missing", "remedy"), [("rclpy", "setup.bash"), ("nav2_msgs", "apt install")])
def test_without_a_dependency_it_prints_one_line_with_the_remedy(driver, tmp_path, missing, remedy):
    (tmp_path / "sitecustomize.py").write_text(f"import sys\nsys.modules[{missing!r}] = None")
    bench = driver(PYTHONPATH=os.pathsep.join([str(tmp_path), os.getenv("PYTHONPATH", "")]))
    assert bench.process.wait(60) == 2
    (line,) = bench.file.read_text().splitlines()
    assert missing in line and remedy in line

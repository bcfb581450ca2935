"""The velocity driver's process over DDS, on a simulated base."""

import math
import signal
import time
from importlib.util import find_spec

import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Header, String
from support.ros import stamped

from bap_certifier.ros.messages.conversions import pose_to_ros, time_to_ros
from bap_certifier.sim.robot import RobotModel, SimulatedRobot

STEP = 0.05


def path(*xs, frame="map", heading=0.0):
    return Path(header=Header(frame_id=frame), poses=[stamped(x, 1, heading) for x in xs])


class Bench:
    """A driver whose robot starts at (1, 1). Each step sends any `clearance`, and a pose."""

    def __init__(self, rig, **parameters):
        self.rig, self.wait_for, node = rig, rig.wait_for, rig.node
        self.robot = SimulatedRobot((1, 1, 0), RobotModel(acceleration=2.5))
        self.clearance, self.pose_frame = path(), "map"
        self.stuck = rig.listen(String, "stuck")
        self._commands = rig.listen(TwistStamped if parameters.get("stamped") else Twist, "cmd_vel", 10)
        self._clearances = node.create_publisher(Path, "cleared_path", 1)
        self._source = parameters.get("pose_type", "odometry")
        if self._source == "tf":
            from tf2_msgs.msg import TFMessage

            self._poses = node.create_publisher(TFMessage, "tf", 1)
        else:
            kind = PoseStamped if self._source == "pose" else Odometry
            self._poses = node.create_publisher(kind, "odom", qos_profile_sensor_data)
        node.create_timer(STEP, self._step)
        self.process = rig.run("bap_certifier.ros.velocity.main", parameters)

    @property
    def command(self):
        twist = getattr(self._commands[-1], "twist", self._commands[-1]) if self._commands else Twist()
        return twist.linear.x, twist.angular.z

    def set_off(self):
        self.clearance = path(1, 100)
        self.wait_for(lambda: self.command[0] > 0)

    def wait_for_stop(self):
        self.wait_for(lambda: self.command == (0, 0))

    def wait_for_report(self, words):
        self.wait_for(
            lambda: self.stuck and (words in self.stuck[-1].data if words else not self.stuck[-1].data)
        )

    def _step(self):
        self.robot.command(*self.command)
        self.robot.step(STEP)
        if self.clearance:
            self._clearances.publish(self.clearance)
        if self.pose_frame:
            self._poses.publish(
                self._pose(Header(frame_id=self.pose_frame, stamp=time_to_ros(self.robot.time)))
            )

    def _pose(self, header):
        pose = pose_to_ros(*self.robot.position, self.robot.yaw)
        if self._source == "pose":
            return PoseStamped(header=header, pose=pose)
        if self._source == "tf":
            moved = TransformStamped(header=header, child_frame_id="base_link")
            shift, moved.transform.rotation = moved.transform.translation, pose.orientation
            shift.x, shift.y = pose.position.x, pose.position.y
            return self._poses.msg_type(transforms=[moved])
        odometry = Odometry(header=header)
        odometry.pose.pose = pose
        return odometry


@pytest.fixture
def bench(start):
    return lambda **parameters: Bench(start(), **parameters)


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"pose_type": "pose", "stamped": True},
        pytest.param(
            {"pose_type": "tf", "tf_topic": "tf"},
            marks=pytest.mark.skipif(find_spec("tf2_ros") is None, reason="tf2_ros is not installed"),
        ),
    ],
    ids=["odometry", "stamped", "tf"],
)
def test_it_drives_to_the_end_and_turns_to_its_heading(bench, parameters):
    bench = bench(**parameters)
    bench.clearance = path(1, 1.25, 1.5, heading=1.5)
    bench.wait_for(lambda: abs(bench.robot.yaw - 1.5) < 0.1 and bench.command == (0, 0))
    assert math.dist(bench.robot.position, (1.5, 1)) < 0.1


def test_every_reason_to_stop_stops_it(bench):
    bench = bench(use_sim_time=True)
    for clearance in (path(), None, path(1, math.nan), path(1, 100, frame="")):
        bench.set_off()
        bench.clearance = clearance
        bench.wait_for_stop()
    bench.set_off()
    bench.pose_frame = None
    bench.wait_for_stop()
    bench.wait_for(lambda: "no new pose arrives" in bench.rig.log)

    bench.pose_frame = "odom"
    bench.wait_for_report("cannot transform from frame 'odom'")
    assert bench.command == (0, 0)
    bench.pose_frame = "map"
    bench.set_off()
    bench.wait_for_report("")
    assert "/clock" not in dict(
        bench.rig.node.get_subscriber_names_and_types_by_node("velocity_driver", bench.rig.namespace)
    )

    bench.process.send_signal(signal.SIGTERM)
    bench.wait_for_stop()
    bench.wait_for_report("its driver has shut down")
    assert bench.process.wait(60) == 0


def test_it_stops_a_base_that_it_finds_and_then_leaves_the_topic_to_others(bench):
    bench = bench()
    bench.pose_frame = None
    bench.wait_for_report("no pose has arrived")
    assert bench.wait_for(lambda: bench._commands)[0] == Twist()
    end = time.monotonic() + 4
    bench.wait_for(lambda: time.monotonic() > end)
    assert len(bench._commands) < 30


def test_a_held_robot_is_reported_and_tried_again(bench):
    bench = bench(progress_timeout=0.5, stuck_time=1)
    bench.robot.halted = True
    bench.set_off()
    bench.wait_for_report("no progress")
    bench.robot.halted = False
    bench.wait_for_report("")
    bench.wait_for(lambda: bench.robot.position[0] > 1.1)


@pytest.mark.parametrize(
    ("name", "value"), [("speed", -1), ("pose_topic", "{robot}/odom"), ("pose_type", "gps")]
)
def test_a_bad_parameter_ends_it_with_one_line(bench, name, value):
    bench = bench(**{name: value})
    assert bench.process.wait(60) == 2
    assert f"velocity_driver: {name}: " in bench.rig.log

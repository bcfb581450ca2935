"""A client of the job services, and simulated robots on named topics whose true motion is recorded."""

import threading
import time

from bap_certifier_interfaces.msg import FleetState, Job, Stop
from bap_certifier_interfaces.srv import CancelJobs, Confirm, Pause, SubmitJobs
from nav_msgs.msg import Odometry
from std_msgs.msg import Header
from support.ros import stamped

from bap_certifier.ros.demo.receiver import PathReceiver, deliver
from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.messages.conversions import pose_to_ros, time_to_ros
from bap_certifier.sim.robot import RobotModel, SimulatedRobot


def job(name, *places, dwell=0.0, confirm=False, frame="map", release=0.0, due=0.0, allowed=()):
    stops = [Stop(pose=stamped(*place, frame=frame), dwell=float(dwell), confirm=confirm) for place in places]
    return Job(name=name, stops=stops, release=time_to_ros(release), due=time_to_ros(due), allowed=allowed)


def seconds(stamp):
    return stamp.sec + stamp.nanosec * 1e-9


class JobClient:
    """The four services and the fleet's state, through a rig."""

    def __init__(self, rig):
        self.rig = rig
        self.states = rig.listen(FleetState, "bap_certifier/fleet_state")

    def submit(self, *jobs):
        return self.rig.call(SubmitJobs, "submit_jobs", SubmitJobs.Request(jobs=jobs))

    def cancel(self, *names):
        return self.rig.call(CancelJobs, "cancel_jobs", CancelJobs.Request(names=names))

    def confirm(self, name, **stop):
        return self.rig.call(Confirm, "confirm", Confirm.Request(job=name, **stop))

    def pause(self, *robots, resume=False):
        return self.rig.call(Pause, "pause", Pause.Request(robots=robots, resume=resume))

    def state(self, condition=lambda state: True):
        """Wait until the latest state meets the condition, and return it."""
        return self.rig.wait_for(lambda: self.states and condition(self.states[-1]) and self.states[-1])

    def job(self, name, **fields):
        """Wait until the job's status has these values, and return it."""
        return self._entry("jobs", name, fields)

    def robot(self, name, **fields):
        return self._entry("robots", name, fields)

    def _entry(self, kind, name, fields):
        def find(state):
            named = (each for each in getattr(state, kind) if each.name == name)
            return next(
                (each for each in named if all(getattr(each, k) == v for k, v in fields.items())), None
            )

        return find(self.state(find))


class Floor:
    """Robots that obey `{robot}/cleared_path` in real time, on a thread of their own, and report odometry.

    Attributes:
        track: For each step, its time on the system's clock, and every robot's true x and y.
    """

    STEP = 0.04  # seconds

    def __init__(self, namespace, places, speed):
        self._client = Client(namespace)
        node = self._client.node
        self.robots = {name: SimulatedRobot(place, RobotModel(speed)) for name, place in places.items()}
        self._paths = {name: PathReceiver(node, name) for name in places}
        self._odometry = {name: node.create_publisher(Odometry, f"{name}/odom", 1) for name in places}
        self.track = []
        self._over, self._thread = threading.Event(), threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._over.set()
        self._thread.join()
        self._client.__exit__()

    def _run(self):
        while not self._over.wait(self.STEP):
            now = time.time()
            for name, robot in self.robots.items():
                for clearance in self._paths[name].take():
                    deliver(clearance.poses, robot)
                robot.step(self.STEP)
                odometry = Odometry(header=Header(frame_id="map", stamp=time_to_ros(now)))
                odometry.pose.pose = pose_to_ros(*robot.position, robot.yaw)
                self._odometry[name].publish(odometry)
            self.track.append((now, [robot.position.tolist() for robot in self.robots.values()]))


def driven(places, speed):
    """The node's parameters for such a floor."""
    return {
        "coordinate": True,
        "robot_names": list(places),
        "speeds": [float(speed)] * len(places),
        "pose_type": "odometry",
        "pose_topic": "{robot}/odom",
    }

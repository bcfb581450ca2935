"""A client of the action, and robots that are moved by hand."""

from dataclasses import dataclass, field

from bap_certifier_interfaces.action import Dispatch
from bap_certifier_interfaces.msg import Allowed, Delay, Goal, Radius
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from rclpy.qos import QoSProfile
from support.ros import HISTORY, points, stamped

from bap_certifier.sim.robot import RobotModel, SimulatedRobot


def named(places, frame="map"):
    return [Goal(name=name, pose=stamped(*place, frame=frame)) for name, place in places.items()]


def traits(radii=(), delays=(), allowed=()):
    """The fields of a request, from mappings or from lists of pairs."""

    def entries(given):
        return given.items() if isinstance(given, dict) else given

    return {
        "radii": [Radius(robot=name, metres=float(value)) for name, value in entries(radii)],
        "delays": [Delay(robot=name, seconds=float(value)) for name, value in entries(delays)],
        "allowed": [Allowed(goal=name, robots=robots) for name, robots in entries(allowed)],
    }


def reasons(left_over):
    return {each.name: each.reason for each in left_over}


def reached(message):
    return {each.goal: each.robot for each in message.reached}


@dataclass
class Job:
    """One dispatch, as its client sees it."""

    feedback: list = field(default_factory=list)
    handle: object = None
    ended: object = None

    @property
    def trips(self):
        return {each.goal: each.robot for each in self.feedback[-1].under_way} if self.feedback else {}

    @property
    def status(self):
        return self.feedback[-1].status if self.feedback else ""


class Missions:
    """Dispatches through a rig, whose robots are on `robot_poses`."""

    def __init__(self, rig, robots=()):
        self.rig = rig
        self.places = {f"robot_{index}": place for index, place in enumerate(robots)}
        self.paths = {name: rig.listen(Path, f"{name}/assigned_path", HISTORY) for name in self.places}
        deep = QoSProfile(depth=1000)
        self.client = ActionClient(
            rig.node,
            Dispatch,
            "bap_certifier/dispatch",
            goal_service_qos_profile=deep,
            result_service_qos_profile=deep,
        )
        rig.wait_for(self.client.server_is_ready)
        if robots:
            self.move()

    def send(self, goals, **given):
        job, goals = Job(), named(goals) if isinstance(goals, dict) else goals
        sent = self.client.send_goal_async(
            Dispatch.Goal(goals=goals, **traits(**given)),
            lambda message: job.feedback.append(message.feedback),
        )
        job.handle = self.rig.wait_for(sent.result)
        job.ended = job.handle.get_result_async()
        return job

    def under_way(self, goals, **given):
        job = self.send(goals, **given)
        self.rig.wait_for(lambda: job.trips)
        return job

    def result(self, job):
        return self.rig.wait_for(job.ended.result).result

    def move(self, **places):
        self.places |= places
        self.rig.send_poses("robot_poses", self.places.values())

    def route(self, robot):
        """The points of the robot's latest path."""
        return points(self.paths[robot][-1]) if self.paths[robot] else []

    def drive_until(self, condition):
        """Put every robot at the end of its path, again and again."""

        def step():
            ends = {name: tuple(route[-1]) for name in self.places if len(route := self.route(name))}
            if not ends.items() <= self.places.items():
                self.move(**ends)
            return condition()

        return self.rig.wait_for(step)

    def finish(self, job):
        return self.drive_until(job.ended.result).result

    def linger(self, job, feedbacks=3):
        """Wait for more feedback, which shows that the dispatch goes on."""
        count = len(job.feedback) + feedbacks
        self.rig.wait_for(lambda: len(job.feedback) >= count or job.ended.done())
        assert not job.ended.done(), job.ended.result()


class ClearedMissions(Missions):
    """With `coordinate`: each robot that is not `parked` drives its clearance, to `short` of the end."""

    STEP = 0.05  # seconds

    def __init__(self, rig, robots, short=0.0):
        super().__init__(rig, robots)
        model = RobotModel(speed=3.0, goal_tolerance=short)
        self._robots = {name: SimulatedRobot(place, model) for name, place in self.places.items()}
        self.parked = set()
        self.cleared = {name: rig.listen(Path, f"{name}/cleared_path", 1) for name in self.places}
        rig.node.create_timer(self.STEP, self._step)

    def stopped(self):
        return all(heard and not heard[-1].poses for heard in self.cleared.values())

    def _step(self):
        for name, robot in self._robots.items():
            if heard := self.cleared[name]:
                robot.receive(points(heard[-1]))
            robot.position = self.places[name][:2]  # a test may have moved it
            robot.halted = name in self.parked
            robot.step(self.STEP)
            if robot.speed:
                self.places[name] = tuple(robot.position.tolist())
        self.move()

"""The node that stands in for a map server and a mission planner, with a scenario's map and work."""

from typing import Any

from geometry_msgs.msg import PoseArray
from nav_msgs import msg as nav_msgs
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

from bap_certifier.files import load_map, load_scenario
from bap_certifier.gazebo.fleet import EXAMPLE_SHIFT, KEEPOUT_TOPIC, map_of
from bap_certifier.ros.demo.goal_sender import GoalSender
from bap_certifier.ros.gazebo.job_sender import JobSender
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.conversions import grid_to_ros, poses_to_ros
from bap_certifier.ros.messages.topics import LATCHED

_STEP_SECONDS = 0.5


class ScenarioPublisher(Node):
    """The publisher of a scenario's map and keep-out mask, and the sender of its goals or jobs.

    Its parameters are `scenario`, `map` (a map_server file to publish in place of the scenario's map) and
    `send_work`.

    Raises:
        InputError: If a file is wrong.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__("scenario_publisher", **node_options)
        scenario = load_scenario(str(self.declare_parameter("scenario", str(EXAMPLE_SHIFT)).value))
        other_map, header = str(self.declare_parameter("map", "").value), Header(frame_id="map")
        grids = {"map": load_map(other_map) if other_map else map_of(scenario)}
        if scenario.keepout:
            grids[KEEPOUT_TOPIC] = scenario.keepout.mask
        for topic, grid in grids.items():
            self.create_publisher(nav_msgs.OccupancyGrid, topic, LATCHED).publish(grid_to_ros(header, grid))
        self._goals: GoalSender | None = None
        self.create_timer(_STEP_SECONDS, self._step, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if not self.declare_parameter("send_work", True).value:
            return
        if scenario.jobs:
            JobSender(self, scenario)
            if scenario.delays:
                self.get_logger().warning("delays are ignored, since the scenario has jobs")
        elif typed.UP_TO_DATE or scenario.delays or scenario.allowed:  # the topic would lose the names
            self._goals = GoalSender(self, scenario, header)
        else:
            goals = poses_to_ros(header, scenario.goals.values())
            self.create_publisher(PoseArray, "goals", LATCHED).publish(goals)

    def _step(self) -> None:
        if self._goals:
            self._goals.step()

"""With `coordinate`: poses in and clearances out, ten times a second, and the handover to each new plan."""

import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import fields, replace

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer

from bap_certifier.arrays import Floats
from bap_certifier.errors import InputError
from bap_certifier.result import LeftOver
from bap_certifier.ros.driving.follower import State
from bap_certifier.ros.driving.marshal import Marshal
from bap_certifier.ros.driving.obstacles import Obstacles
from bap_certifier.ros.driving.roll_call import RollCall
from bap_certifier.ros.driving.rules import Rules
from bap_certifier.ros.driving.topics import RobotTopics
from bap_certifier.ros.inputs.state import Inputs
from bap_certifier.ros.notices import Notices
from bap_certifier.ros.outputs.markers import Markers
from bap_certifier.ros.planning.dense_paths import dense_path
from bap_certifier.ros.planning.plan import Plan, Snapshot
from bap_certifier.world.grid_world import GridWorld

_PERIOD = 0.1  # seconds
_RETRY_SECONDS = 1.0  # after a plan has failed
_TRIES = 2  # times that a robot gets stuck in a row, before nothing more is hoped of it


class Driving:
    """Does nothing while `coordinate` is off.

    Attributes:
        planning: Whether a handover has begun, and not ended.
        on_news: Gets a sentence when the schedule under way, and the one being made, no longer hold.
        on_ready: Is called on each tick at which a handover could begin, with whether the fleet needs one.
    """

    def __init__(self, node: Node, inputs: Inputs, notices: Notices, markers: Markers) -> None:
        self._node, self._inputs, self._notices, self._markers = node, inputs, notices, markers
        self.on_news: Callable[[str], None] = lambda _: None
        self.on_ready: Callable[[bool], None] = lambda _: None
        self._topics, self._obstacles = RobotTopics(node), Obstacles()
        self._roll = RollCall(node.get_clock(), inputs)
        self._marshal: Marshal | None = None  # from the first map on
        self._map: tuple[GridWorld, str] | None = None  # that the marshal has, and its frame
        self._timers: list[Timer] = []
        self._ticked = self._retry = 0.0  # on the steady clock
        self._on_mission = self.planning = False
        self._stuck_since: dict[str, float] = {}
        self._strikes: Counter[str] = Counter()
        self._unsized = ""  # why the robots' radii are not known
        self.configure()

    @property
    def ready(self) -> bool:
        """Whether a plan can start now."""
        return self._marshal is None or self._marshal.ready

    @property
    def under_way(self) -> bool:
        """Whether a robot has still to drive or to stop, or a new schedule is due."""
        marshal = self._marshal
        return marshal is not None and (marshal.moving or (marshal.due and self._on_mission))

    @property
    def waits(self) -> Mapping[str, str]:
        """Who stands waiting, and for whom."""
        return self._marshal.waits if self._marshal else {}

    @property
    def stuck(self) -> Mapping[str, str]:
        """The robots that are obstacles to the rest, and why."""
        return self._marshal.stuck if self._marshal else {}

    @property
    def hopeful(self) -> bool:
        """Whether a robot has only just got stuck, and may well drive again."""
        since = self._roll.now - self._inputs.settings.stall_timeout
        return any(at > since and self._strikes[name] <= _TRIES for name, at in self._stuck_since.items())

    @property
    def hold(self) -> str:
        """Why no robot may move; empty if they may."""
        return self._roll.missing(self._marshal.robots) if self._marshal else ""

    def configure(self) -> None:
        """Follow new settings."""
        if self._inputs.settings.options["coordinate"] and not self._timers:
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            self._timers = [
                self._node.create_timer(_PERIOD, self._tick_steadily, clock=steady),
                self._node.create_timer(_PERIOD, self._tick_in_simulation),
            ]
        elif self._timers and not self._inputs.settings.options["coordinate"]:
            self.close()

    def close(self) -> None:
        """Tell every robot to stop, and fall silent."""
        if self._timers:
            self._topics.publish(self._inputs.map.frame, dict.fromkeys(self._roll.names))
        while self._timers:
            self._node.destroy_timer(self._timers.pop())
        self._marshal, self._stuck_since, self._on_mission = None, {}, False
        self._notices.update("driving")
        self.on_ready(False)

    def review(self) -> None:
        """Take in the drivers' reports."""
        self._topics.poll()

    def stop(self, reason: str) -> None:
        """Take back every clearance now."""
        if self._marshal and (self._marshal.moving or self.planning):
            self._marshal.stop(self._roll.now)
            self._publish()
            self.on_news(reason)

    def begin_handover(self, snapshot: Snapshot) -> Snapshot | None:
        """Return the problem as it will be when the clearances are driven, or None if that is not yet known.

        Raises:
            InputError: If the fleet is on `hold`.
        """
        marshal = self._observe() if self._timers else None
        if marshal is None:
            return snapshot
        if self.hold:
            raise InputError(self.hold)
        if not marshal.ready or marshal.robots.keys() - marshal.stuck.keys() - snapshot.robots.keys():
            return None
        handover, self.planning = marshal.begin_handover(), True
        leads = {name: handover.leads[name] for name in snapshot.robots if name in handover.leads}
        speeds = {name: speed for name, speed in (snapshot.speeds or {}).items() if name in leads}
        claims = [(line, marshal.robots[name].radius) for name, line in handover.obstacles.items()]
        stuck = [LeftOver(name, why) for name, why in marshal.stuck.items() if name in snapshot.robots]
        return replace(
            snapshot,
            certifier=self._obstacles.added_to(snapshot.certifier, claims),
            robots={name: tuple(lead[-1].tolist()) for name, lead in leads.items()},
            leads=leads,
            speeds=speeds or None,
            left_out=(*snapshot.left_out, *stuck),
        )

    def end_handover(self, plan: Plan | None) -> None:
        """Put the fleet on the plan's schedule or, without a plan, let it go on with the old one."""
        planning, self.planning = self.planning, False
        if not (planning and self._marshal):
            return
        schedule = plan.result.schedule if plan else None
        arriving = plan.arriving if plan else ()
        headings = {each.robot: each.heading or 0.0 for each in arriving}
        if self._marshal.end_handover(schedule, headings, self._roll.now):
            assert plan is not None
            self._on_mission = bool(plan.snapshot.goals)
        else:
            self._retry = time.monotonic() + _RETRY_SECONDS
        self._marshal.grant(self._roll.now)  # now, for the next handover may begin before the next tick

    def _tick_in_simulation(self) -> None:
        """Simulated time may run many times as fast as the steady clock."""
        if self._node.get_parameter("use_sim_time").value:
            self._tick()

    def _tick_steadily(self) -> None:
        """Or far slower, and silence would stop the robots."""
        if time.monotonic() - self._ticked > _PERIOD / 2:
            self._tick()

    def _tick(self) -> None:
        self._ticked = time.monotonic()
        self._inputs.fleet.poll()
        if marshal := self._observe():
            inputs = self._inputs
            if problem := inputs.map.problem or inputs.goals.problem or self.hold or self._unsized:
                self.stop(problem)
            marshal.grant(self._roll.now)
            self._report(marshal)
        self._publish()
        if marshal and marshal.ready and not self.planning:
            self.on_ready(marshal.due and self._on_mission and self._ticked >= self._retry)

    def _observe(self) -> Marshal | None:
        """Bring the marshal up to date with the settings, the map and the poses."""
        source, settings = self._inputs.map, self._inputs.settings
        if not source.frame:
            self._roll.call(None)
            return None
        sightings = self._roll.call(source.frame)
        rules = Rules(**{each.name: getattr(settings, each.name) for each in fields(Rules)})
        if self._marshal is None:
            self._marshal, self._map = Marshal(rules, source.world), (source.world, source.frame)
        marshal, now = self._marshal, self._roll.now
        marshal.rules = rules
        news = self._follow_map(marshal)
        for name in self._roll.departed(marshal.robots, rules.silence):
            marshal.forget(name)
            news.append(f"{name!r} has left the fleet")
        sightings |= dict.fromkeys(marshal.robots.keys() - sightings.keys(), "it has left the fleet")
        barred, busy = {**self._roll.unwanted, **self._topics.stuck}, self._inputs.roster.delays()
        news += marshal.observe(sightings, self._radii(marshal), barred, now, busy)
        if news:
            if self._on_mission:
                self._node.get_logger().info("; ".join(news))
            self.on_news(news[0])
        return marshal

    def _radii(self, marshal: Marshal) -> dict[str, float]:
        """A robot that has left keeps its radius, as all do while `radii` does not fit the fleet."""
        settings, names = self._inputs.settings, self._roll.names
        usual = settings.options["safety_distance"]
        known = {name: robot.radius for name, robot in marshal.robots.items()}
        try:
            own, self._unsized = self._inputs.roster.radii(names), ""
        except InputError as error:
            self._unsized = str(error)
            return dict.fromkeys(names, max([usual, *settings.radii])) | known
        return known | dict.fromkeys(names, usual) | own

    def _follow_map(self, marshal: Marshal) -> list[str]:
        source, last = self._inputs.map, self._map
        self._map = source.world, source.frame
        if last is None or self._map == last:
            return []
        if source.frame != last[1]:
            self.stop("the map's frame changed")
        return marshal.remap(source.world, self._roll.now)

    def _report(self, marshal: Marshal) -> None:
        stuck = marshal.stuck
        self._strikes.update(stuck.keys() - self._stuck_since.keys())
        for name in list(self._strikes):
            robot = marshal.robots.get(name)
            if robot is None or (robot.state is State.FOLLOWING and robot.route.length and robot.finished):
                del self._strikes[name]
        self._stuck_since = {name: self._stuck_since.get(name, self._roll.now) for name in stuck}
        sentences = [f"{name!r} is an obstacle: {why}" for name, why in stuck.items()]
        self._notices.update("driving", sentences)
        places = {name: robot.sighting.place for name, robot in marshal.robots.items()}
        self._markers.show_waits(places, marshal.waits)

    def _publish(self) -> None:
        paths: dict[str, Floats | None] = dict.fromkeys(self._roll.names)
        if marshal := self._marshal:
            wanted = not (
                self._inputs.goals.cleared or self._inputs.goals.problem or self._inputs.map.problem
            )
            for name, robot in marshal.robots.items():
                clearance = robot.clearance(self._roll.now, marshal.rules)
                if clearance is None or (robot.state is State.STALLED and not wanted):
                    paths[name] = None
                else:
                    waypoints, heading = clearance
                    paths[name] = dense_path(waypoints, self._inputs.settings.path_spacing, heading)
        self._topics.publish(self._inputs.map.frame, paths)

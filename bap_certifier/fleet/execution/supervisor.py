"""The supervisor of a driven fleet, which stands between the site and its plans, and the executor."""

from collections.abc import Mapping
from dataclasses import replace

from bap_certifier.errors import InputError
from bap_certifier.fleet.execution.executor import ScheduleExecutor
from bap_certifier.fleet.execution.obstacles import RobotObstacles
from bap_certifier.fleet.execution.pose_monitor import PoseMonitor
from bap_certifier.fleet.execution.progress import Clearance
from bap_certifier.fleet.execution.tracker import RobotState
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.planning.plan import Plan, Snapshot
from bap_certifier.reasons import LeftOver, ReasonCode

_RETRY_SECONDS = 1.0  # after a plan has failed, and between plans that follow a roaming robot


class Supervisor:
    """The part of the manager that shows the site to the executor, and hands the fleet over to each plan.

    While `coordinate` is off, the executor knows no robot, so the fleet is always ready and never under way.

    Attributes:
        on_mission: Whether the last schedule was made for any goal.
        stop_untold: Whether the fleet was stopped since `clearances` was last called.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._monitor = PoseMonitor(site)
        self._obstacles, self._unblocked_obstacles = RobotObstacles(), RobotObstacles()
        self._frame = ""  # that the executor's positions are in
        self._radii_problem = ""
        self._retry_at = self._planned_at = 0.0
        self._all_served = True  # by the last schedule
        self.executor = ScheduleExecutor(site.settings)
        self.on_mission = self.stop_untold = False

    @property
    def active(self) -> bool:
        """Whether the fleet is driven, which takes `coordinate` and a map."""
        return self._site.settings.coordinate and bool(self._site.map.frame)

    @property
    def under_way(self) -> bool:
        """Whether a robot has still to drive or to stop, or a new schedule is due."""
        return self.executor.moving or (self.executor.outdated and self.on_mission)

    @property
    def parking(self) -> bool:
        """Whether a robot that has ended its route is still cleared to roll onto its goal and turn."""
        return any(robot.turning and robot.clearance for robot in self.executor.robots.values())

    @property
    def wants_plan(self) -> bool:
        """Whether the fleet needs a new schedule, and could be handed over to one now."""
        executor, now = self.executor, self._site.time.now
        # A robot that is driven by hand is worth a plan only while somebody is the worse for it.
        troubled = executor.roamer_has_moved and (executor.hindered or not self._all_served)
        due = executor.outdated or (troubled and now >= self._planned_at + _RETRY_SECONDS)
        return due and self.on_mission and now >= self._retry_at and executor.ready and not executor.frozen

    @property
    def expects_recovery(self) -> bool:
        """Whether a robot has only just got stuck, and may well drive again."""
        now, settings = self._site.time.watched, self._site.settings
        return any(
            robot.setbacks.leave_hope(now, settings, stalled=robot.state is RobotState.STALLED)
            for robot in self.executor.robots.values()
        )

    @property
    def hold(self) -> str:
        """Why no robot may move until a first pose has come; empty if none is awaited."""
        return self._monitor.awaited(self.executor.robots) if self.active else ""

    @property
    def reason_to_stop(self) -> str:
        """What is wrong with the inputs, such that the whole fleet has to stand; empty if nothing is."""
        site = self._site
        if not self.active:
            return ""
        moved = "the map's frame changed" if site.map.frame != self._frame and self._frame else ""
        return moved or site.map.problem or site.goals.problem or self.hold or self._radii_problem

    def configure(self) -> None:
        """Follow the site's new settings."""
        if self._site.settings.separation > self.executor.settings.separation:
            self.stop()  # the clearances were granted for less
        self.executor.settings = self._site.settings
        if not self._site.settings.coordinate:
            self.executor, self.on_mission = ScheduleExecutor(self._site.settings), False

    def observe(self, stuck: Mapping[str, str]) -> list[str]:
        """Bring the executor up to date with the map and the poses, and return its news.

        Args:
            stuck: What the robots that cannot drive say of themselves.
        """
        if not self.active:
            return []
        site, executor, now = self._site, self.executor, self._site.time.watched
        observations = self._monitor.observations(executor.robots)
        news = [] if executor.world is site.map.world else executor.remap(site.map.world, now)
        for name in self._monitor.departed(executor.robots):
            executor.forget(name)
            news.append(f"{name!r} has left the fleet")
        unselected = dict.fromkeys(observations.keys() - site.robots.selected, "the last request left it out")
        observations |= dict.fromkeys(executor.robots.keys() - observations.keys(), "it has left the fleet")
        return news + executor.observe(
            observations, self._radii(), {**unselected, **stuck, **site.robots.pauses}, site.delays, now
        )

    def grant(self) -> None:
        """Clear every robot as far as is safe."""
        self._frame = self._site.map.frame
        self.executor.grant(self._site.time.watched)

    def clearances(self) -> dict[str, Clearance | None]:
        """Return what each robot may drive now. None means stop."""
        site, self.stop_untold = self._site, False
        if not site.settings.coordinate:
            return {}
        wanted = not (site.out_of_work or site.goals.problem or site.map.problem)
        return dict.fromkeys(site.robots.names) | {
            name: robot.clearance if wanted or robot.state is not RobotState.STALLED else None
            for name, robot in self.executor.robots.items()
        }

    def stop(self) -> bool:
        """Revoke every clearance. Return whether that ends a schedule, or one that is being made."""
        if needed := self.executor.moving or self.executor.frozen:
            self.executor.stop(self._site.time.watched)
            self.stop_untold = True
        return needed

    def stop_robot(self, name: str) -> None:
        """Revoke one robot's clearance."""
        if name in self.executor.robots:
            self.executor.stop_robot(name, self._site.time.watched)
            self.stop_untold = True

    def begin_handover(self, snapshot: Snapshot) -> Snapshot | None:
        """Return the problem as it will be when the clearances are driven, or None if that is not yet known.

        Raises:
            InputError: If the fleet is on `hold`.
        """
        if not self.active:
            return snapshot
        if self.hold:
            raise InputError(self.hold)
        executor, stuck = self.executor, self.executor.stuck
        if not executor.ready or executor.robots.keys() - stuck.keys() - snapshot.robots.keys():
            return None
        handover = executor.begin_handover()
        leads = {name: handover.leads[name] for name in snapshot.robots if name in handover.leads}
        speeds = {name: speed for name, speed in (snapshot.speeds or {}).items() if name in leads}
        claims = [(each.waypoints, each.radius) for each in handover.obstacles]
        left_out = [
            LeftOver(name, why, ReasonCode.STUCK) for name, why in stuck.items() if name in snapshot.robots
        ]
        return replace(
            snapshot,
            certifier=self._obstacles.added_to(snapshot.certifier, claims),
            unblocked=snapshot.unblocked and self._unblocked_obstacles.added_to(snapshot.unblocked, claims),
            robots={name: tuple(lead[-1].tolist()) for name, lead in leads.items()},
            leads=leads,
            speeds=speeds or None,
            left_out=(*snapshot.left_out, *left_out),
        )

    def end_handover(self, plan: Plan | None) -> None:
        """Put the fleet on the plan's schedule or, without a plan, let it go on with the old one."""
        if not self.executor.frozen:
            return
        time, schedule = self._site.time, plan.result.schedule if plan else None
        headings = {each.robot: each.heading or 0.0 for each in plan.arriving} if plan else {}
        if self.executor.end_handover(schedule, headings, time.watched) and plan:
            self.on_mission, self._planned_at = bool(plan.snapshot.goals), time.now
            self._all_served = len(headings) == min(len(plan.result.robots), len(plan.result.goals))
        else:
            self._retry_at = time.now + _RETRY_SECONDS
        for name in self._site.delays.keys() & self.executor.robots.keys():
            self.executor.robots[name].busy = True  # it may have begun to dwell since it was last observed
        self.executor.grant(time.watched)  # now, for the next handover may begin before the next grant

    def _radii(self) -> dict[str, float]:
        """Return every radius. A robot that has left keeps its own, as all do while `radii` does not fit."""
        site, names = self._site, self._site.robots.names
        usual = site.map.options.safety_distance
        known = {name: robot.radius for name, robot in self.executor.robots.items()}
        try:
            own, self._radii_problem = site.robots.radii(names), ""
        except InputError as error:
            self._radii_problem = str(error)
            return dict.fromkeys(names, max([usual, *site.settings.radii])) | known
        return known | dict.fromkeys(names, usual) | own

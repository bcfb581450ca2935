"""With the setting `tours`: a job of one stop for each goal, whose fate the goal shares."""

from collections.abc import Callable

from bap_certifier.fleet.execution.supervisor import Supervisor
from bap_certifier.fleet.goal import Goal, GoalState
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.job import JobRecord, JobSpec, JobState, Stop
from bap_certifier.fleet.jobs.crew import Crew
from bap_certifier.fleet.jobs.sequencer import Sequencer
from bap_certifier.fleet.missions.dispatcher import Dispatcher
from bap_certifier.reasons import UNUSABLE_POSE, LeftOver, ReasonCode


class SequencedGoals:
    """The link between goals and the jobs that stand for them. `cancel` ends a job whose goal has gone."""

    def __init__(
        self, site: Site, supervisor: Supervisor, dispatcher: Dispatcher, cancel: Callable[[JobRecord], None]
    ) -> None:
        self._site, self._supervisor, self._dispatcher, self._cancel = site, supervisor, dispatcher, cancel
        self._jobs: dict[Goal, JobRecord] = {}

    def step(self, sequencer: Sequencer, crew: Crew) -> None:
        """Make jobs for new goals, end those of goals that have gone, and tell each how its job stands."""
        site = self._site
        for goal, job in list(self._jobs.items()):
            if goal.is_open and job.state is JobState.DONE:
                self._dispatcher.finish(goal, job.robot)
            elif (
                goal.is_open
                and (reason := self._why_hopeless(goal, job, sequencer.unserved.get(job)))
                and not (job.is_open and sequencer.may_serve(job, crew))
            ):
                self._dispatcher.give_up(goal, reason)
            if goal.is_open and site.is_sequenced(goal):
                under_way = job.state is not JobState.QUEUED
                reason = "" if under_way else job.reason or "it is in a robot's tour" * bool(job.robot)
                goal.become(
                    GoalState.ASSIGNED if under_way else GoalState.WAITING, robot=job.robot, reason=reason
                )
            else:
                goal.become(GoalState.UNPLANNED)
                self._cancel(self._jobs.pop(goal))
        for goal in site.goals.by_name.values() if site.settings.tours else ():
            if goal not in self._jobs and site.is_sequenced(goal) and goal.pose.frame == site.map.frame:
                self._add(goal)

    def _add(self, goal: Goal) -> None:
        site, name = self._site, goal.name
        while name in site.jobs.open or name in site.jobs.ended:
            name += "'"
        spec = JobSpec(name, (Stop(goal.pose),), allowed=goal.allowed)
        job = self._jobs[goal] = JobRecord.accepted(spec, spec.stops, site.time.stamp, site.time)
        job.goal = goal
        site.jobs.add(job)

    def _why_hopeless(self, goal: Goal, job: JobRecord, unserved: LeftOver | None) -> str:
        """Return why a goal is given up. Only a dispatch's is, since somebody waits for that to end."""
        site = self._site
        if not job.is_open:
            return "its job was cancelled"
        if not (goal.dispatched and job.reason) or site.robots.pauses or job.robot:
            return ""
        if unserved and unserved.code in UNUSABLE_POSE:
            return job.reason
        if unserved.code is ReasonCode.BLOCKED if unserved else site.map.blockages:
            return ""
        if site.time.stamp - job.accepted_at < site.settings.stall_limit or self._supervisor.expects_recovery:
            return ""
        return "" if unserved and unserved.code is ReasonCode.NO_PATH_FOUND else job.reason

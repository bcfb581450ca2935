"""The work that has ended, which the manager itself forgets."""

from bap_certifier.fleet import events
from bap_certifier.fleet.goal import Goal, GoalState
from bap_certifier.fleet.job import JobRecord, JobState
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.planning.plan import Plan


class Tally:
    """The goals and jobs that have ended since the fleet last took up work after a rest.

    Attributes:
        reached, done, cancelled: How many goals were reached, and how many jobs were done or cancelled.
        arrivals: By robot, the last goal that it has reached, however long ago.
        last_plan: The plan by which the last of the goals was reached; None unless the work has ended so.
    """

    def __init__(self, manager: FleetManager) -> None:
        self._manager = manager
        self.arrivals: dict[str, Goal] = {}
        self._begin()

    def _begin(self) -> None:
        self.reached = self.done = self.cancelled = 0
        self.last_plan: Plan | None = None
        self._unserved: dict[Goal, str] = {}  # a goal loses its reason when it is given up
        self._resting: bool = False

    @property
    def given_up(self) -> dict[Goal, str]:
        """The goals that were given up, and why."""
        return {goal: why for goal, why in self._unserved.items() if goal.state is GoalState.GIVEN_UP}

    def note(self, event: events.Event) -> None:
        """Take in one of the manager's events."""
        self.review()
        match event:
            case events.GoalReached(goal):
                self.reached += 1
                self.arrivals[goal.robot] = goal
                by_plan = self._resting and not self._manager.site.is_sequenced(goal)
                self.last_plan = self._manager.active.plan if by_plan else None
            case events.PlanAdopted(plan):
                self._unserved = self.given_up | _unserved_goals(plan)
            case events.JobChanged(job) if not job.is_open:
                self._note_end(job)

    def review(self) -> None:
        """Count from nothing, if new work has come after a rest."""
        site = self._manager.site
        working = bool(site.goals.by_name or site.jobs.open)
        if working and self._resting:
            self._begin()
        self._resting = not working

    def _note_end(self, job: JobRecord) -> None:
        if job.goal is None:
            self.done += job.state is JobState.DONE
            self.cancelled += job.state is JobState.CANCELLED
        elif job.goal.state is GoalState.GIVEN_UP:
            left = self._manager.jobs.sequencer.unserved.get(job)
            self._unserved[job.goal] = left.reason if left else "no robot could do its job"


def _unserved_goals(plan: Plan) -> dict[Goal, str]:
    records, held = plan.snapshot.records, plan.held
    reasons = {each.goal: held[each.robot] for each in plan.result.assignments if each.robot in held}
    reasons |= {each.name: each.reason for each in plan.result.unserved_goals}
    return {records[name]: reason for name, reason in reasons.items()}

"""When to plan, and whether a finished plan may still be adopted."""

from dataclasses import dataclass, field

from bap_certifier.errors import CertifierError
from bap_certifier.fleet.active_plan import ActivePlan
from bap_certifier.fleet.changes import Change
from bap_certifier.fleet.events import CallerAnswered, Emit, SolveCancelled
from bap_certifier.fleet.execution.supervisor import Supervisor
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.fleet.planning.request import PlanRequest

# Inputs may change faster than plans finish. After this many restarts in a row, a plan runs to its end.
# So does every plan while maps or work keep coming, since its paths can still be used.
_MOST_RESTARTS = 2


@dataclass
class _Solve:
    """The request that is being solved."""

    request: PlanRequest
    callers: list[object]
    cancelled: bool = False
    changes: dict[tuple[str, Change], None] = field(default_factory=dict)  # since it began, in their order


class Replanner:
    """The part of the manager that keeps at most one request open, and checks its plan against changes."""

    def __init__(self, site: Site, active: ActivePlan, supervisor: Supervisor, emit: Emit) -> None:
        self._site, self._active, self._supervisor, self._emit = site, active, supervisor, emit
        self._solve: _Solve | None = None
        self._callers: list[object] = []  # who wait for a plan that has yet to start
        self._due = False
        self._restarts = 0
        self._overtaken = 0  # plans in a row during which maps or work have come

    @property
    def busy(self) -> bool:
        """Whether a plan is being made, or about to be."""
        return self._solve is not None or self._due or bool(self._callers)

    @property
    def can_start(self) -> bool:
        """Whether a plan is wanted, and nothing is in the way of starting it."""
        return self._solve is None and self.busy and self._supervisor.executor.ready

    def demand(self) -> None:
        """Plan as soon as can be, even if that replaces a schedule being driven."""
        self._due = True

    def refresh(self) -> None:
        """Plan again for the latest poses, unless a schedule is being driven or made."""
        driven = self._supervisor.under_way and not self._active.failure
        self._due |= not (driven or self._supervisor.executor.frozen)

    def enqueue(self, caller: object) -> None:
        """Answer the caller with a plan that starts no earlier than now. Those who wait together share it."""
        self._callers.append(caller)

    def invalidate(self, reason: str, change: Change = Change.OTHER) -> None:
        """Lower the flag, and see to it that the plan being made does not raise it unchecked."""
        self._active.withdraw(reason)
        if solve := self._solve:
            solve.changes[reason, change] = None
            in_a_row = max(self._restarts, 0 if change is Change.OTHER else self._overtaken)
            if change is not Change.NEXT_LEG and in_a_row < _MOST_RESTARTS:
                self._cancel(solve)
        self._due |= self._site.settings.plan_rate > 0

    def inputs_changed(self, reason: str, change: Change = Change.OTHER) -> None:
        """Invalidate the plan. If no work is left, also stop the fleet and withdraw its paths."""
        self.invalidate(reason, change)
        if self._site.out_of_work:
            self._active.withdraw_paths()
            self.stop_fleet(reason)

    def goals_changed(self, change: Change, reason: str = "the goals changed") -> None:
        """Like `inputs_changed`. A mission's choice of robots lasts only as long as its goals."""
        self.inputs_changed(reason, Change.OTHER if self._site.robots.select_all() else change)

    def map_changed(self, reason: str) -> None:
        """Invalidate the plan, but raise the flag again at once if the change leaves its proof standing."""
        plan, due, driven = self._active.plan, self._due, self._supervisor.under_way
        renewable = self._active.current and (driven or self._site.settings.plan_rate > 0)
        self.invalidate(reason, Change.OTHER if self._site.map.problem else Change.MAP)
        if plan and renewable and (plan := self.for_present_map(plan)):
            self._active.renew(plan)
            if driven:  # a new schedule would only hold the fleet up
                self._due = due

    def stop_fleet(self, reason: str) -> None:
        """Revoke every clearance now."""
        if self._supervisor.stop():
            self.invalidate(reason)

    def stop_robot(self, robot: str, reason: str) -> None:
        """Revoke one robot's clearance now, and plan anew."""
        self._supervisor.stop_robot(robot)
        self.invalidate(reason)
        self.demand()

    def for_present_map(self, plan: Plan) -> Plan | None:
        """Return the plan if it was made for the present map and options, or renewed if it holds for them."""
        now, then = self._site.map, plan.snapshot
        if now.problem or (now.frame, now.options) != (then.frame, then.certifier.options):
            return None
        return plan if then.grid is now.grid else plan.renewed_for(now.grid)

    def start(self) -> PlanRequest | None:
        """Return the request for a plan, if one can start. Its outcome has to be given to `finish`."""
        if not self.can_start:
            return None
        try:
            snapshot = self._supervisor.begin_handover(self._site.snapshot())
        except CertifierError as error:
            self._conclude(self._take_callers(), error)
            return None
        if snapshot is None:
            return None
        request = PlanRequest(snapshot, self._active.plan, self._active.robots_with_paths)
        self._solve = _Solve(request, self._take_callers())
        return request

    def finish(self, request: PlanRequest, outcome: Plan | CertifierError) -> None:
        """Adopt the plan for the open request, or start again if its inputs have changed meanwhile."""
        if self._solve is None or self._solve.request is not request:
            return
        solve, self._solve = self._solve, None
        kinds = {change for _, change in solve.changes}
        self._overtaken = self._overtaken + 1 if kinds - {Change.OTHER} else 0
        if solve.cancelled:
            self._restarts += 1
            self._callers += solve.callers
            self._supervisor.end_handover(None)
            return
        if kinds and isinstance(outcome, Plan):
            outcome = self._after(outcome, kinds, "; ".join(dict.fromkeys(why for why, _ in solve.changes)))
        plan = outcome if isinstance(outcome, Plan) else None
        if plan and not plan.current and self._active.current and not solve.callers:
            self._supervisor.end_handover(None)  # the renewed plan is the better one
        else:
            self._supervisor.end_handover(plan)
            self._conclude(solve.callers, outcome)

    def abort(self, reason: str) -> None:
        """Drop the plan being made, and give every caller this reason."""
        solve, self._solve, callers = self._solve, None, self._take_callers()
        if solve:
            self._cancel(solve)
            callers += solve.callers
        for caller in callers:
            self._emit(CallerAnswered(caller, CertifierError(reason)))

    def _take_callers(self) -> list[object]:
        callers, self._callers, self._due = self._callers, [], False
        return callers

    def _cancel(self, solve: _Solve) -> None:
        if not solve.cancelled:
            solve.cancelled = True
            self._emit(SolveCancelled(solve.request))

    def _after(self, plan: Plan, kinds: set[Change], reason: str) -> Plan | CertifierError:
        """Return what is left of a plan after changes of these kinds."""
        if Change.OTHER in kinds:
            return CertifierError(f"the inputs change faster than plans finish: {reason}")
        return (kinds == {Change.MAP} and self.for_present_map(plan)) or plan.outdated(reason)

    def _conclude(self, callers: list[object], outcome: Plan | CertifierError) -> None:
        self._restarts = 0
        if isinstance(outcome, Plan):
            self._active.adopt(outcome)
        else:
            self._active.fail(str(outcome))
        for caller in callers:
            self._emit(CallerAnswered(caller, outcome))

"""When to plan, and whether a finished plan may still be published.

All of this runs on the executor's thread, as does every change of input. So a plan is checked against
those changes and published in one step, and none can slip in between.
"""

import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.task import Future

from bap_certifier.errors import CertifierError, InputError
from bap_certifier.ros.driving.driving import Driving
from bap_certifier.ros.inputs.state import Inputs
from bap_certifier.ros.outputs.publishers import Outputs
from bap_certifier.ros.planning.plan import Plan, Snapshot, make_plan
from bap_certifier.ros.planning.renewal import renewed
from bap_certifier.ros.planning.salvage import salvaged
from bap_certifier.ros.planning.worker import Worker

# Inputs may change faster than plans finish. After this many restarts in a row, a plan runs to its end.
# So does every plan while maps keep coming, since the next map inherits what it prepares.
_MOST_RESTARTS = 2
_STREAM_SECONDS = 1.0  # maps that come quicker than this are prepared only as far as plans need


@dataclass
class _Run:
    """The plan under way."""

    callers: list[Future]
    cancel: threading.Event
    # Since it began, and whether each spares its paths.
    changes: dict[str, bool] = field(default_factory=dict)


class Planner:
    """Keeps at most one plan under way. Its futures get a `Plan`, or a `CertifierError` as their result."""

    def __init__(
        self, node: Node, inputs: Inputs, outputs: Outputs, worker: Worker, driving: Driving
    ) -> None:
        self._clock, self._inputs, self._outputs, self._worker = node.get_clock(), inputs, outputs, worker
        self._driving = driving
        driving.on_news, driving.on_ready = self.invalidate, self._resume
        self._run: _Run | None = None
        self._waiting: list[Future] = []
        self._due = False
        self._restarts = 0
        self._overtaken = 0  # plans in a row during which the map has changed
        self._map_came = self._stream_ends = -math.inf  # on the steady clock
        self._preparation = threading.Event()  # cancels the one that runs ahead of need
        self._wake = node.create_guard_condition(self._advance)

    @property
    def busy(self) -> bool:
        """Whether a plan is being made, or about to be."""
        return self._run is not None or self._due or bool(self._waiting)

    def tick(self, force: bool = False) -> None:
        """Plan now, or once the plan under way is out. Only `force` replaces a schedule being driven."""
        driven = self._driving.under_way and not self._outputs.failure
        self._due |= force or not (driven or self._driving.planning)
        self._advance()

    def request(self) -> Future:
        """Publish a plan that starts no earlier than now. Callers who wait together share it."""
        caller = Future()
        self._waiting.append(caller)
        self._advance()
        return caller

    def ask(self, snapshot: Snapshot) -> Future:
        """Plan without publishing."""
        caller = Future()
        caller.add_done_callback(lambda _: self._wake.trigger())
        self._preparation.set()
        self._worker.submit(partial(make_plan, snapshot, self._outputs.plan, self._clock), caller.set_result)
        return caller

    def invalidate(self, reason: str, *, map_only: bool = False) -> None:
        """Lower the flag, and see to it that the plan under way does not raise it unchecked."""
        self._outputs.withdraw(reason)
        self._preparation.set()
        if self._run:
            spared = map_only and not self._inputs.map.problem
            self._run.changes[reason] = spared and self._run.changes.get(reason, True)
            if max(self._restarts, self._overtaken if spared else 0) < _MOST_RESTARTS:
                self._run.cancel.set()
        self._due |= self._inputs.settings.plan_rate > 0
        self._wake.trigger()  # not `_advance`: the change that is being reported may be half made

    def map_changed(self, reason: str) -> None:
        """Like `invalidate`, but raise the flag again at once if the change leaves the proof standing."""
        now = time.monotonic()
        if now - self._map_came < _STREAM_SECONDS:
            self._stream_ends = now + _STREAM_SECONDS
        self._map_came = now
        plan, due, driven = self._outputs.plan, self._due, self._driving.under_way
        renewable = self._outputs.current and (driven or self._inputs.settings.plan_rate > 0)
        self.invalidate(reason, map_only=True)
        if plan and renewable and (plan := self.for_present_map(plan)):
            self._outputs.renew(plan)
            if driven:  # a new schedule would only hold the fleet up
                self._due = due

    def for_present_map(self, plan: Plan) -> Plan | None:
        """Return the plan if it was made for the present map and options, or renewed if it holds for them."""
        source, snapshot = self._inputs.map, plan.snapshot
        if source.problem or (source.frame, source.options) != (snapshot.frame, snapshot.certifier.options):
            return None
        return plan if snapshot.grid is source.grid else renewed(plan, source.grid)

    def _resume(self, due: bool) -> None:
        """Start what had to wait for robots to stop, or what the fleet now needs."""
        self._due |= due
        if self._due or self._waiting:
            self._wake.trigger()

    def _advance(self) -> None:
        """Start what is due. With nothing to do, get the map ready; any plan interrupts that."""
        if self._run is None and (self._due or self._waiting) and self._driving.ready:
            self._start()
        if not self._worker.busy and not self._inputs.map.problem and time.monotonic() > self._stream_ends:
            job = partial(self._inputs.map.certifier.prepare, radii=self._sizes())
            self._preparation = self._worker.submit(job, self._prepared)

    def _sizes(self) -> list[float]:
        """Return the radii to prepare for. The parameter gives them before any robot is known."""
        with suppress(InputError):
            if own := self._inputs.roster.radii(self._inputs.robots):
                return sorted(set(own.values()))
        return sorted(set(self._inputs.settings.radii))

    def _prepared(self, _: object) -> None:
        if self._preparation.is_set():  # it may have made way for another map's
            self._wake.trigger()

    def _start(self) -> None:
        callers, self._waiting = self._waiting, []
        try:
            snapshot = self._driving.begin_handover(self._inputs.snapshot())
        except CertifierError as error:
            self._conclude(callers, error)
        else:
            if snapshot is None:
                self._waiting += callers
                return
            self._preparation.set()
            job = partial(_replan, snapshot, self._outputs.plan, self._outputs.under_way, self._clock)
            self._run = _Run(callers, self._worker.submit(job, self._finish))
        self._due = False

    def _finish(self, outcome: Plan | CertifierError) -> None:
        assert self._run is not None
        run, self._run = self._run, None
        self._overtaken = self._overtaken + 1 if any(run.changes.values()) else 0
        if run.cancel.is_set() and run.changes:
            self._restarts += 1
            self._waiting += run.callers
            self._driving.end_handover(None)
        else:
            outcome = self._after(run.changes, outcome)
            outdated = isinstance(outcome, Plan) and not outcome.current
            if outdated and self._outputs.current and not run.callers:  # the renewed plan is the better one
                self._driving.end_handover(None)
            else:
                self._driving.end_handover(outcome if isinstance(outcome, Plan) else None)
                self._conclude(run.callers, outcome)
        self._wake.trigger()

    def _after(self, changes: dict[str, bool], outcome: Plan | CertifierError) -> Plan | CertifierError:
        """Paths on a map that was just replaced beat older ones or none. Other changes make them wrong."""
        if not changes or isinstance(outcome, CertifierError):
            return outcome
        reason = "; ".join(changes)
        if all(changes.values()):
            return self.for_present_map(outcome) or outcome.outdated(reason)
        return CertifierError(f"the inputs change faster than plans finish: {reason}")

    def _conclude(self, callers: list[Future], outcome: Plan | CertifierError) -> None:
        self._restarts = 0
        if isinstance(outcome, Plan):
            self._outputs.publish(outcome)
        else:
            self._outputs.fail(str(outcome))
        for caller in callers:
            caller.set_result(outcome)


def _replan(
    snapshot: Snapshot,
    previous: Plan | None,
    under_way: frozenset[str],
    clock: Clock,
    cancel: threading.Event,
) -> Plan:
    plan = make_plan(snapshot, previous, clock, cancel)
    return plan if cancel.is_set() else salvaged(plan, previous, under_way)

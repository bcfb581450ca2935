"""What the manager tells its caller. Events have to be acted on in their order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from bap_certifier.arrays import Floats
from bap_certifier.errors import CertifierError
from bap_certifier.fleet.dispatch import Dispatch
from bap_certifier.fleet.goal import Goal
from bap_certifier.fleet.job import JobRecord
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.fleet.planning.request import PlanRequest


@dataclass(frozen=True)
class FlagSet:
    """The certificate flag has this value. It rises after a plan's paths are out, and falls before."""

    certified: bool


@dataclass(frozen=True)
class PathsAssigned:
    """A new plan gives these robots a path, as rows of x, y, yaw, or None. The others keep theirs."""

    plan: Plan
    paths: Mapping[str, Floats | None]


@dataclass(frozen=True)
class PathsWithdrawn:
    """These robots, which were all that had a path, have none any more."""

    robots: tuple[str, ...]
    frame: str


@dataclass(frozen=True)
class PlanChanged:
    """There is a new plan, or the last one has lost or regained its certificate."""

    plan: Plan


@dataclass(frozen=True)
class PlanAdopted:
    """A new plan is out whole: its paths, itself and its flag."""

    plan: Plan


@dataclass(frozen=True)
class SolveCancelled:
    """The solve of this request should stop early. Its outcome still has to be given to `accept`."""

    request: PlanRequest


@dataclass(frozen=True)
class CallerAnswered:
    """The plan that a caller of `request_plan` waits for is out, or cannot be made."""

    caller: object
    outcome: Plan | CertifierError


@dataclass(frozen=True)
class GoalReached:
    """A robot has reached this goal, which is now finished."""

    goal: Goal


@dataclass(frozen=True)
class DispatchEnded:
    """No goal of this dispatch is open any more."""

    dispatch: Dispatch


@dataclass(frozen=True)
class JobChanged:
    """This job was accepted, has another state, or has begun or finished a stop."""

    job: JobRecord


@dataclass(frozen=True)
class Logged:
    """A sentence for the operator."""

    sentence: str
    warning: bool = False


Event: TypeAlias = (
    FlagSet
    | PathsAssigned
    | PathsWithdrawn
    | PlanChanged
    | PlanAdopted
    | SolveCancelled
    | CallerAnswered
    | GoalReached
    | DispatchEnded
    | JobChanged
    | Logged
)
Emit: TypeAlias = Callable[[Event], None]

"""The improvement of a complete, safe schedule, which stays both whenever the work is stopped."""

import numpy as np

from bap_certifier.traffic.prioritized import PrioritizedPlanner

_ATTEMPTS = 7  # shortening the makespan may take the work of so many attempts in all
# The deadlines of one robot's attempts, as shares of the way from the target (0) to its arrival (1).
_AIMS = (0.0, 0.5, 0.0, 0.85, 0.25, 0.7, 0.95)


def shorten_makespan(planner: PrioritizedPlanner, target: float) -> None:
    """Make the last robot arrive earlier, again and again, and delay none past that robot's deadline."""
    partial = planner.partial
    most_work = planner.work + _ATTEMPTS * planner.attempt_work
    aims = iter(_AIMS)
    while planner.work < most_work and (aim := next(aims, None)) is not None:
        arrivals = partial.arrivals()
        if arrivals.max(initial=0.0) <= target:
            return
        last = int(arrivals.argmax())
        deadline = target + aim * (arrivals[last] - target)
        deadlines = np.maximum(arrivals, deadline)
        deadlines[last] = deadline
        before, left = partial.snapshot(), [last]
        partial.unplace(left)
        try:
            left = planner.repair(left, deadlines, planner.attempt_work)
        finally:
            if left:
                partial.restore(before)
        if not left:
            aims = iter(_AIMS)

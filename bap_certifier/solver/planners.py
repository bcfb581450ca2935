"""The options, the prepared map and the bounds method for each radius of one certifier's robots."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from bap_certifier.bounds.protocol import BoundsMethod
from bap_certifier.errors import InputError
from bap_certifier.options import Options
from bap_certifier.solver.workspace import Workspace
from bap_certifier.solver.workspaces import Workspaces


@dataclass(frozen=True, eq=False)
class Planner:
    """What plans for one radius, which is the `safety_distance` of its options."""

    options: Options
    workspace: Workspace
    method: BoundsMethod


class Planners:
    """`usual` is that of `safety_distance`, with the caller's `own` method if there is one."""

    def __init__(self, workspaces: Workspaces, options: Options, own: BoundsMethod | None) -> None:
        self._workspaces, self._has_own_method = workspaces, own is not None
        self.usual = Planner(
            options, workspaces.usual, workspaces.usual.method(options) if own is None else own
        )
        self._last: dict[float, Planner] = {}  # a roadmap keeps its samples

    def of(self, radii: Iterable[float]) -> list[Planner]:
        """Return one for each different radius, the narrowest first. The caller holds the lock."""
        self._last = {radius: self._of(radius) for radius in sorted(set(radii))}
        return list(self._last.values())

    def _of(self, radius: float) -> Planner:
        if radius == self.usual.options.safety_distance:
            return self.usual
        if self._has_own_method:
            raise InputError("radii: your own bounds method is for one radius, the safety_distance")
        workspace = self._workspaces.of(radius)
        if radius in self._last and self._last[radius].workspace is workspace:
            return self._last[radius]
        options = replace(self.usual.options, safety_distance=radius)
        return Planner(options, workspace, workspace.method(options))

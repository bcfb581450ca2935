"""Every option, defined once: keyword arguments, scenario keys, flags and ROS parameters come from here."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np

from bap_certifier import limits
from bap_certifier.errors import InputError, suggestion


@dataclass(frozen=True)
class Spec:
    """The definition of one option: its type, its description, and the values that it takes."""

    kind: type
    description: str
    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False  # whether `low` and `high` themselves are refused
    choices: tuple[str, ...] = ()

    def convert(self, name: str, value: object) -> Any:
        """Return `value` as this option's type, or raise `InputError`."""
        if self.kind is bool:
            if isinstance(value, numbers.Integral | np.bool_) and value in (0, 1):
                return bool(value)
            raise InputError(f"{name}: expected true or false, got {value!r}")
        if self.kind is str:
            if isinstance(value, str) and value.lower() in self.choices:
                return value.lower()
            raise InputError(f"{name}: unknown value {value!r}; {suggestion(value, self.choices)}")
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"{name}: expected a number, got {value!r}")
        number: Any = value
        if not (self.low < number < self.high if self.exclusive else self.low <= number <= self.high):
            raise InputError(f"{name}: must be {self._range()}, got {value}")
        if self.kind is int and number != int(number):
            raise InputError(f"{name}: expected a whole number, got {value}")
        return self.kind(number)

    def _range(self) -> str:
        if self.exclusive:
            return f"above {self.low:.10g} and below {self.high:.10g}"
        sign = "positive, " if self.low > 0 else ""
        return f"{sign}from {self.low:.10g} to {self.high:.10g}"


def _option(default: Any, kind: type, description: str, *bounds: float, **rules: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(kind, description, *bounds, **rules)})  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of a `Certifier`. Making them raises `InputError` for a value outside its range."""

    safety_distance: float = _option(
        MISSING,
        float,
        "A robot's radius plus a margin: the metres that its path keeps from obstacles.",
        *limits.RADII,
    )
    separation: float = _option(
        0.0,
        float,
        "Metres that schedules keep between robots beyond their radii, but not from walls.",
        0,
        1e3,
    )
    snap_distance: float | None = _option(
        None, float, "How far a pose too near an obstacle may be moved, in metres; unset, the radius.", 0, 1e6
    )
    snap_blocked: bool = _option(
        False, bool, "Whether a pose in an occupied or unknown cell is moved too, within snap_distance."
    )
    coordinate: bool = _option(
        False, bool, "Whether to schedule the robots so that no two touch, and prove that fastest if it is."
    )
    occupied_threshold: int = _option(65, int, "Cells of this value or more are blocked.", 1, 100)
    unknown_is_free: bool = _option(False, bool, "Whether robots may cross unknown cells.")
    method: str = _option(
        "auto",
        str,
        "How path lengths are bounded; auto is tangent in the plane and roadmap elsewhere.",
        choices=("auto", "tangent", "roadmap"),
    )
    test: str = _option(
        "regret",
        str,
        "The certificate: regret is the strongest; lexicographic and uniform are the paper's.",
        choices=("regret", "lexicographic", "uniform"),
    )
    tolerance: float = _option(
        1e-6,
        float,
        "The largest gap that is still certified, in metres (seconds with speeds or delays).",
        0,
        1e6,
    )
    time_limit: float = _option(
        0.0, float, "Seconds after which the best assignment so far is returned; 0 is no limit.", 0, 1e6
    )
    threads: int = _option(
        0, int, "Threads to plan on; 0 is one per core, up to 8. Answers do not depend on it.", 0, 256
    )
    intervals: bool = _option(
        False,
        bool,
        "Whether the result holds every pair's allowable range, at a cost about cubic in the fleet.",
    )
    n_min: int = _option(1024, int, "Roadmap: samples in the first round.", 1, limits.SAMPLES)
    n_max: int = _option(262_144, int, "Roadmap: the most samples in a round.", 1, limits.SAMPLES)
    alpha: float = _option(4.0, float, "Roadmap: growth of the samples per round.", 1, 1e6, exclusive=True)
    zeta: float = _option(0.1, float, "Roadmap: larger narrows the margin delta.", 0, 1, exclusive=True)
    eta: float = _option(0.1, float, "Roadmap: larger shortens the connection radius.", 0, 1, exclusive=True)
    sampler: str = _option(
        "auto",
        str,
        "Roadmap: where samples lie; auto is triangular in 2D, bcc in 3D and grid elsewhere.",
        choices=("auto", "triangular", "bcc", "grid", "halton", "random"),
    )
    seed: int = _option(0, int, "Roadmap: the seed of the random sampler.", 0, 2**32 - 1)

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if value is not None or option.default is not None:
                object.__setattr__(self, option.name, SPECS[option.name].convert(option.name, value))
        if self.n_min > self.n_max:
            raise InputError(f"n_min: {self.n_min} is more than n_max, {self.n_max}")

    @property
    def snap_reach(self) -> float:
        """The metres by which a pose may be snapped: `snap_distance`, or the radius where that is unset."""
        return self.safety_distance if self.snap_distance is None else self.snap_distance

    @property
    def padding(self) -> float:
        """The metres by which a robot's *padded radius*, which it has against robots, exceeds its radius."""
        return self.separation / 2

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> "Options":
        """Return the options of a mapping. A misspelt or missing name is an `InputError` too."""
        for name in values:
            if name not in SPECS:
                raise InputError(f"{name}: unknown option; {suggestion(name, SPECS)}")
        if "safety_distance" not in values:
            raise InputError("safety_distance: missing; give the robots' radius in metres")
        return cls(**values)


SPECS: Mapping[str, Spec] = {option.name: option.metadata["spec"] for option in fields(Options)}
DEFAULTS: Mapping[str, Any] = {
    option.name: option.default for option in fields(Options) if option.default is not MISSING
}

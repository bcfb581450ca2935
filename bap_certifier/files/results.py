"""Saved results: the JSON of `Result.to_dict` or of `TourResult.to_dict`, written and read back."""

import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bap_certifier import limits
from bap_certifier.arrays import Floats
from bap_certifier.errors import InputError
from bap_certifier.files.disk import AnyPath, errors_at, read_text
from bap_certifier.result import FORMAT_VERSION, Assignment, Bottleneck, Iteration, LeftOver, Result, Snap
from bap_certifier.tour_result import TourResult, Visit
from bap_certifier.traffic.schedule import Schedule

_KINDS = {dict: "keys and values", list: "a list", str: "text", bool: "true or false"}


def result_text(result: Result | TourResult) -> str:
    """Return a result as JSON."""
    return json_text(result.to_dict())


def json_text(data: dict[str, Any]) -> str:
    """Return plain data as JSON, with a line for each key and for each row of a table."""

    def written(key: str, value: Any) -> str:
        if key in ("tours", "trajectories"):
            tours = (f"\n  {json.dumps(robot)}: {_table(visits, '   ')}" for robot, visits in value.items())
            return "{" + ",".join(tours) + "\n }"
        if isinstance(value, dict) and any(isinstance(each, dict) for each in value.values()):
            return _lines(value, "  ")
        return _table(value, "  ")

    entries = (f' "{key}": {written(key, value)}' for key, value in data.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _table(value: Any, indent: str) -> str:
    """Return a value as JSON: a list of rows with a line for each, and anything else on one line."""
    if not (isinstance(value, list) and value and isinstance(value[0], list | dict)):
        return json.dumps(value, allow_nan=False)
    rows = ",".join(f"\n{indent}{json.dumps(row, allow_nan=False)}" for row in value)
    return f"[{rows}\n{indent[1:]}]"


def _lines(data: dict[str, Any], indent: str) -> str:
    """Return a mapping as JSON with a line for each key, also of the mappings within."""

    def written(value: Any) -> str:
        return _lines(value, indent + " ") if isinstance(value, dict) else json.dumps(value, allow_nan=False)

    entries = ",".join(f"\n{indent}{json.dumps(key)}: {written(value)}" for key, value in data.items())
    return f"{{{entries}\n{indent[1:]}}}"


def load_result(path: AnyPath) -> Result | TourResult:
    """Return a saved result, with no claim checked, or raise `InputError` if the file is malformed.

    A file with the key `tours` gives a `TourResult`. Any other holds no upper bounds, so all of them are
    infinite here. Lower bounds that it lacks are zero.
    """
    text = read_text(Path(path), limits.RESULT_FILE_BYTES)
    with errors_at(path):
        try:
            data = json.loads(text, object_pairs_hook=_without_duplicates)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"expected a result in JSON, as solve --output writes it: {error}") from None
        has_tours = isinstance(data, dict) and "tours" in data
        return tour_result_from_dict(data) if has_tours else result_from_dict(data)


def _without_duplicates(entries: list[tuple[str, Any]]) -> dict[str, Any]:
    data = {}
    for key, value in entries:
        if key in data:
            raise InputError(f"duplicate key '{key[:40]}'")
        data[key] = value
    return data


@dataclass(frozen=True)
class _Value:
    """A named part of a result's JSON. A `Field` for each of millions of bounds would take too long."""

    name: str
    data: Any

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}" if self.name else cause)

    def of(self, kind: type) -> Any:
        """Return this value if it is of a type, or raise `InputError`."""
        if not isinstance(self.data, kind):
            raise self.error(f"expected {_KINDS[kind]}")
        return self.data

    def __getitem__(self, key: str) -> "_Value":
        if key not in self.of(dict):
            raise self.error(f"the key '{key}' is missing")
        return _Value(f"{self.name}.{key}" if self.name else key, self.data[key])

    def items(self) -> list["_Value"]:
        return [_Value(f"{self.name}[{index}]", each) for index, each in enumerate(self.of(list))]

    def texts(self) -> tuple[str, ...]:
        return tuple(each.of(str) for each in self.items())

    def choice(self, *choices: str) -> Any:
        if self.data not in choices:
            raise self.error(f"expected one of {', '.join(choices)}")
        return self.data

    def number(self, null: float | None = None) -> float:
        """Return this value as a finite number. JSON's null gives `null`, if that is not None."""
        if self.data is None and null is not None:
            return null
        if type(self.data) not in (int, float) or not abs(self.data) <= sys.float_info.max:
            raise self.error("expected a finite number")
        return float(self.data)

    def point(self) -> tuple[float, ...]:
        return tuple(each.number() for each in self.items())

    def matrix(self, rows: int, columns: int, null: float | None = None) -> Floats:
        """Return this value as a matrix of a given shape, with `null` as in `number`."""
        if len(self.of(list)) != rows or any(len(row.of(list)) != columns for row in self.items()):
            raise self.error(f"expected {rows} rows of {columns} numbers")
        values = np.empty((rows, columns))
        for index, row in enumerate(self.items()):
            plain = all(type(each) is float for each in row.data) and math.isfinite(sum(row.data))
            values[index] = row.data if plain else [each.number(null) for each in row.items()]
        return values


def result_from_dict(data: object) -> Result:
    """Return the result that `Result.to_dict` gave `data` for, without its upper bounds.

    Raises:
        InputError: If `data` is malformed.
    """
    saved = _Value("", data)
    if "assignments" not in saved.of(dict) and ("map" in saved.data or "world" in saved.data):
        raise saved.error("this is a scenario, not a result")
    _require_version(saved)
    robots, goals = saved["robots"].texts(), saved["goals"].texts()
    limits.require_within(len(robots), limits.ROBOTS, "robots")
    limits.require_within(len(goals), limits.GOALS, "goals")
    shape = len(robots), len(goals)
    bottleneck, has_bounds = saved["bottleneck"], "lower_bounds" in saved.data
    return Result(
        status=saved["status"].choice("complete", "partial", "infeasible"),
        certified=saved["certified"].of(bool),
        gap=saved["gap"].number(math.inf),
        bottleneck=Bottleneck(bottleneck["lower"].number(math.inf), bottleneck["upper"].number(math.inf)),
        unit=saved["unit"].choice("m", "s"),
        assignments=tuple(map(_assignment, saved["assignments"].items())),
        idle_robots=tuple(map(_left_over, saved["idle_robots"].items())),
        unserved_goals=tuple(map(_left_over, saved["unserved_goals"].items())),
        snapped=tuple(map(_snap, saved["snapped"].items())),
        iterations=tuple(map(_iteration, saved["iterations"].items())),
        notes=saved["notes"].texts(),
        robots=robots,
        goals=goals,
        lower_bounds=saved["lower_bounds"].matrix(*shape, math.inf) if has_bounds else np.zeros(shape),
        upper_bounds=np.broadcast_to(math.inf, shape),
        intervals=_intervals(saved["intervals"], *shape) if "intervals" in saved.data else None,
        options=saved["options"].of(dict),
        schedule=_schedule(saved["schedule"]) if "schedule" in saved.data else None,
        radii=_by_robot(saved["radii"], robots) if "radii" in saved.data else {},
        delays=_by_robot(saved["delays"], robots) if "delays" in saved.data else {},
    )


def tour_result_from_dict(data: object) -> TourResult:
    """Return the result that `TourResult.to_dict` gave `data` for, or raise `InputError`."""
    saved = _Value("", data)
    _require_version(saved)
    tours, bottleneck = saved["tours"], saved["bottleneck"]
    limits.require_within(len(tours.of(dict)), limits.ROBOTS, "robots")
    return TourResult(
        tours={robot: tuple(map(_visit, tours[robot].items())) for robot in tours.data},
        bottleneck=Bottleneck(bottleneck["lower"].number(-math.inf), bottleneck["upper"].number(-math.inf)),
        certified=saved["certified"].of(bool),
        gap=saved["gap"].number(math.inf),
        unserved_jobs=tuple(map(_left_over, saved["unserved_jobs"].items())),
        snapped=tuple(map(_snap, saved["snapped"].items())),
        notes=saved["notes"].texts(),
        proof=saved["proof"].of(dict),
        options=saved["options"].of(dict),
        interrupted="interrupted" in saved.data and saved["interrupted"].of(bool),
    )


def _require_version(saved: _Value) -> None:
    if (version := saved["format_version"]).number() != FORMAT_VERSION:
        raise version.error(f"this release reads version {FORMAT_VERSION}, got {version.data}")


def _visit(saved: _Value) -> Visit:
    if type(stop := saved["stop"].data) is not int or stop < 0:
        raise saved["stop"].error("expected a whole number, 0 or more")
    return Visit(
        job=saved["job"].of(str),
        stop=stop,
        arrive=saved["arrive"].number(),
        leave=saved["leave"].number(),
        path=_path(saved["path"]),
    )


def _path(saved: _Value) -> Floats:
    waypoints = saved.items()
    if len(waypoints) < 2:
        raise saved.error("expected two waypoints or more")
    return saved.matrix(len(waypoints), len(waypoints[0].of(list)))


def _by_robot(saved: _Value, robots: tuple[str, ...]) -> dict[str, float]:
    if unknown := sorted(saved.of(dict).keys() - set(robots)):
        raise saved.error(f"there is no robot {unknown[0][:40]!r}")
    return {name: saved[name].number() for name in robots}


def _schedule(saved: _Value) -> Schedule:
    trajectories, radii = saved["trajectories"], saved["radii"]
    return Schedule(
        trajectories={name: _trajectory(trajectories[name]) for name in trajectories.of(dict)},
        radii={name: radii[name].number() for name in trajectories.data},
        makespan=saved["makespan"].number(),
        lower=saved["lower"].number(),
        optimal=saved["optimal"].of(bool),
        complete=saved["complete"].of(bool),
        held=tuple(map(_left_over, saved["held"].items())),
        separation=saved["separation"].number() if "separation" in saved.data else 0.0,
    )


def _trajectory(saved: _Value) -> Floats:
    if not saved.of(list):
        raise saved.error("expected one row of t, x, y or more")
    return saved.matrix(len(saved.data), 3)


def _assignment(saved: _Value) -> Assignment:
    return Assignment(
        robot=saved["robot"].of(str),
        goal=saved["goal"].of(str),
        length=saved["length"].number(),
        lower=saved["lower"].number(),
        cost=saved["cost"].number(),
        path=_path(saved["path"]),
        heading=saved["heading"].number() if "heading" in saved.data else None,
    )


def _left_over(saved: _Value) -> LeftOver:
    return LeftOver(saved["name"].of(str), saved["reason"].of(str))


def _snap(saved: _Value) -> Snap:
    return Snap(
        name=saved["name"].of(str),
        kind=saved["kind"].choice("robot", "goal"),
        original=saved["original"].point(),
        moved_to=saved["moved_to"].point(),
        distance=saved["distance"].number(),
    )


def _iteration(saved: _Value) -> Iteration:
    details = [key for key in saved.of(dict) if key not in ("gap", "certified", "seconds")]
    return Iteration(
        gap=saved["gap"].number(math.inf),
        certified=saved["certified"].of(bool),
        seconds=saved["seconds"].number(),
        details={key: saved[key].number(math.inf) for key in details},
    )


def _intervals(saved: _Value, robots: int, goals: int) -> tuple[Floats, Floats]:
    return saved["lower"].matrix(robots, goals, -math.inf), saved["upper"].matrix(robots, goals, math.inf)

"""The reader of one pose, written as a row of numbers or by key."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from bap_certifier.errors import nearest_word
from bap_certifier.files.disk import errors_at, warn
from bap_certifier.files.fields import Field, checked_point, comma_hint, parse_number
from bap_certifier.files.pose_keys import DEGREES, RADIANS, UNITS, UNITS_PER_METRE, pose_key
from bap_certifier.files.quaternions import heading_of, is_unit, listed_heading

Coordinates: TypeAlias = tuple[float, ...]  # in metres; in the plane, any third is a heading in radians

_WITH_QUATERNION = 7  # numbers in a row
_QUATERNION = ("qx", "qy", "qz", "qw")
_NAMES = ("name", "label", "noun", "id")  # the first of these that a pose has is its name
_AMBIGUOUS_ROWS = {
    4: "they could be x, y, z and yaw, or x, y, qz and qw, or begin with an id",
    6: "they could be x, y, z, roll, pitch and yaw, or have the angles in another order",
}
_SCENARIO_KEYS = {"radius": "radii", "footprint": "radii", "speed": "speeds", "delay": "delays"}
_UNIT_AFTER_NUMBER = re.compile(rf"(.*[\d.])\s*({'|'.join(UNITS)})", re.IGNORECASE)


class _Part(NamedTuple):
    """One part of a pose: its value, its key as written, and any unit that the key states."""

    field: Field
    key: str
    unit: str | None


def pose_from_row(
    numbers: list[float], dimension: int, expected: str, *, unspaced: bool = False
) -> Coordinates:
    """Return the pose of a row: a point, a point and a heading, or x, y, z, qx, qy, qz and qw.

    Raises:
        InputError: For any other row. The message says that `expected` was, and suspects decimal commas
            only if `unspaced`, which says that a comma stood between two digits.
    """
    if len(numbers) == _WITH_QUATERNION and dimension in (2, 3):
        heading = listed_heading(numbers[3:], w_first=False) if dimension == 2 else None
        numbers = numbers[:dimension] + ([] if heading is None else [heading])
    sizes = (2, 3) if dimension == 2 else (dimension,)
    hint = comma_hint(numbers, sizes) * unspaced
    if dimension == 2 and len(numbers) in _AMBIGUOUS_ROWS:
        hint += f"; {'if these are whole numbers, ' * bool(hint)}{_AMBIGUOUS_ROWS[len(numbers)]}"
        hint += ", so name them by keys or a header"
    return checked_point(numbers, sizes, expected, hint)


def is_pose(field: Field) -> bool:
    """Tell whether a field is written as one pose, as opposed to a list of poses or poses by name."""
    if field.is_list:
        return any(not (each.is_list or each.is_mapping) for each in field)
    if not field.is_mapping:
        return False
    entries = field.entries()
    if any(not (each.is_list or each.is_mapping) for each in entries.values()):
        return any(pose_key(key).part in ("x", "position") for key in entries)
    if entries.keys() in ({"position", "orientation"}, {"pose", "orientation"}):
        return entries["orientation"].is_mapping or len(list(entries["orientation"])) == len(_QUATERNION)
    return entries.keys() == {"header", "pose"} and "frame_id" in entries["header"]


class PoseReader:
    """The reader of the poses in a world of `dimension`. It gives each warning only once.

    `quaternion_rows` admits bare rows of seven numbers, as tools export them. A scenario has to use keys.
    """

    def __init__(self, dimension: int, *, quaternion_rows: bool = False) -> None:
        self._quaternion_rows = quaternion_rows
        self._dimension = dimension
        self._said: set[str] = set()

    def pose(self, field: Field) -> Coordinates:
        """Return the pose that a field holds, or raise `InputError`."""
        return self.named_pose(field)[1]

    def named_pose(self, field: Field) -> tuple[str | None, Coordinates]:
        """Return the name that a pose gives itself, or None, and the pose. Raises `InputError`."""
        if not field.is_mapping:
            is_long = field.is_list and len(list(field)) == _WITH_QUATERNION and self._dimension in (2, 3)
            if is_long and not self._quaternion_rows:
                raise field.error(
                    "a row of 7 numbers does not say whether its quaternion has w first or last; "
                    "write {position: [x, y, z], orientation: [qx, qy, qz, qw]}, or name a file of such rows"
                )
            return None, self._row(field)
        parts = self._parts(field)
        name = next((parts[part].field.text("a name") for part in _NAMES if part in parts), None)
        if "frame" in parts:
            self.check_frame(parts["frame"].field)
        return name, self._keyed(field, parts)

    def check_frame(self, field: Field) -> None:
        """Warn if a field names another frame than the map's."""
        if (frame := field.text("a frame's name")).rpartition("/")[2] not in ("", "map"):
            self._warn(field, f"poses in the frame '{frame}' are taken to be in the map's, with no transform")

    def _row(self, field: Field) -> Coordinates:
        expected = f"{self._dimension} coordinates"
        if self._dimension == 2:
            expected = "[x, y] or [x, y, heading]" + " or [x, y, z, qx, qy, qz, qw]" * self._quaternion_rows
        if field.is_list and len(items := list(field)) > max(self._dimension, 3):
            numbers = [item.number() for item in items]  # a long row is judged by its length, not its spacing
        else:
            numbers = field.numbers(expected)
        unspaced = field.has_unspaced_comma
        with errors_at(field):
            return pose_from_row(numbers, self._dimension, expected, unspaced=unspaced)

    def _parts(self, field: Field) -> dict[str, _Part]:
        """Return the parts of a pose by their meaning, and pass over the keys that other tools add."""
        parts: dict[str, _Part] = {}
        others: dict[str, Field] = {}
        for key, each in _leaves(field):
            part, unit = pose_key(key)
            if part == "noun" and each.is_list:
                part = "position"
            if part is None:
                others[key] = each
            elif each.node.value is None:
                continue
            elif part not in parts:
                parts[part] = _Part(each, key, unit)
            elif part not in _NAMES:
                raise field.error(f"'{parts[part].key}' and '{key}' both give the {part}; keep one")
        if "position" in parts and "x" in parts and not parts["position"].field.is_list:
            parts.setdefault("noun", parts.pop("position"))
        if "position" not in parts and not {"x", "y"} <= parts.keys():
            raise field.error(_missing_position(parts, others))
        for key, each in others.items():
            self._pass_over(key, each, parts)
        return parts

    def _pass_over(self, key: str, field: Field, parts: dict[str, _Part]) -> None:
        """Warn of an unknown key, or raise `InputError` if it is probably a slip."""
        words = re.findall(r"[a-z]+", key.lower())
        if key.startswith("header.") or "covariance" in words:
            return
        if not parts.keys() & {"yaw", "orientation", "qw"}:
            close = nearest_word(key.rpartition(".")[2], ("yaw", "heading", "theta", "orientation"), 0.8)
            if close is not None:
                raise field.error(f"unknown key; did you mean '{close}'?")
        homes = [home for word, home in _SCENARIO_KEYS.items() if word in words]
        advice = f"; a robot's own goes under the scenario's '{homes[0]}'" if homes else ""
        self._warn(field, f"'{key}' is no part of a pose, and is ignored{advice}")

    def _keyed(self, field: Field, parts: dict[str, _Part]) -> Coordinates:
        if "position" in parts:
            point, heading = self._listed_position(field, parts)
        else:
            point, heading = [_metres(parts[axis]) for axis in "xyz" if axis in parts], None
        if self._dimension == 2:
            headings = [each for each in (heading, *self._headings(field, parts)) if each is not None]
            if any(abs(math.remainder(each - headings[0], math.tau)) > 0.02 for each in headings):
                found = " and ".join(f"{each:.3f}" for each in headings)
                raise field.error(f"the pose has different headings, {found} rad; keep one")
            point = point[:2] + headings[:1]
        with errors_at(field):
            return pose_from_row(point, self._dimension, f"{self._dimension} coordinates")

    def _listed_position(self, field: Field, parts: dict[str, _Part]) -> tuple[list[float], float | None]:
        """Return the point in a list under `position` or `pose`, and any heading that the list holds."""
        given = parts["position"]
        if "x" in parts or "y" in parts:
            raise field.error(f"the position is given twice, as '{given.key}' and by x and y; keep one")
        numbers = list(self._row(given.field))
        point = [each / _per_metre(given, given.unit) for each in numbers[: self._dimension]]
        # The third of three numbers is a height, unless they are a whole `pose` with no other heading.
        whole = given.key.lower().endswith("pose") and not parts.keys() & {"yaw", "orientation", "qw"}
        has_heading = len(numbers) > self._dimension and (whole or len(list(given.field)) == _WITH_QUATERNION)
        return point, numbers[-1] if has_heading else None

    def _headings(self, field: Field, parts: dict[str, _Part]) -> Iterator[float | None]:
        """Yield the heading of each angle and quaternion in a pose."""
        if "yaw" in parts:
            yield _radians(parts["yaw"])
        if "orientation" in parts:
            # Nav2's RViz panel saves `pose: [x, y, z]` and `orientation: [w, x, y, z]`.
            yield _orientation(parts["orientation"], "position" in parts and parts["position"].key == "pose")
        quaternion = {part: parts[part].field.number() for part in _QUATERNION if part in parts}
        if "w" in parts:
            if not quaternion:
                raise field.error(
                    "with 'w', 'z' could be a height or a quaternion's; write qz and qw, or yaw"
                )
            quaternion.setdefault("qw", parts["w"].field.number())
        if not quaternion:
            return
        if "qw" not in quaternion:
            raise field.error("the quaternion has no w; if it is an angle, name it yaw")
        numbers = [quaternion.get(part, 0.0) for part in _QUATERNION]
        if any(numbers) and not is_unit(numbers):
            self._warn(field, "a quaternion's length is not 1, so it is scaled; check the heading")
        with errors_at(field):
            heading = heading_of(*numbers)
        yield heading

    def _warn(self, field: Field, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(f"{field.file}:{field.node.line}", message)


def _leaves(field: Field, prefix: str = "") -> Iterator[tuple[str, Field]]:
    """Yield the values in nested mappings, each with its keys joined by points."""
    for key, each in field.entries().items():
        field.refuse_stray_digits(key)
        if each.is_mapping:
            yield from _leaves(each, f"{prefix}{key}.")
        else:
            yield prefix + key, each


def _missing_position(parts: dict[str, _Part], others: dict[str, Field]) -> str:
    if any(key.lower().startswith("lat") for key in others):
        return "latitude and longitude are not read; give x and y in the map's frame, in metres"
    unknown = f", and these keys are unknown: {', '.join(list(others)[:6])}" * bool(others)
    return f"the pose has no {' and no '.join(axis for axis in 'xy' if axis not in parts)}{unknown}"


def _quantity(part: _Part) -> tuple[float, str | None]:
    """Return a number and its unit, which may follow it or stand in its key."""
    text, unit = part.field.text("a number").strip(), part.unit
    if match := _UNIT_AFTER_NUMBER.fullmatch(text):
        text, unit = match[1], match[2].lower()
    with errors_at(part.field):
        return parse_number(text), unit


def _per_metre(part: _Part, unit: str | None) -> int:
    if unit is not None and unit not in UNITS_PER_METRE:
        raise part.field.error(f"expected a length, got the unit '{unit}'")
    return UNITS_PER_METRE[unit or "m"]


def _metres(part: _Part) -> float:
    number, unit = _quantity(part)
    return number / _per_metre(part, unit)


def _radians(part: _Part) -> float:
    number, unit = _quantity(part)
    if unit not in (None, *DEGREES, *RADIANS):
        raise part.field.error(f"expected an angle, got the unit '{unit}'")
    return math.radians(math.fmod(number, 360)) if unit in DEGREES else number


def _orientation(part: _Part, w_first: bool) -> float | None:
    """Return the heading of an `orientation` that is one angle, or a quaternion as a list."""
    if not part.field.is_list:
        return _radians(part)
    items = list(part.field)
    if len(items) == 3 and not any(item.number() for item in items[:2]):  # no roll, no pitch, and a yaw
        return _radians(part._replace(field=items[2]))
    if len(items) != len(_QUATERNION):
        raise part.field.error(f"expected a quaternion's 4 numbers, got {len(items)}; or give a yaw")
    numbers = [item.number() for item in items]
    with errors_at(part.field):
        return listed_heading(numbers, w_first=w_first)

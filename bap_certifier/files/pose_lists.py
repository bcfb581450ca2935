"""A scenario's robots or goals: poses by name, a list of poses, or a file that holds either."""

from collections.abc import Iterator
from pathlib import Path

from bap_certifier import limits
from bap_certifier.files.disk import AnyPath, errors_at
from bap_certifier.files.fields import Field
from bap_certifier.files.lookup import named_file
from bap_certifier.files.maps import refuse_image
from bap_certifier.files.poses import Coordinates, PoseReader, is_pose
from bap_certifier.files.tables import read_table

_DOCUMENT_SUFFIXES = (".yaml", ".yml", ".json")
_LIST_KEYS = ("waypoints", "poses", "points", "locations", "stations", "places", "goals", "robots")


def read_poses(
    source: Field | AnyPath, kind: str, limit: int, dimension: int
) -> tuple[dict[str, Coordinates], tuple[Path, ...]]:
    """Return poses by name, and any file that was read for them.

    `source` is a file, or a field that holds the poses or names their file. Poses without names are called
    `{kind}_0`, `{kind}_1` and so on.

    Raises:
        InputError: If a pose is malformed or ambiguous, a name is used twice, or there are more than `limit`.
    """
    if isinstance(source, Field) and (source.is_list or source.is_mapping):
        return _poses(source, kind, limit, PoseReader(dimension)), ()
    if isinstance(source, Field) and source.node.value is None:
        raise source.unexpected("poses by name, a list of poses or a file's name")
    path = named_file(source) if isinstance(source, Field) else Path(source)
    refuse_image(path, f"{kind}s in CSV, YAML or JSON")
    document = Field.read(path) if path.suffix.lower() in _DOCUMENT_SUFFIXES else read_table(path)
    if "image" in document and "resolution" in document:
        raise document.error(f"this is a map; expected {kind}s")
    if not (document.is_list or document.is_mapping):
        raise document.unexpected("poses by name, or a list of poses")
    return _poses(document, kind, limit, PoseReader(dimension, quaternion_rows=True)), (path,)


def _poses(field: Field, kind: str, limit: int, reader: PoseReader) -> dict[str, Coordinates]:
    entries = list(_entries(_unwrapped(field, kind, reader)))
    with errors_at(field):
        limits.require_within(len(entries), limit, f"{kind}s")
    poses: dict[str, Coordinates] = {}
    lines: dict[str, int] = {}
    for index, (key, each) in enumerate(entries):
        own_name, pose = reader.named_pose(each)
        name = next(name for name in (key, own_name, f"{kind}_{index}") if name is not None)
        if not name.strip():
            raise field.error("a name is empty")
        if name in poses:
            raise each.error(f"duplicate name '{name}', first used on line {lines[name]}")
        poses[name], lines[name] = pose, each.node.line
    return poses


def _unwrapped(field: Field, kind: str, reader: PoseReader) -> Field:
    """Return the poses under a key such as `waypoints`, or the field itself if it has no such key."""
    keys = [
        key
        for key in dict.fromkeys((f"{kind}s", *_LIST_KEYS))
        if key in field and (field[key].is_list or field[key].is_mapping) and _holds_poses(field[key])
    ]
    if not keys:
        return field
    if len(keys) > 1 and keys[0] != f"{kind}s":
        raise field.error(f"'{keys[0]}' and '{keys[1]}' could each hold the {kind}s; name one '{kind}s'")
    for key, each in field.entries().items():
        if key not in keys and key != "header" and each.is_mapping and is_pose(each):
            raise each.error(f"this pose stands outside '{keys[0]}'; indent it, or remove it")
    for holder in (field, field["header"]) if "header" in field else (field,):
        if "frame_id" in holder:
            reader.check_frame(holder["frame_id"])
    return field[keys[0]]


def _holds_poses(field: Field) -> bool:
    """Tell whether a list or a mapping holds poses, as opposed to being one."""
    items = field.entries().values() if field.is_mapping else list(field)
    return not is_pose(field) and all(each.is_list or each.is_mapping for each in items)


def _entries(field: Field) -> Iterator[tuple[str | None, Field]]:
    """Yield each pose, after the key that names it or None."""
    if field.is_mapping:
        yield from [(None, field)] if is_pose(field) else field.entries().items()
        return
    for item in field:
        entries = item.entries() if item.is_mapping else {}
        key = next(iter(entries), "")
        is_named = len(entries) == 1 and (item[key].is_list or item[key].is_mapping)  # - dock: [4, 2]
        yield (key, item[key]) if is_named and key not in ("pose", "position") else (None, item)

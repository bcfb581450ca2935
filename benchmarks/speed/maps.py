"""The maps of a folder, by name."""

import warnings
from collections import Counter
from pathlib import Path

from bap_certifier import CertifierWarning, InputError, load_map, load_scenario
from bap_certifier.files import EXAMPLE
from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed.floor import Floor


def find_maps(folder: Path | None) -> dict[str, Path]:
    """Name every YAML file under `folder` by its subfolder or, if it shares that, by its own path.

    Without a folder there is one map, the bundled example. Raises `InputError` if there are no files.
    """
    if folder is None:
        return {"example": EXAMPLE}
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder")
    files = [path for path in folder.rglob("*") if path.suffix.lower() in (".yaml", ".yml")]
    if not files:
        raise InputError(f"{folder}: holds no YAML files")
    sharing = Counter(path.parent for path in files)
    maps = {}
    for path in files:
        alone = path.parent != folder and sharing[path.parent] == 1
        maps[(path.parent if alone else path.with_suffix("")).relative_to(folder).as_posix()] = path
    return dict(sorted(maps.items()))


def pick_map(folder: Path | None, name: str) -> Path:
    """Return the map of this name, or the only one. Raises `InputError` if there is neither."""
    maps = find_maps(folder)
    if name not in maps and len(maps) > 1:
        raise InputError(f"{folder}: holds no map {name!r}, only {', '.join(maps)}")
    return maps.get(name) or next(iter(maps.values()))


def load_floor(path: Path) -> Floor:
    """Load what `find_maps` found. Raises `InputError` if it is no map, and `NoRoom` if it is full."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CertifierWarning)  # they are about driving on the map
        grid = load_scenario(path).world if path == EXAMPLE else load_map(path)
    assert isinstance(grid, OccupancyGrid)
    return Floor(grid)

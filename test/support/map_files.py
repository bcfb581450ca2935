"""Small map_server maps and scenarios on disk."""

import numpy as np
from PIL import Image

GREYS = np.array([[0, 254, 205], [254, 254, 0]], np.uint8)  # the image, top row first
CELLS = [[0, 0, 100], [100, 0, -1]]  # the grid, bottom row first

MAP_KEYS = {
    "image": "map.pgm",
    "resolution": "0.05",
    "origin": "[-1.5, 2.0, 0.0]",
    "negate": "0",
    "occupied_thresh": "0.65",
    "free_thresh": "0.196",
}
SCENARIO_KEYS = {
    "map": "map.yaml",
    "safety_distance": "0.25",
    "robots": "{r1: [1.0, 2.0], r2: [4.0, 2.5]}",
    "goals": "{dock: [9.0, 3.0, 1.57]}",
}


def as_yaml(keys):
    """One line for each key whose value is not None."""
    return "".join(f"{key}: {value}\n" for key, value in keys.items() if value is not None)


def write_map(folder, pixels=GREYS, **changes):
    """Write map.yaml and, unless `pixels` is None, its image."""
    keys = MAP_KEYS | changes
    if pixels is not None:
        image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(np.asarray(pixels, np.uint8))
        image.save(folder / (keys["image"] or "map.pgm"))
    (folder / "map.yaml").write_text(as_yaml(keys), encoding="utf-8")
    return folder / "map.yaml"


def write_scenario(folder, **changes):
    """Write scenario.yaml, and a map for it unless there is one."""
    if not (folder / "map.yaml").exists():
        write_map(folder)
    (folder / "scenario.yaml").write_text(as_yaml(SCENARIO_KEYS | changes), encoding="utf-8")
    return folder / "scenario.yaml"

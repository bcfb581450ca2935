"""Two rooms with two doors between them, a box that shuts the south door, and the deliveries."""

import math
from pathlib import Path

import numpy as np
import shapely
import yaml
from PIL import Image

RADIUS, SAFETY_DISTANCE = 0.22, 0.4
BOX = (5.7, 2.2, 6.3, 2.8)  # left, bottom, right and top, in metres
ROBOTS = {"ada": [1.2, 1.2, 0.0], "bolt": [1.2, 6.6, 0.0], "cog": [10.8, 6.6, 3.14]}
PLACES = {
    "lathe": [3.0, 1.2, -1.57],
    "press": [1.2, 3.4, 3.14],
    "paint": [3.2, 6.8, 1.57],
    "inbound": [9.0, 1.2, 3.14],
    "outbound": [10.8, 3.0, 0.0],
    "scales": [8.8, 6.8, -1.57],
}
JOBS = {
    "shaft": ["lathe", "inbound"],
    "panel": ["paint", "outbound"],
    "sheet": ["outbound", "press"],
    "blank": ["inbound", "lathe"],
    "cover": ["press", "scales"],
    "crate": ["scales", "paint"],
}
_OWNERS = {"shaft": "ada", "blank": "ada", "panel": "bolt", "sheet": "bolt", "cover": "cog", "crate": "cog"}
_DWELL = 2.0
_CELL, _SIZE = 0.05, (12.0, 8.0)
_FREE = [(0.2, 0.2, 5.9, 7.8), (6.1, 0.2, 11.8, 7.8), (5.9, 1.9, 6.1, 3.1), (5.9, 4.9, 6.1, 6.1)]


def walls() -> shapely.Geometry:
    """Return the faces of the walls."""
    return shapely.union_all([shapely.box(*each) for each in _FREE]).boundary


def write_map(folder: Path, *, with_box: bool) -> Path:
    """Write a map_server map, and return its YAML file."""
    grey = np.zeros([round(metres / _CELL) for metres in _SIZE[::-1]], np.uint8)
    for rectangle in [*_FREE, *[BOX] * with_box]:
        left, bottom, right, top = (round(metres / _CELL) for metres in rectangle)
        grey[bottom:top, left:right] = 0 if rectangle is BOX else 255
    file = folder / ("boxed.yaml" if with_box else "rooms.yaml")
    Image.fromarray(grey[::-1]).save(file.with_suffix(".png"))
    described = {"image": f"{file.stem}.png", "resolution": _CELL, "origin": [0.0, 0.0, 0.0], "negate": 0}
    file.write_text(yaml.safe_dump({**described, "occupied_thresh": 0.65, "free_thresh": 0.196}))
    return file


def write_scenario(folder: Path, *, tied: bool) -> Path:
    """Write the shift on the floor without the box, and return its file. A `tied` job is for one robot."""
    jobs = {
        name: {"stops": stops, "dwell": _DWELL} | ({"allowed": [_OWNERS[name]]} if tied else {})
        for name, stops in JOBS.items()
    }
    scenario = {
        "map": write_map(folder, with_box=False).name,
        "safety_distance": SAFETY_DISTANCE,
        "robots": ROBOTS,
        "places": PLACES,
        "jobs": jobs,
    }
    file = folder / "shift.yaml"
    file.write_text(yaml.safe_dump(scenario, sort_keys=False))
    return file


def box_model() -> str:
    """Return the box as SDF. It is 0.5 m high, so the lidars see it."""
    left, bottom, right, top = BOX
    shape = f"<geometry><box><size>{right - left} {top - bottom} 0.5</size></box></geometry>"
    return (
        "<sdf version='1.9'><model name='box'><static>true</static>"
        f"<pose>{(left + right) / 2} {(bottom + top) / 2} 0.25 0 0 0</pose><link name='link'>"
        f"<collision name='solid'>{shape}</collision><visual name='look'>{shape}</visual>"
        "</link></model></sdf>"
    )


def off_heading(yaw: float, place: str) -> float:
    """Return the radians between a yaw and a place's heading."""
    return abs(math.remainder(yaw - PLACES[place][2], math.tau))

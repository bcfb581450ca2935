"""Small maps and scores for the tests of benchmarks/speed."""

import numpy as np
from PIL import Image

from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed.comparison import Score
from benchmarks.speed.judge import Accuracy
from benchmarks.speed.trials import Timing


def divided_room(origin=(0, 0, 0)):
    """A room of 6 x 4 m, with a wall from (3, 0) to (3.1, 3)."""
    blocked = np.zeros((40, 60), dtype=bool)
    blocked[:30, 30] = True
    return OccupancyGrid(blocked, 0.1, origin)


def save_map(path, grid):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.where(grid.data[::-1], 0, 254).astype(np.uint8)).save(path.with_suffix(".png"))
    path.write_text(
        f"image: {path.stem}.png\nresolution: {grid.resolution}\norigin: {list(grid.origin)}\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )


def two_maps_of_scores():
    exact = Score(Timing(0.25), Timing(0.0042), 12.4, Accuracy(0, 0, 0))
    rough = Score(Timing(7.61, scaled=True), Timing(7.4, scaled=True), 0.2, Accuracy(0.22, 0.004, 0.051))
    return {
        "hall": {"this package": exact, "peer": rough, "absent": "skipped: not installed"},
        "yard": {"this package": exact, "peer": "not ready in 20 s", "absent": "skipped: not installed"},
    }

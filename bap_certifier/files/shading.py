"""The conversion of a pixel's grey to a cell's value, by mode and thresholds, as in Nav2's map_server."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bap_certifier.errors import suggestion
from bap_certifier.files.disk import warn
from bap_certifier.files.fields import Field

MODES = ("trinary", "scale", "raw")
FREE, OCCUPIED, UNKNOWN = 0, 100, -1
SAVED_AS_UNKNOWN = 205  # the grey that map savers write
USUAL_FREE_THRESH, USUAL_OCCUPIED_THRESH = 0.196, 0.65  # between which that grey is unknown


@dataclass(frozen=True)
class Shading:
    """The keys of a map file that say what its greys mean."""

    mode: str
    negate: bool
    free_thresh: float = USUAL_FREE_THRESH
    occupied_thresh: float = USUAL_OCCUPIED_THRESH

    @classmethod
    def of(cls, document: Field) -> "Shading":
        """Return a map file's shading, or raise `InputError`.

        A missing threshold gets its usual value, with a warning.
        """
        mode = document["mode"].text().strip().lower() if "mode" in document else "trinary"
        if mode not in MODES:
            raise document["mode"].error(f"unknown value {mode[:40]!r}; {suggestion(mode, MODES)}")
        negate = "negate" in document and document["negate"].boolean()
        return cls(mode, negate) if mode == "raw" else cls(mode, negate, *_thresholds(document))

    def cell_of_grey(self) -> NDArray[np.int8]:
        """Return the cell value of each of the 256 greys. The arithmetic is in float32, as Nav2's is."""
        grey = np.arange(256, dtype=np.float32)
        if self.mode == "raw":
            return np.where(grey <= OCCUPIED, grey, UNKNOWN).astype(np.int8)
        free, occupied = np.float32(self.free_thresh), np.float32(self.occupied_thresh)
        lightness = grey / np.float32(255)
        p = lightness if self.negate else 1 - lightness
        cells = np.full(len(grey), UNKNOWN, np.int8)
        if self.mode == "scale":
            between = (p > free) & (p < occupied)
            span = np.float32(self.occupied_thresh - self.free_thresh)
            cells[between] = np.rint(100 * (p[between] - free) / span)
        cells[p >= occupied] = OCCUPIED
        cells[p <= free] = FREE
        return cells


def _thresholds(document: Field) -> tuple[float, float]:
    free, occupied = _threshold(document, "free_thresh"), _threshold(document, "occupied_thresh")
    if free is None:
        free = USUAL_FREE_THRESH if occupied is None else min(USUAL_FREE_THRESH, occupied)
        warn(document, f"the key 'free_thresh' is missing; using {free:g}")
    if occupied is None:
        occupied = max(USUAL_OCCUPIED_THRESH, free)
        warn(document, f"the key 'occupied_thresh' is missing; using {occupied:g}")
    if free > occupied:
        raise document["free_thresh"].error(f"{free:g} is above occupied_thresh, {occupied:g}")
    return free, occupied


def _threshold(document: Field, key: str) -> float | None:
    if key not in document:
        return None
    if not 0 <= (value := document[key].number()) <= 1:
        raise document[key].error(f"must be from 0 to 1, got {value:g}")
    return value

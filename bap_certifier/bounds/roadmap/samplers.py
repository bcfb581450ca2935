"""Samples of a box, each set with a bound on its dispersion that holds up to the box's corners.

For n samples in a box of volume V, the dispersion is:

    triangular, in 2D                 0.6204 (V/n)^(1/2)
    bcc (body-centred cubic), in 3D   0.7043 (V/n)^(1/3)
    grid, in d dimensions             (sqrt(d) / 2) (V/n)^(1/d)
    halton, random                    measured over the whole box, by `dispersion.py`

Squeezing a lattice into the box adds some samples along the faces. In a box so thin that they would pass 2n,
the lattice is coarsened and the larger dispersion is reported.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.bounds.roadmap.dispersion import measure_dispersion
from bap_certifier.budget import Budget
from bap_certifier.errors import InputError

_ROUNDING = 1e-9  # relative; far above what sums of doubles lose, and far below what matters
_HALTON_CHUNK = 2**16


class Samples(NamedTuple):
    """Points in a box, and a distance within which every point of the box has one of them."""

    points: Floats
    dispersion: float


class Sampler(Protocol):
    """A way to spread samples over one box."""

    def draw(self, n: int, budget: Budget) -> Samples:
        """Return about `n` samples: always the same ones."""

    def count_for(self, wanted: float, n: int, dispersion: float) -> int:
        """Return the `n` whose dispersion is below `wanted`, given that `n` gave too large a `dispersion`."""


def choose_sampler(name: str, dimension: int) -> str:
    """Return the sampler's name with `auto` resolved. Raises `InputError` for a wrong dimension."""
    best = {2: "triangular", 3: "bcc"}.get(dimension, "grid")
    if name not in ("auto", "halton", "random", "grid", best):
        raise InputError(f"sampler: {name} does not fit a world of {dimension} dimensions; use {best}")
    return best if name == "auto" else name


def make_sampler(name: str, box: Floats, seed: int) -> Sampler:
    """Return the sampler that `choose_sampler` names."""
    dimension = box.shape[1]
    name = choose_sampler(name, dimension)
    if name in ("halton", "random"):
        return SequenceSampler(box, seed if name == "random" else None)
    if name == "grid":
        return LatticeSampler(box, np.full(dimension, 2 / math.sqrt(dimension)), staggered=False)
    steps = [math.sqrt(3) / 2, 1.5] if name == "triangular" else [2 / math.sqrt(5)] * 3
    return LatticeSampler(box, np.array(steps), staggered=True)


class LatticeSampler:
    """A `Sampler` on a lattice, squeezed so that a whole number of steps spans each side of the box.

    Squeezing brings no point further from its sample, and the box's faces are then mirror planes of the
    lattice, so the endless lattice's dispersion holds in the whole box.

    Args:
        steps: Along each axis, for a dispersion of 1.
        staggered: Whether samples lie where the step counts are all even or all odd, as in the
            triangular and the body-centred cubic lattice, or else in the middle of every step.
    """

    def __init__(self, box: Floats, steps: Floats, staggered: bool) -> None:
        self._box, self._staggered = box, staggered
        self._spans = (box[1] - box[0]) / steps

    def draw(self, n: int, budget: Budget) -> Samples:
        """Return `n` samples per volume of the box. The box's faces add some, but never as many again."""
        dispersion = self._dispersion(n)
        ticks = [
            np.linspace(low, high, count + 1)
            for low, high, count in zip(*self._box, self._step_counts(dispersion), strict=True)
        ]
        if self._staggered:
            points = np.vstack([_product([axis[parity::2] for axis in ticks]) for parity in (0, 1)])
        else:
            points = _product([(axis[:-1] + axis[1:]) / 2 for axis in ticks])
        return Samples(points, _rounded_up(dispersion, self._box))

    def count_for(self, wanted: float, n: int, dispersion: float) -> int:
        """Return the least `n` whose dispersion is below `wanted`."""
        finest = wanted / (1 + 4 * _ROUNDING) - _rounded_up(0.0, self._box)
        finest = max(finest, wanted / 2)
        by_volume = math.exp(min(self._log_cells() - len(self._spans) * math.log(finest), 700))
        return max(n + 1, math.ceil(by_volume), (self._size(finest) + 1) // 2)

    def _dispersion(self, n: int) -> float:
        """Return the endless lattice's dispersion or, in a thin box, the least that `2 n` samples reach."""
        fine = math.exp((self._log_cells() - math.log(n)) / len(self._spans))
        if self._size(fine) <= 2 * n:
            return fine
        coarse = float(self._spans.max())
        while coarse > fine * (1 + _ROUNDING):
            middle = math.sqrt(fine * coarse)
            fine, coarse = (fine, middle) if self._size(middle) <= 2 * n else (middle, coarse)
        return coarse

    def _log_cells(self) -> float:
        """Return the logarithm of the samples per volume of the box, at a dispersion of 1."""
        return float(np.log(self._spans).sum()) - self._staggered * (len(self._spans) - 1) * math.log(2)

    def _step_counts(self, dispersion: float) -> list[int]:
        return [max(1, math.ceil(span / dispersion * (1 - _ROUNDING))) for span in self._spans]

    def _size(self, dispersion: float) -> int:
        counts = self._step_counts(dispersion)
        if self._staggered:
            return math.prod(m // 2 + 1 for m in counts) + math.prod((m + 1) // 2 for m in counts)
        return math.prod(counts)


class SequenceSampler:
    """A `Sampler` of random points or, without a seed, of Halton's. The dispersion is measured."""

    def __init__(self, box: Floats, seed: int | None) -> None:
        self._box, self._seed = box, seed

    def draw(self, n: int, budget: Budget) -> Samples:
        """Return the first `n` points of the sequence."""
        low, high = self._box
        if self._seed is None:
            unit = _halton(n, len(low), budget)
        else:
            unit = np.random.default_rng(self._seed).random((n, len(low)))
        points = np.minimum(low + unit * (high - low), high)
        return Samples(points, _rounded_up(measure_dispersion(points, self._box, budget), self._box))

    def count_for(self, wanted: float, n: int, dispersion: float) -> int:
        """Return a generous estimate of the `n` needed, from the rate `(log n / n) ** (1 / d)`."""
        growth = math.exp(min(self._box.shape[1] * math.log(1.3 * dispersion / wanted), 600))
        return math.ceil(n * growth * math.log(n * growth + 2) / math.log(n + 2))


def _halton(n: int, dimension: int, budget: Budget) -> Floats:
    from scipy.stats.qmc import Halton  # slow to import, and seldom needed

    sequence, chunks = Halton(dimension, scramble=False), []
    for start in range(0, n, _HALTON_CHUNK):
        budget.check()
        chunks.append(sequence.random(min(_HALTON_CHUNK, n - start)))
    return np.vstack(chunks)


def _product(axes: list[Floats]) -> Floats:
    """Return every point with one coordinate from each axis; the first axis varies fastest."""
    points = np.empty((math.prod(map(len, axes)), len(axes)))
    run = 1
    for k, axis in enumerate(axes):
        points.reshape(-1, len(axis), run, len(axes))[..., k] = axis[:, None]
        run *= len(axis)
    return points


def _rounded_up(dispersion: float, box: Floats) -> float:
    """Return a dispersion that allows for rounding in the samples, and in lengths summed from them."""
    return dispersion * (1 + 2 * _ROUNDING) + 4 * box.shape[1] * math.ulp(np.abs(box).max())
